"""direct ask"""

import csv
import io
from dataclasses import replace

import click

from direct_cli.cli.console import note, results_stream, show
from direct_cli.cli.opening import opened_run
from direct_cli.cli.options import FOR_SETTINGS, Options, complete_problem, with_options
from direct_cli.run import signals
from direct_cli.settings import WIDEST_BATCH


@click.command("ask")
@click.argument("problem", shell_complete=complete_problem)
@click.option("--count", type=click.IntRange(1, WIDEST_BATCH), metavar="K", help="Have K points wait, and print them.")
@with_options(*FOR_SETTINGS, "known", "out", "quiet", "force", "same-objective")
def command(problem: str, count: int | None, options: Options) -> int:
    """Print the points that wait for a value, as CSV.

    Asking again prints the same points, until `direct tell` has their values. Once the run has stopped
    only the header is printed. Options given here hold for later rounds too.

    \b
    Examples:
      direct ask lab.ini --maxf 60 --set batch=8 > round.csv
      direct ask lab.ini --count 3 --known last-year.csv
    """
    options = replace(options, asynchronous=True) if count else options
    with results_stream() as out, opened_run(problem, options, ask_and_tell=True) as run:
        store, variables, text = run.go_on_from(run.stored), run.case.problem.variables, io.StringIO()
        session = store.session
        wanted = session.waiting(count)
        table = csv.writer(text, lineterminator="\n")
        table.writerow(["evaluation", *variables.names])
        for number, point in zip(wanted.numbers.tolist(), wanted.points.tolist(), strict=True):
            table.writerow([number, *(variable.cell(x) for variable, x in zip(variables, point, strict=True))])
        if session.stop and not options.quiet:
            note(f"the run has stopped. {session.stop.message}")
        elif count and wanted.size < count and not options.quiet:
            cause = "this round of the method has" if session.keeps_rounds else "the budget or the space allows"
            note(f"{cause} only {wanted.size:,}")
        with signals.deferred():
            store.await_values([wanted])
            store.open()
            store.close()
        show(out, text.getvalue().removesuffix("\n"))
    return 0
