"""Makes the runs of a suite.

Cheap ones go side by side, each in one worker. Costly ones go in turn, each on all the workers, and are stored.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from direct_cli.errors import RunError
from direct_cli.problem.model import Problem
from direct_cli.run import signals
from direct_cli.run.executors import is_serial, open_workers
from direct_cli.run.executors.pool import Serial, Usage
from direct_cli.run.loop import drive
from direct_cli.run.resume.reading import Resuming, read_stored_run, taken_up
from direct_cli.run.resume.recheck import prepare_to_resume
from direct_cli.run.rows import Checkpoint, Rows
from direct_cli.run.run_to_stop import run_to_stop
from direct_cli.run.session import Session
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.store import Store
from direct_cli.settings import Settings
from direct_cli.suite.figures import FinishedRun, FirstHits
from direct_cli.suite.plan import PlannedRun


@dataclass(frozen=True)
class Storage:
    """How the runs of plugins, libraries and programs are kept."""

    folder: Path
    resuming: Resuming
    retry_failed: bool
    keeps_history: bool
    note: Callable[[str], None]


def run_all(
    runs: Sequence[PlannedRun], storage: Storage, watch_hits: bool
) -> Generator[tuple[int, FinishedRun], None, None]:
    """As each run ends, yield its place in `runs` and how it went."""
    cheap = {place: run for place, run in enumerate(runs) if not run.problem.is_costly}
    if cheap and not is_serial(next(iter(cheap.values())).settings):
        yield from _in_workers(cheap, watch_hits)
    else:
        for place, run in cheap.items():
            yield place, _run_cheap(run.problem, run.settings, run.known.rows, watch_hits)
    for place, run in enumerate(runs):
        if place not in cheap:
            yield place, _run_costly(run, storage)


def _run_cheap(problem: Problem, settings: Settings, known: Rows, watch_hits: bool) -> FinishedRun:
    assert problem.objective is not None
    problem.objective.prepare(Path(), settings.seed)
    session = Session(problem, settings, Checkpoint.of_known(known)).begin()
    first_hits = FirstHits(session)
    drive(session, Serial(problem.objective, one_by_one=False), [first_hits] * watch_hits)
    return first_hits.finish()


def _in_workers(runs: dict[int, PlannedRun], watch_hits: bool) -> Iterator[tuple[int, FinishedRun]]:
    waiting, running = list(runs)[::-1], 0
    with open_workers(_run_cheap, runs[waiting[-1]].settings) as workers:
        while waiting or running:
            while waiting and running < workers.size:
                run = runs[place := waiting.pop()]
                workers.submit(place, (run.problem, run.settings, run.known.rows, watch_hits))
                running += 1
            for place, reply in workers.wait():
                running -= 1
                if reply.error or reply.lost:
                    raise reply.error or RunError(f"{runs[place].label}: {reply.lost}")
                yield place, reply.value


def _run_costly(run: PlannedRun, storage: Storage) -> FinishedRun:
    files = RunFiles(storage.folder, run.stem)
    with files.locked(storage.note):
        stored = read_stored_run(run.problem, run.settings, files, storage.resuming, storage.note)
        stored = taken_up(stored, run.known, storage.note)
        stored = prepare_to_resume(stored, files, storage.retry_failed, storage.note)
        store = Store(files, stored, {}, storage.note)
        first_hits = FirstHits(store.session.begin())
        with signals.deferred():
            store.open(storage.keeps_history)
            if early_end := run_to_stop(store, [first_hits], Usage()):
                raise early_end
    signals.check()
    return first_hits.finish()
