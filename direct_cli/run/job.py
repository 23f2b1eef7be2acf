"""A run from the command line: stored as it goes, and brought to an orderly end whatever happens."""

import contextlib
from collections.abc import Generator, Sequence
from pathlib import Path

from direct_cli import processes
from direct_cli.errors import InputError, ObjectiveError, RunError
from direct_cli.run import signals
from direct_cli.run.executors import Usage, is_serial, open_evaluator
from direct_cli.run.loop import Evaluator, Finished, Watcher, drive
from direct_cli.run.session import Batch, Session
from direct_cli.run.store.store import Store
from direct_cli.search.stopping import Stop

# What ended a run before its time.
Mishap = signals.Interrupted | RunError | InputError


def carry_out(session: Session, store: Store, watchers: Sequence[Watcher], usage: Usage) -> Mishap | None:
    """Run to the stop and close the store. Call this with signals deferred."""
    mishap: Mishap | None = None
    try:
        if session.stop is None:
            _evaluate_all(session, store, watchers, usage)
    except (signals.Interrupted, RunError, InputError) as error:
        mishap = error
        session.halt(Stop.FAULT if isinstance(error, ObjectiveError) else Stop.INTERRUPTED)
    try:
        store.close()
    except RunError as error:
        mishap = error if mishap is None or isinstance(mishap, signals.Interrupted) else mishap
    _remove_if_empty(store.files.evaluations)
    return mishap


def _evaluate_all(session: Session, store: Store, watchers: Sequence[Watcher], usage: Usage) -> None:
    objective, settings = session.problem.objective, session.settings
    assert objective is not None
    objective.prepare(store.files.evaluations, settings.seed)
    with contextlib.ExitStack() as resources:
        with signals.allowed():
            opening = open_evaluator(objective, settings, len(session.problem.outputs), True, usage)
            evaluate = resources.enter_context(opening)
        try:
            drive(session, store.around(_interruptible(evaluate)), watchers)
        except signals.Interrupted:
            if objective.costly and objective.in_process and is_serial(settings):
                processes.end_children()
            raise


def _interruptible(evaluate: Evaluator) -> Evaluator:
    def interruptible(batch: Batch, deadline: float) -> Generator[Finished, None, None]:
        with contextlib.closing(evaluate(batch, deadline)) as parts:
            waiting = len(batch.numbers)
            while waiting:
                with signals.allowed():
                    finished = next(parts, None)
                if finished is None:
                    return
                waiting -= len(finished.numbers)
                yield finished

    return interruptible


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
