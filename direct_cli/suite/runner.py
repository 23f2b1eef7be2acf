"""Runs the trials of a suite.

Cheap trials run side by side, each in one worker. Costly ones run in turn, each on all the workers, and are stored.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from direct_cli.errors import RunError
from direct_cli.problem.model import Problem
from direct_cli.run import signals
from direct_cli.run.executors import Usage, is_serial, open_workers
from direct_cli.run.executors.serial import Serial
from direct_cli.run.job import carry_out
from direct_cli.run.loop import drive
from direct_cli.run.resume.known import new_rows
from direct_cli.run.resume.recheck import prepare_to_resume
from direct_cli.run.resume.stored_run import Earlier
from direct_cli.run.rows import Past, Rows
from direct_cli.run.session import Session
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.store import Store
from direct_cli.settings import Settings
from direct_cli.suite.figures import Arrivals, Ran
from direct_cli.suite.plan import PlannedRun


@dataclass(frozen=True)
class Storage:
    """How the runs of plugins, libraries and programs are kept."""

    folder: Path
    resume: bool
    force: bool
    retry_failed: bool
    keeps_history: bool
    note: Callable[[str], None]


def run_trials(
    trials: Sequence[PlannedRun], storage: Storage, watch_arrivals: bool
) -> Generator[tuple[int, Ran], None, None]:
    """As each trial ends, yield its place in `trials` and how it went."""
    cheap = {place: trial for place, trial in enumerate(trials) if not trial.problem.is_costly}
    if cheap and not is_serial(next(iter(cheap.values())).settings):
        yield from _in_workers(cheap, watch_arrivals)
    else:
        for place, trial in cheap.items():
            yield place, _run_cheap(trial.problem, trial.settings, trial.known, watch_arrivals)
    for place, trial in enumerate(trials):
        if place not in cheap:
            yield place, _run_costly(trial, storage)


def _run_cheap(problem: Problem, settings: Settings, known: Rows, watch_arrivals: bool) -> Ran:
    assert problem.objective is not None
    problem.objective.prepare(Path(), settings.seed)
    session = Session(problem, settings, Past.of(new_rows(known, Rows.empty(problem))))
    arrivals = Arrivals(session)
    drive(session, Serial(problem.objective, one_by_one=False), [arrivals] * watch_arrivals)
    return arrivals.ran()


def _in_workers(trials: dict[int, PlannedRun], watch_arrivals: bool) -> Iterator[tuple[int, Ran]]:
    waiting, running = list(trials)[::-1], 0
    with closing(open_workers(_run_cheap, trials[waiting[-1]].settings)) as workers:
        while waiting or running:
            while waiting and running < workers.size:
                trial = trials[place := waiting.pop()]
                workers.submit(place, (trial.problem, trial.settings, trial.known, watch_arrivals))
                running += 1
            for place, reply in workers.wait():
                running -= 1
                if reply.error or reply.lost:
                    raise reply.error or RunError(f"{trials[place].label}: {reply.lost}")
                yield place, reply.value


def _run_costly(trial: PlannedRun, storage: Storage) -> Ran:
    files = RunFiles(storage.folder, trial.stem)
    with files.locked(storage.note):
        earlier = Earlier.read(trial.problem, trial.settings, files, storage.resume, storage.force, storage.note)
        earlier.add_known(trial.known, storage.note)
        prepare_to_resume(earlier, files, storage.retry_failed, storage.note)
        store = Store(files, earlier, {}, storage.note)
        arrivals = Arrivals(store.session)
        with signals.deferred():
            store.open(storage.keeps_history)
            if mishap := carry_out(store, [arrivals], Usage()):
                raise mishap
    signals.check()
    return arrivals.ran()
