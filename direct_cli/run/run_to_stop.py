"""A run from the command line: stored as it goes, and brought to an orderly end whatever happens."""

import contextlib
from collections.abc import Sequence

import numpy as np

from direct_cli.errors import InputError, ObjectiveError, RunError
from direct_cli.problem.objectives.base import Evaluated
from direct_cli.run import signals
from direct_cli.run.executors import is_serial, open_pool
from direct_cli.run.executors.pool import Pool, Usage
from direct_cli.run.loop import Watcher, drive
from direct_cli.run.outage import OutageDetector
from direct_cli.run.rows import Batch
from direct_cli.run.session import Session
from direct_cli.run.store.store import Store
from direct_cli.run.store.writer import NotStored
from direct_cli.run.unit_guard import UnitGuard
from direct_cli.search.stopping import Stop

# What ended a run before any stop rule did.
EarlyEnd = signals.Interrupted | RunError | InputError


def run_to_stop(store: Store, watchers: Sequence[Watcher], usage: Usage) -> EarlyEnd | None:
    """Run to the stop and close the store. Call this with signals deferred."""
    session, outages = store.session, OutageDetector(store.session.settings.outage)
    units = UnitGuard(session.problem.outputs, store.units)
    early_end: EarlyEnd | None = None
    try:
        if session.stop is None:
            _evaluate_all(store, watchers, usage, outages, units)
    except (signals.Interrupted, RunError, InputError) as error:
        early_end = error
    try:
        if signals.received() and (doubtful := outages.shortly_before(signals.received_at())):
            store.take_back(doubtful)
    except (RunError, InputError) as error:
        early_end = error
    if units.fault:
        store.retry_later(units.refused)
        early_end = early_end or units.fault
    session.halt(Stop.FAULT if isinstance(early_end, ObjectiveError) else Stop.INTERRUPTED)
    if session.reason in (Stop.OUTAGE, Stop.FAILURES):
        store.retry_later(outages.streak)
        last = f" The last failure was: {outages.last_reason}" if outages.last_reason else ""
        early_end = early_end or RunError(session.reason.message + last)
    try:
        store.close()
    except RunError as error:
        is_worse = early_end is None or isinstance(early_end, signals.Interrupted) or isinstance(error, NotStored)
        early_end = error if is_worse else early_end
    with contextlib.suppress(OSError):
        store.files.evaluations.rmdir()  # if it is empty
    return early_end


def _evaluate_all(
    store: Store, watchers: Sequence[Watcher], usage: Usage, outages: OutageDetector, units: UnitGuard
) -> None:
    session = store.session
    objective, settings = session.problem.objective, session.settings
    assert objective is not None
    objective.prepare(store.files.evaluations, settings.seed)

    def keep(session: Session, batch: Batch, evaluated: Evaluated) -> None:
        if objective.folders:
            store.settle_folders(batch.numbers[np.isfinite(evaluated.outputs).all(axis=1)])
        if evaluated.units:
            store.keep_units(units.units)
        if units.fault:
            session.halt(Stop.FAULT, overrules=True)
        store.save_if_due()

    with objective.folders or contextlib.nullcontext(), contextlib.ExitStack() as resources:
        with signals.allowed():
            pool = resources.enter_context(open_pool(objective, settings, len(session.problem.outputs), True, usage))
        try:
            drive(session, _Guarded(pool, units), [keep, *watchers], store.add, outages)
        except signals.Interrupted:
            if objective.costly and objective.in_process and is_serial(settings):
                from direct_cli.processes import end_children

                end_children()
            raise


class _Guarded:
    """A `Pool` that checks units, and lets a signal raise only while it waits: never between an answer and its row."""

    def __init__(self, pool: Pool, units: UnitGuard) -> None:
        self._pool, self._units = pool, units
        self.takes_rounds = pool.takes_rounds

    @property
    def free(self) -> int:
        signals.check()
        return self._pool.free

    @property
    def busy(self) -> bool:
        return self._pool.busy

    def submit(self, batch: Batch) -> None:
        self._pool.submit(batch)

    def take(self) -> tuple[Batch, Evaluated]:
        with signals.allowed():
            batch, evaluated = self._pool.take()
        return batch, self._units.checked(batch, evaluated)
