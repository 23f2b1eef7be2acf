"""direct tell"""

import sys
from pathlib import Path

import click

from direct_cli.cli.console import complain, note, results_stream, show, show_json
from direct_cli.cli.opening import commands_for, opened_run
from direct_cli.cli.options import FOR_SETTINGS, Options, complete_problem, with_options
from direct_cli.config.points.tell_sheet import TellSheet
from direct_cli.errors import RunError
from direct_cli.report.terminal.summary import describe_outcome
from direct_cli.report.text import count
from direct_cli.run import signals
from direct_cli.run.result import full_summary_of
from direct_cli.run.resume.recheck import with_told_check
from direct_cli.run.resume.versioning import with_told
from direct_cli.text.decoding import decode_lines, read_lines


@click.command("tell")
@click.argument("problem", shell_complete=complete_problem)
@click.argument("csv", default="-", type=click.Path(allow_dash=True))
@with_options(*FOR_SETTINGS, "out", "json", "quiet", "force", "same-objective")
def command(problem: str, csv: str, options: Options) -> int:
    """Give the values of points that `direct ask` printed, or of your own.

    CSV, by default the standard input, has the columns evaluation and f, and one for each other output.
    An empty f is a failed point. Rows may come in any order, and in several parts. A row with a value for
    each variable, and no evaluation, is a new point.

    \b
    Example:
      direct tell lab.ini measured.csv
    """
    source = "the standard input" if csv == "-" else csv
    lines = decode_lines(sys.stdin.buffer.read(), source) if csv == "-" else read_lines(Path(csv))
    with results_stream() as out, opened_run(problem, options, ask_and_tell=True, must_exist=True) as run:
        stored = run.stored
        sheet = TellSheet(stored.problem, stored.waiting, stored.rows, stored.next_number, stored.last_iteration)
        sheet.read(lines, source, note)
        told = sheet.rows
        stored = with_told_check(with_told(stored, told, note), note)
        store = run.go_on_from(stored.with_warm_start() if sheet.has_other_points else stored)
        session = store.session
        with signals.deferred():
            store.open()
            store.close()
        if options.as_json:
            show_json(out, full_summary_of(session.problem, session.settings, store.result()))
        elif not options.quiet:
            waiting = session.waiting().size if session.pending.count else 0
            more = f" Waiting for {waiting:,}: see direct ask." if waiting else ""
            show(out, f"Stored {count(told.size, 'evaluation')}.{more}")
            commands = commands_for(problem, run, ask_and_tell=True)
            show(out, describe_outcome(session.problem, session.settings, store.result(), commands=commands))
        return complain(RunError(session.stop.message)) if session.stop and session.stop.flag < 0 else 0
