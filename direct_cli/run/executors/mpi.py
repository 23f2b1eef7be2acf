"""Workers on the ranks of an MPI job. Rank 0 runs the search, and the others evaluate."""

import sys
from functools import cache
from typing import Any

import cloudpickle

from direct_cli.errors import InputError, missing_extra
from direct_cli.run import signals
from direct_cli.run.executors.cluster import ClusterWorkers, perform_remotely, unload
from direct_cli.run.executors.workers import Reply

_abandoned: list[Any] = []


@cache
def join() -> Any:
    """On rank 0, the executor. The other ranks serve it until rank 0 ends, and then exit."""
    try:
        from mpi4py import MPI
        from mpi4py.futures import MPICommExecutor
    except ImportError:
        raise missing_extra("executor = mpi", "mpi4py", "mpi") from None
    except RuntimeError:
        raise InputError(
            "executor = mpi finds no MPI library. Load your cluster's, or: python -m pip install mpich"
        ) from None
    if MPI.COMM_WORLD.size < 2:
        raise InputError("executor = mpi needs 2 ranks or more. Start the command with: mpiexec -n 8 direct …")
    MPI.pickle.__init__(cloudpickle.dumps, cloudpickle.loads)  # type: ignore[misc]
    with signals.deferred():  # only rank 0 decides how a run ends
        executor = MPICommExecutor(MPI.COMM_WORLD).__enter__()
    if executor is None:
        unload()
        sys.exit(0)
    return executor


def leave() -> None:
    """End the other ranks. One cannot be told to drop its task, so with a task under way the job is aborted."""
    if not all(future.done() for future in _abandoned):
        from mpi4py import MPI

        interruption = signals.received()
        MPI.COMM_WORLD.Abort(interruption.exit_code if interruption else 1)
    join().shutdown()


def _perform(payload: bytes, isolated: bool, task: tuple[Any, ...], timeout: float | None) -> Reply:
    from mpi4py import MPI

    return perform_remotely(payload, isolated, task, timeout, MPI.COMM_WORLD.rank)


class MpiWorkers(ClusterWorkers):
    def start(self) -> None:
        self._executor = join()
        self.size: int = self._executor.num_workers

    def _launch(self, ticket: int, *arguments: Any) -> Any:
        return self._executor.submit(_perform, *arguments)

    def close(self) -> None:
        _abandoned.extend(self._futures.values())
