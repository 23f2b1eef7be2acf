"""The life of a local worker process."""

import contextlib
import gc
import multiprocessing
import os
import pickle
import sys
from collections.abc import Mapping
from types import FunctionType
from typing import Any

from direct_cli.errors import RunError
from direct_cli.processes import HAS_GROUPS
from direct_cli.run import signals
from direct_cli.run.executors.tasks import perform, unpacked
from direct_cli.run.executors.workers import Reply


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
    """What the user's script defines comes by value. An objective's own pool looks for it by name in `__main__`."""
    for found in gc.get_objects():
        if issubclass(type(found), FunctionType | type) and getattr(found, "__module__", None) == "__main__":
            vars(sys.modules["__main__"]).setdefault(found.__qualname__, found)
