"""direct ask"""

import csv
import io

import click

from direct_cli.cli.console import note, results_stream, show
from direct_cli.cli.opening import opened_run
from direct_cli.cli.options import FOR_SETTINGS, Options, complete_problem, with_options
from direct_cli.run import signals


@click.command("ask")
@click.argument("problem", shell_complete=complete_problem)
@with_options(*FOR_SETTINGS, "out", "quiet", "force")
def command(problem: str, options: Options) -> int:
    """Print the points that wait for a value, as CSV.

    Asking again prints the same points, until `direct tell` has their values. Once the run has stopped
    only the header is printed. Options given here hold for later rounds too.

    \b
    Example:
      direct ask lab.ini --maxf 60 --set batch=8 > round.csv
    """
    with results_stream() as out, opened_run(problem, options, by_rounds=True) as (case, session, store):
        variables, text = case.problem.variables, io.StringIO()
        table = csv.writer(text, lineterminator="\n")
        table.writerow(["evaluation", *variables.names])
        if (wanted := store.wanted()) is not None:
            rows = zip(wanted.numbers.tolist(), map(variables.typed, wanted.points), strict=True)
            table.writerows([number, *point] for number, point in rows)
        elif not options.quiet:
            note(f"the run has stopped. {session.result().message}")
        with signals.deferred():
            store.open()
            store.close()
        show(out, text.getvalue().removesuffix("\n"))
    return 0
