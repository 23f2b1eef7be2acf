"""What every kind of workers shares: their interface, the packing of work and errors, and a worker process's loop."""

import contextlib
import gc
import multiprocessing
import os
import pickle
import sys
import time
from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any, NamedTuple, Protocol

import cloudpickle

from direct_cli.errors import InputError, RunError
from direct_cli.problem.objectives.base import set_worker
from direct_cli.processes import HAS_GROUPS
from direct_cli.run import signals


class Reply(NamedTuple):
    """How a task ended."""

    value: Any = None
    seconds: float = 0.0
    lost: str | None = None  # why no value came: the worker crashed or ran out of time
    error: Exception | None = None  # one of ours, which the work raised

    def error_with_cause(self) -> Exception | None:
        """The error as it was raised, with the cause that `perform` has packed."""
        if self.error:
            with contextlib.suppress(Exception):
                self.error.__cause__ = pickle.loads(vars(self.error)["packed_cause"])
        return self.error


class Workers(Protocol):
    """Processes that do one kind of work on several tasks at once. The caller numbers each task with a ticket."""

    @property
    def size(self) -> int:
        """How many tasks may be under way at once."""

    def start(self) -> None:
        """Start the processes, or connect to the cluster."""

    def submit(self, ticket: int, task: tuple[Any, ...], timeout: float | None = None) -> None:
        """Start work on these arguments."""

    def wait(self) -> list[tuple[int, Reply]]:
        """One or more tasks that have ended, by their tickets."""

    def close(self) -> None:
        """Abandon whatever is under way."""


def packed(work: object) -> bytes:
    try:
        return cloudpickle.dumps(work)
    except Exception as error:
        raise InputError(f"the objective cannot be sent to a worker: {error}") from None


def packed_task(task: tuple[Any, ...]) -> bytes:
    try:
        return pickle.dumps(task)  # several times as quick as cloudpickle
    except (pickle.PicklingError, AttributeError):
        return packed(task)


def unpacked(payload: bytes) -> Callable[..., Any]:
    try:
        return pickle.loads(payload)
    except Exception as error:
        raise RunError(f"a worker cannot load the objective: {error}") from None


def perform(work: Callable[..., Any], task: tuple[Any, ...], slot: int) -> Reply:
    """Do one task. `slot` is the number, from 1, that the objective sees as its worker's."""
    set_worker(slot)
    began = time.perf_counter()
    try:
        return Reply(work(*task), time.perf_counter() - began)
    except (RunError, InputError) as error:
        # Pickling drops the cause, which `minimize` raises to its caller. A user's exception may not pickle.
        with contextlib.suppress(Exception):
            pickle.loads(cause := cloudpickle.dumps(error.__cause__))
            vars(error)["packed_cause"] = cause
        return Reply(error=error)


def serve(connection: Any, payload: bytes, environment: Mapping[str, str]) -> None:
    """Reply once when ready, and then once to each task, until the connection closes."""
    if HAS_GROUPS:
        os.setsid()  # a group that can be ended as a whole, and that Ctrl-C does not reach before us
    os.environ.clear()
    os.environ.update(environment)
    signals.install()
    # An objective's own pool must start as it would in a serial run, and not from a fork server as we did.
    multiprocessing.set_start_method(None, force=True)
    try:
        work = unpacked(payload)
        if b"__main__" in payload:
            _name_the_scripts_functions()
        connection.send(tuple(Reply()))
        while True:
            slot, task = connection.recv()
            with signals.allowed():
                reply = perform(work, task, slot)
            with contextlib.suppress(OSError):  # our output may be a closed pipe, but the value is good
                sys.stdout.flush()
            connection.send_bytes(pickle.dumps(tuple(reply)))
    except RunError as error:
        connection.send(tuple(Reply(error=error)))
    except (EOFError, ConnectionError):
        pass
    except signals.Interrupted as interruption:
        sys.exit(interruption.exit_code)


def _name_the_scripts_functions() -> None:
    """Put the functions of the user's script in `__main__`, where an objective's own pool looks for them by name."""
    for found in gc.get_objects():
        if issubclass(type(found), FunctionType | type) and getattr(found, "__module__", None) == "__main__":
            vars(sys.modules["__main__"]).setdefault(found.__qualname__, found)
