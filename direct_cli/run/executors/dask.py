"""Workers of a Dask cluster: the one at `scheduler`, or else one of our own on loopback."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from itertools import count
from typing import Any

from direct_cli.errors import RunError, missing_extra
from direct_cli.run.executors.cluster import ClusterWorkers, perform_remotely
from direct_cli.run.executors.workers import Reply
from direct_cli.settings import Settings

LOOPBACK = "127.0.0.1"
COUNT_SECONDS = 1.0  # between counts of the cluster's threads, each of which is a call to the scheduler


class DaskWorkers(ClusterWorkers):
    def __init__(self, work: Callable[..., Any], isolated: bool, settings: Settings) -> None:
        super().__init__(work, isolated)
        self._settings = settings
        self._size, self._counted = 0, 0.0
        self._slots: dict[int, int] = {}  # by ticket
        self._resources = ExitStack()

    def start(self) -> None:
        if find_spec("distributed") is None:
            raise missing_extra("executor = dask", "distributed", "dask")
        try:
            self._client = self._resources.enter_context(self._connect(self._settings))
        except (OSError, ValueError, RuntimeError) as error:
            raise RunError(f"the Dask cluster cannot be reached: {error}") from None

    def _connect(self, settings: Settings) -> Any:
        import dask
        from distributed import Client, LocalCluster

        if settings.scheduler is None:
            # By default Dask gives its workers, and so their simulators, OMP_NUM_THREADS=1 and the like.
            self._resources.enter_context(dask.config.set({"distributed.nanny.pre-spawn-environ": {}}))
            cluster = LocalCluster(
                n_workers=settings.workers,
                threads_per_worker=1,
                host=LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
                worker_dashboard_address=f"{LOOPBACK}:0",
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            return Client(self._resources.enter_context(cluster), set_as_default=False)
        if ":" in settings.scheduler and not os.path.exists(settings.scheduler):
            return Client(settings.scheduler, set_as_default=False)
        if not os.path.isfile(settings.scheduler):  # Dask would wait for it for ever
            raise ValueError(f"there is no scheduler file {settings.scheduler}")
        return Client(scheduler_file=settings.scheduler, set_as_default=False)

    @property
    def size(self) -> int:
        """The cluster's threads, or `workers` if that is more. Tasks that queue make an adaptive cluster grow."""
        try:
            if not self._size or time.monotonic() - self._counted > COUNT_SECONDS:
                self._size = max(self._settings.workers, sum(self._client.nthreads().values()))
                self._counted = time.monotonic()
        except Exception as error:
            raise RunError(f"the Dask cluster cannot be reached: {error}") from None
        return self._size

    def _launch(self, ticket: int, *arguments: Any) -> Any:
        """Workers come and go, so a task gets the lowest slot that no other task under way has."""
        self._slots = {other: slot for other, slot in self._slots.items() if other in self._futures}
        taken = set(self._slots.values())
        self._slots[ticket] = next(slot for slot in count(1) if slot not in taken)
        # Dask would read tuples among a task's own arguments as further tasks.
        return self._client.submit(partial(_perform, *arguments, self._slots[ticket]), pure=False)

    def _reply_for(self, error: Exception) -> Reply:
        from distributed import KilledWorker

        # Dask gives a lost task to other workers first, so the task has crashed several of them.
        return Reply(lost="it crashed every worker") if isinstance(error, KilledWorker) else super()._reply_for(error)

    def close(self) -> None:
        self._resources.close()


def _perform(*arguments: Any) -> Reply:
    """Do a task, and again if its process was killed from outside, as Dask would for a worker of its own."""
    reply = perform_remotely(*arguments)
    return perform_remotely(*arguments) if reply.lost and reply.lost.endswith("SIGKILL") else reply
