"""What MPI and Dask share: tasks go out as futures, each with the work to do."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from direct_cli.errors import RunError
from direct_cli.run.executors.local import LocalWorkers
from direct_cli.run.executors.workers import Reply, packed, perform, unpacked

_loaded = threading.local()  # on a cluster's worker: the payload last seen, and what was made of it


def perform_remotely(payload: bytes, isolated: bool, task: tuple[Any, ...], timeout: float | None, slot: int) -> Reply:
    """Do one task on a cluster's worker, which unpacks the work only when it changes."""
    try:
        if getattr(_loaded, "key", None) != (payload, isolated):
            unload()
            _loaded.work = LocalWorkers(payload, 1) if isolated else unpacked(payload)
            if isolated:
                _loaded.work.start()
            _loaded.key = payload, isolated
        if not isolated:
            return perform(_loaded.work, task, slot)
        _loaded.work.submit(0, task, timeout, slot)
        return _loaded.work.wait()[0][1]
    except RunError as error:
        unload()
        return Reply(error=error)


def unload() -> None:
    if isinstance(work := getattr(_loaded, "work", None), LocalWorkers):
        work.close()
    vars(_loaded).clear()


class ClusterWorkers(ABC):
    def __init__(self, work: Callable[..., Any], isolated: bool) -> None:
        self._job = packed(work), isolated
        self._futures: dict[int, Any] = {}
        self._ended: SimpleQueue[int] = SimpleQueue()

    @abstractmethod
    def _launch(self, ticket: int, *arguments: Any) -> Any:
        """A future for `perform_remotely` with these arguments and a slot."""

    def submit(self, ticket: int, task: tuple[Any, ...], timeout: float | None = None) -> None:
        self._futures[ticket] = self._launch(ticket, *self._job, task, timeout)
        self._futures[ticket].add_done_callback(lambda future: self._ended.put(ticket))

    def wait(self) -> list[tuple[int, Reply]]:
        ticket = self._ended.get()
        future = self._futures.pop(ticket)
        try:
            return [(ticket, future.result())]
        except Exception as error:
            return [(ticket, self._reply_for(error))]

    def _reply_for(self, error: Exception) -> Reply:
        return Reply(error=RunError(f"the cluster failed: {type(error).__name__}: {error}"))
