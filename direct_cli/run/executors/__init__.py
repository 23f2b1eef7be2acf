"""Where evaluations run: in this process, in local workers, or on a cluster."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from direct_cli.problem.objectives.base import Objective, set_worker
from direct_cli.run.executors.pool import Dispatcher, Pool, Serial, Usage, evaluate_rows
from direct_cli.settings import Settings

if TYPE_CHECKING:
    from direct_cli.run.executors.workers import Workers


def is_serial(settings: Settings) -> bool:
    return settings.workers == 1 and settings.executor == "local"


@contextmanager
def open_pool(
    objective: Objective, settings: Settings, outputs: int, one_by_one: bool, usage: Usage | None = None
) -> Iterator[Pool]:
    """The pool that the settings ask for. With `one_by_one`, even a serial one hands over each answer at once."""
    isolated = objective.isolated or (objective.in_process and objective.timeout is not None)
    if is_serial(settings) and not isolated:
        set_worker(1)
        yield Serial(objective, one_by_one)
        return
    if settings.executor != "local":
        objective.pack()
    # A crashed rank ends the whole MPI job, and Dask kills a worker whose task holds the GIL for minutes.
    isolated |= settings.executor != "local" and objective.in_process and objective.costly
    with open_workers(partial(evaluate_rows, objective), settings, isolated) as workers:
        yield Dispatcher(workers, objective, outputs, usage or Usage())


@contextmanager
def open_workers(work: Callable[..., Any], settings: Settings, isolated: bool = False) -> Iterator["Workers"]:
    """Workers that apply `work` to each task. With `isolated`, those of a cluster do so in a process of their own."""
    workers: Workers
    if settings.executor == "mpi":
        from direct_cli.run.executors.mpi import MpiWorkers

        workers = MpiWorkers(work, isolated)
    elif settings.executor == "dask":
        from direct_cli.run.executors.dask import DaskWorkers

        workers = DaskWorkers(work, isolated, settings)
    else:
        from direct_cli.run.executors.local import LocalWorkers
        from direct_cli.run.executors.workers import packed

        workers = LocalWorkers(packed(work), settings.workers)
    with closing(workers):
        workers.start()
        yield workers
