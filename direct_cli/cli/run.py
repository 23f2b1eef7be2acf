"""direct run"""

import shlex
import sys
from contextlib import ExitStack

import click

from direct_cli.cli.console import complain, note, results_stream, show, show_json, shows_progress
from direct_cli.cli.opening import OpenRun, commands_for, opened_run
from direct_cli.cli.options import ALL, Options, complete_problem, with_options
from direct_cli.config.syntax.positional import number_of
from direct_cli.errors import RunError, check_writable
from direct_cli.problem.judge import why_failed
from direct_cli.problem.objectives.base import Evaluated
from direct_cli.report.log import Log
from direct_cli.report.same_outputs import SameOutputsWatcher
from direct_cli.report.terminal.summary import describe_outcome
from direct_cli.report.unusual_line import UnusualLineWatcher
from direct_cli.run import signals
from direct_cli.run.executors import is_serial
from direct_cli.run.executors.pool import Usage
from direct_cli.run.loop import Watcher
from direct_cli.run.result import doubts_about, full_summary_of
from direct_cli.run.resume.recheck import prepare_to_resume
from direct_cli.run.rows import Batch
from direct_cli.run.run_to_stop import EarlyEnd, run_to_stop
from direct_cli.run.session import Session
from direct_cli.run.store.store import Store
from direct_cli.run.store.writer import NotStored
from direct_cli.search.methods import METHODS
from direct_cli.search.stopping import Stop
from direct_cli.settings import Settings

_FOR_ONCE = ("--retry-failed", "--same-objective")  # options that a later command must not repeat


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
      direct run beam.ini --workers 8 --async --known last-week.history.csv
      direct run branin --method direct-l --set eps=0 --plot branin.png
    """
    with results_stream() as out, opened_run(problem, options) as run:
        for path in filter(None, (options.plot, options.out / "direct.out")):
            check_writable(path)
        stored = prepare_to_resume(run.stored, run.files, options.retry_failed, note)
        store, usage = run.go_on_from(stored), Usage()
        unusual_line, same_outputs = UnusualLineWatcher(), SameOutputsWatcher(note)
        session = store.session
        _advise_on_workers(session.settings)
        with signals.deferred():
            early_end = _run_with_watchers(run, store, usage, [unusual_line, same_outputs])
            result, doubts = store.result(), [*unusual_line.remark(session), *same_outputs.remark(session)]
            doubts += [
                f"{path} changed during the run, so the result may not be today's." for path in store.edited_files[:3]
            ]
            doubts += [
                f"{path} has changed. If it is an input, the result may be stale." for path in stored.doubted_files[:3]
            ]
            if options.as_json:
                show_json(out, full_summary_of(session.problem, session.settings, result))
            elif not options.quiet or early_end:
                commands = None if early_end else commands_for(problem, run)
                show(out, describe_outcome(session.problem, session.settings, result, usage, commands, doubts))
            if (options.as_json or (options.quiet and not early_end)) and (doubts := [*doubts, *doubts_about(result)]):
                note("\n  ".join(doubts))
            code = _conclude(session, early_end, options)
            if options.plot:
                from direct_cli.report.pictures.sheet import save_run_picture
                from direct_cli.report.run_view import RunView

                view = RunView(session.settings, result, session.method.snapshot(), result.nfev)
                save_run_picture(options.plot, view)
        return code


def _advise_on_workers(settings: Settings) -> None:
    method, learns = settings.method, METHODS[settings.method].learns
    if settings.asynchronous and not learns:
        learners = " and ".join(name for name, recipe in METHODS.items() if recipe.learns)
        note(f"{method} keeps its rounds, as only {learners} can work asynchronously")
    elif learns and not (is_serial(settings) or settings.asynchronous or settings.batch > 1):
        advice = "--async (asynchronous = true) keeps them busy"
        note(f"a round of {method} often has one point, so workers will wait. {advice}")


def _run_with_watchers(run: OpenRun, store: Store, usage: Usage, of_values: list[Watcher]) -> EarlyEnd | None:
    case, options, session = run.case, run.options, store.session
    store.open(not options.no_history)
    log = Log(options.out / "direct.out", session)
    log.open(case.files.settings, number_of(case.files.problem))
    watchers: list[Watcher] = [log]
    with ExitStack() as views:
        if case.problem.goal or case.problem.is_costly:
            watchers += [_first_failure(session.progress.failed), *of_values]
        if shows_progress(options.quiet):
            from direct_cli.report.terminal.live import live_run

            watchers.append(views.enter_context(live_run(session)))
        early_end = run_to_stop(store, watchers, usage)
    try:
        log.close()
    except RunError as error:
        return early_end or error
    return early_end


def _conclude(session: Session, early_end: EarlyEnd | None, options: Options) -> int:
    if session.reason is Stop.HELD_BACK and session.stop is not session.reason:
        note(session.reason.message)
    if early_end is None:
        return complain(RunError(Stop.INFEASIBLE.message)) if session.stop is Stop.INFEASIBLE else 0
    code = complain(early_end)
    if not options.no_history and (session.progress.evaluations or isinstance(early_end, signals.Interrupted)):
        flags = ["--resume", *["--force"] * (session.stop is Stop.FAULT)]
        again = ["direct", *sys.argv[1:], *(flag for flag in flags if flag not in sys.argv)]
        stored = "the earlier evaluations are" if isinstance(early_end, NotStored) else "every finished evaluation is"
        note(f"{stored} stored. To go on: {shlex.join(word for word in again if word not in _FOR_ONCE)}")
    return code


def _first_failure(failed_before: int) -> Watcher:
    """A watcher that explains the first evaluation that fails from now on."""
    shown = False

    def watch(session: Session, batch: Batch, evaluated: Evaluated) -> None:
        nonlocal shown
        if shown or session.progress.failed == failed_before:
            return
        for row, point in enumerate(batch.points):
            if (reason := why_failed(session.problem, point, evaluated, row)) is not None:
                shown, text = True, f"evaluation {batch.numbers[row]} failed: {reason}. Later failures are only counted"
                note("\n  ".join([text, *evaluated.details.get(row, "").splitlines()]))
                return

    return watch
