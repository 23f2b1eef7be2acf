"""direct tell"""

import sys
from pathlib import Path

import click

from direct_cli.cli.console import complain, note, results_stream, show, show_json
from direct_cli.cli.opening import opened_run
from direct_cli.cli.options import FOR_SETTINGS, Options, complete_problem, with_options
from direct_cli.config.text import decode_lines, read_lines
from direct_cli.config.told import read_told
from direct_cli.errors import RunError
from direct_cli.problem.objective import Evaluated
from direct_cli.report.outcome import describe_outcome
from direct_cli.report.text import count
from direct_cli.run import signals
from direct_cli.run.summary import summary_of
from direct_cli.search.stopping import Stop


@click.command("tell")
@click.argument("problem", shell_complete=complete_problem)
@click.argument("csv", default="-", type=click.Path(allow_dash=True))
@with_options(*FOR_SETTINGS, "out", "json", "quiet", "force")
def command(problem: str, csv: str, options: Options) -> int:
    """Give the values of points that `direct ask` printed.

    CSV, by default the standard input, has the columns evaluation and f, and one for each other output.
    An empty f is a failed point. Rows may come in any order, and in several parts.

    \b
    Example:
      direct tell lab.ini measured.csv
    """
    source = "the standard input" if csv == "-" else csv
    lines = decode_lines(sys.stdin.buffer.read(), source) if csv == "-" else read_lines(Path(csv))
    with (
        results_stream() as out,
        opened_run(problem, options, by_rounds=True, must_exist=True) as (case, session, store),
    ):
        wanted = store.wanted()
        stored = dict(zip(store.stored.numbers.tolist(), store.stored.outputs.tolist(), strict=True))
        told = read_told(lines, source, case.problem.outputs, [] if wanted is None else wanted.numbers.tolist(), stored)
        with signals.deferred():
            store.open()
            if wanted is not None and len(told.numbers):
                numbers, _ = store.add(wanted.part(wanted.numbers.searchsorted(told.numbers)), Evaluated(told.outputs))
                session.tell(numbers, told.outputs)
            wanted = store.wanted()
            store.close()
        if told.repeats:
            note(f"{count(told.repeats, 'row')} had been told already")
        if options.as_json:
            show_json(out, summary_of(case.problem, session.settings, session.result()))
        elif not options.quiet:
            waiting = "" if wanted is None else f" Waiting for {len(wanted.numbers):,}: see direct ask."
            show(out, f"Stored {count(len(told.numbers), 'evaluation')}.{waiting}")
            show(out, describe_outcome(case.problem, session.settings, session.result()))
        return complain(RunError(Stop.INFEASIBLE.message)) if session.stop is Stop.INFEASIBLE else 0
