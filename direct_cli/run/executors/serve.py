"""The life of a local worker process."""

import os
import pickle
import sys
from collections.abc import Mapping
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
    try:
        work = unpacked(payload)
        connection.send(tuple(Reply()))
        while True:
            task = connection.recv()
            with signals.allowed():
                reply = perform(work, task)
            sys.stdout.flush()
            connection.send_bytes(pickle.dumps(tuple(reply)))
    except RunError as error:
        connection.send(tuple(Reply(error=error)))
    except (EOFError, ConnectionError):
        pass
    except signals.Interrupted as interruption:
        sys.exit(interruption.exit_code)
