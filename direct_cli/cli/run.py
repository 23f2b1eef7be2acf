"""direct run"""

import shlex
import sys
from contextlib import ExitStack

import click
import numpy as np

from direct_cli.cli.console import complain, note, results_stream, show, show_json, shows_progress
from direct_cli.cli.opening import OpenRun, opened_run
from direct_cli.cli.options import ALL, Options, complete_problem, with_options
from direct_cli.config.positional import number_of
from direct_cli.errors import RunError, check_writable
from direct_cli.report.log import Log
from direct_cli.report.outcome import describe_outcome
from direct_cli.report.samples import SampleCollector
from direct_cli.run import signals
from direct_cli.run.executors import Usage
from direct_cli.run.job import Mishap, carry_out
from direct_cli.run.loop import Finished, Watcher
from direct_cli.run.session import Session
from direct_cli.run.summary import summary_of
from direct_cli.search.stopping import Stop


@click.command("run")
@click.argument("problem", required=False, shell_complete=complete_problem)
@with_options(*ALL)
def command(problem: str | None, options: Options) -> int:
    """Optimise a problem.

    PROBLEM is a file, or the name of a shipped problem. Without it, ini/main.ini chooses.
    The run writes direct.out, STEM.history.csv and STEM.run.json.

    \b
    Examples:
      direct run shekel5.ini
      direct run beam.ini --maxf 400 --workers 8
      direct run beam.ini --maxf 800 --resume
      direct run branin --method direct-l --set eps=0 --plot branin.png
    """
    with results_stream() as out, opened_run(problem, options) as run:
        session, usage = run.session, Usage()
        samples = SampleCollector(run.store.stored, session) if options.plot else None
        with signals.deferred():
            mishap = _carry_out(run, options, [samples] if samples else [], usage)
            result = session.result()
            if options.as_json:
                show_json(out, summary_of(session.problem, session.settings, result))
            elif not options.quiet or mishap:
                show(out, describe_outcome(session.problem, session.settings, result, usage))
            code = _conclude(session, mishap, options)
            if samples and options.plot:
                from direct_cli.report.pictures.sheet import save_run_picture

                save_run_picture(options.plot, samples.view())
        return code


def _carry_out(run: OpenRun, options: Options, watchers: list[Watcher], usage: Usage) -> Mishap | None:
    case, session, store = run
    if options.plot:
        check_writable(options.plot)
    log = Log(options.out / "direct.out", session, case.files.settings, number_of(case.files.problem))
    store.open(not options.no_history)
    with ExitStack() as views:
        if case.problem.objective and case.problem.objective.costly:
            watchers.append(_first_failure())
        if shows_progress(options.quiet):
            from direct_cli.report.live import live_run

            watchers.append(views.enter_context(live_run(session)))
        mishap = carry_out(session, store, [log, *watchers], usage)
    try:
        log.close()
    except RunError as error:
        return mishap or error
    return mishap


def _conclude(session: Session, mishap: Mishap | None, options: Options) -> int:
    if mishap is None:
        return complain(RunError(Stop.INFEASIBLE.message)) if session.stop is Stop.INFEASIBLE else 0
    code = complain(mishap)
    if not options.no_history and (session.evaluations or isinstance(mishap, signals.Interrupted)):
        flags = ["--resume", *["--force"] * (session.stop is Stop.FAULT)]
        again = ["direct", *sys.argv[1:], *(flag for flag in flags if flag not in sys.argv)]
        note(f"every finished evaluation is stored. To go on: {shlex.join(again)}")
    return code


def _first_failure() -> Watcher:
    shown = False

    def watch(session: Session, finished: Finished) -> None:
        nonlocal shown
        outputs, reasons, details = finished.evaluated
        if not shown and not np.isfinite(outputs).all():
            row, shown = int(np.isfinite(outputs).all(axis=1).argmin()), True
            reason = reasons.get(row, "it has no finite value")
            text = f"evaluation {finished.numbers[row]} failed: {reason}. Later failures are only counted"
            note("\n  ".join([text, *details.get(row, "").splitlines()]))

    return watch
