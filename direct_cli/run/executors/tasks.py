"""Work and its errors, as they cross from one process to another."""

import contextlib
import pickle
import time
from collections.abc import Callable
from typing import Any

import cloudpickle

from direct_cli.errors import InputError, RunError
from direct_cli.problem.objectives.base import set_worker
from direct_cli.run.executors.workers import Reply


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
    """`slot` is the number of the worker, from 1."""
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


def with_cause(error: Exception) -> Exception:
    """The error of a Reply, as it was raised."""
    with contextlib.suppress(Exception):
        error.__cause__ = pickle.loads(vars(error)["packed_cause"])
    return error
