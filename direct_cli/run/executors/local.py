"""Worker processes on this machine. One that crashes or runs out of time costs its own task and no other.

The pools of concurrent.futures and loky fail every running task when one worker dies, and cannot end one task.
"""

import contextlib
import math
import multiprocessing
import os
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from multiprocessing.connection import wait
from types import ModuleType
from typing import Any

from direct_cli import processes
from direct_cli.errors import RunError
from direct_cli.run.executors.workers import Reply, packed_task, serve

_STARTING = threading.Lock()
_LONGEST_WAIT = 3600.0  # poll() overflows on a very long time-out
_LONGEST_FOLDER = 60  # the fork server's socket lies below the temporary folder, and its path may have about 100 bytes
MOST_HANDLES = math.inf if processes.HAS_GROUPS else 60  # Windows waits on 63 at most
_POLL_SECONDS = 0.01


@dataclass(eq=False)
class _Worker:
    """A worker process, and the task that it last took."""

    process: Any
    connection: Any
    slot: int
    ticket: int = 0
    began: float = 0.0
    timeout: float = math.inf

    @classmethod
    def spawn(cls, payload: bytes, slot: int) -> "_Worker":
        context: Any = multiprocessing.get_context("forkserver" if processes.HAS_GROUPS else "spawn")
        if processes.HAS_GROUPS:
            context.set_forkserver_preload([serve.__module__, "direct_cli.problem.objectives.plugin"])
        try:
            ours, theirs = context.Pipe()
            process = context.Process(target=serve, args=(theirs, payload, processes.environment()))
            with _as_a_library(), _short_temporary_folder():
                process.start()
        except (OSError, EOFError) as error:
            raise RunError(f"a worker cannot be started: {error}. Try fewer workers") from None
        theirs.close()
        processes.guard(process.pid)
        return cls(process, ours, slot)

    @property
    def deadline(self) -> float:
        return self.began + self.timeout

    def await_start(self) -> None:
        if (reply := self.receive()) is None:
            raise RunError(f"a worker could not load the objective: {self.how_it_ended()}")
        if reply.error:
            raise reply.error

    def receive(self) -> Reply | None:
        with contextlib.suppress(EOFError, OSError):
            return Reply._make(self.connection.recv())
        return None

    def how_it_ended(self) -> str:
        self.process.join(processes.GRACE_SECONDS)
        status = self.process.exitcode or 0
        processes.await_own_signal(status)
        return processes.describe_exit(status)

    def discard(self) -> None:
        self.connection.close()
        self.process.join()
        processes.release(self.process.pid)


@contextlib.contextmanager
def _as_a_library() -> Iterator[None]:
    """Start a process without running the user's script again in it, and even from a Dask worker, a daemon."""
    this = multiprocessing.current_process()
    with _STARTING:
        main, daemon = sys.modules["__main__"], this.daemon
        sys.modules["__main__"], this.daemon = ModuleType("__main__"), False
        try:
            yield
        finally:
            sys.modules["__main__"], this.daemon = main, daemon


@contextlib.contextmanager
def _short_temporary_folder() -> Iterator[None]:
    before = tempfile.tempdir
    if processes.HAS_GROUPS and len(os.fsencode(tempfile.gettempdir())) > _LONGEST_FOLDER:
        tempfile.tempdir = next((short for short in ("/tmp", "/var/tmp") if os.access(short, os.W_OK)), before)
    try:
        yield
    finally:
        tempfile.tempdir = before


def _ready(ends: list[Any], seconds: float) -> set[Any]:
    """Those of these connections and processes that are ready. It may return none before the time is up."""
    if len(ends) <= MOST_HANDLES:
        return set(wait(ends, seconds))
    step = int(MOST_HANDLES)
    ready = {end for first in range(0, len(ends), step) for end in wait(ends[first : first + step], 0)}
    return ready or set(wait(ends[:step], min(seconds, _POLL_SECONDS)))


class LocalWorkers:
    def __init__(self, payload: bytes, size: int) -> None:
        self.size = size
        self._payload = payload
        self._idle: list[_Worker] = []
        self._busy: list[_Worker] = []

    def start(self) -> None:
        self._add(self.size)

    def submit(self, ticket: int, task: tuple[Any, ...], timeout: float | None = None, slot: int | None = None) -> None:
        """Start a task. A `slot` replaces the process's own, where that works on behalf of a cluster's worker."""
        if not self._idle:
            self._add(1)
        worker = self._idle.pop()
        self._busy.append(worker)
        worker.ticket, worker.began, worker.timeout = ticket, time.monotonic(), timeout or math.inf
        try:
            worker.connection.send_bytes(packed_task((slot or worker.slot, task)))
        except OSError:  # it died while idle, which is not this task's fault
            self._busy.pop().discard()
            self.submit(ticket, task, timeout, slot)

    def wait(self) -> list[tuple[int, Reply]]:
        """The tasks that have ended. Answers come first, since cleaning up after a lost task can take a while."""
        ended = self._watch()
        replies = {worker: reply for worker in ended if ended[worker] and (reply := worker.receive()) is not None}
        for worker in replies:
            self._busy.remove(worker)
            self._idle.append(worker)
        if replies:
            return [(worker.ticket, reply) for worker, reply in replies.items()]
        worker = next(iter(ended), None) or min(self._busy, key=lambda worker: worker.deadline)
        reason = f"the worker crashed: {worker.how_it_ended()}" if ended else f"timed out after {worker.timeout:g} s"
        processes.end_trees([worker.process.pid])
        worker.discard()
        self._busy.remove(worker)
        return [(worker.ticket, Reply(seconds=time.monotonic() - worker.began, lost=reason))]

    def close(self) -> None:
        for worker in self._idle:
            worker.connection.close()
        deadline = time.monotonic() + 4 * processes.GRACE_SECONDS
        for worker in self._idle:
            worker.process.join(max(deadline - time.monotonic(), 0))
        workers, self._idle, self._busy = self._idle + self._busy, [], []
        if still_alive := [worker.process.pid for worker in workers if worker.process.is_alive()]:
            processes.end_trees(still_alive)
        for worker in workers:
            worker.discard()

    def _watch(self) -> dict[_Worker, bool]:
        """The workers that have ended their task, and whether with a message; none if a deadline comes first."""
        # A crashed worker's children may hold its connection open, so its end is watched too.
        ends = [end for worker in self._busy for end in (worker.connection, worker.process.sentinel)]
        deadline = min(worker.deadline for worker in self._busy)
        while not (ready := _ready(ends, min(deadline - time.monotonic(), _LONGEST_WAIT))):
            if time.monotonic() >= deadline:
                break
        return {w: w.connection in ready for w in self._busy if w.connection in ready or w.process.sentinel in ready}

    def _add(self, count: int) -> None:
        taken = {worker.slot for worker in self._idle + self._busy}
        for slot in [slot for slot in range(len(taken) + count, 0, -1) if slot not in taken][-count:]:
            self._idle.append(_Worker.spawn(self._payload, slot))
        for worker in self._idle[-count:]:
            worker.await_start()
