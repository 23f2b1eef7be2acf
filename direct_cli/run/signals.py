"""Ctrl-C, SIGTERM and their like as one exception, raised only where it cannot lose an evaluation."""

import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

IMPATIENCE = 1.0  # seconds after which a repeated signal is no longer deferred


class Interrupted(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__(number)
        # Schedulers send SIGUSR1 as a warning that SIGTERM will follow.
        self.exit_code = 128 + (signal.SIGTERM if number == getattr(signal, "SIGUSR1", None) else number)


@dataclass
class _State:
    number: int = 0
    first: float = 0.0  # when the first signal came
    since: float = 0.0
    deferring: bool = False


_state = _State()


def install() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1"):
        number = getattr(signal, name, None)
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # as under nohup
            before = signal.signal(number, _handle)
            # The pool of an objective forks, and ends its processes with SIGTERM.
            if hasattr(os, "register_at_fork") and before is not _handle:
                os.register_at_fork(after_in_child=partial(signal.signal, number, signal.SIG_DFL))


def _handle(number: int, frame: object) -> None:
    """A launcher often sends a signal twice. The echo must not break into the tidying up."""
    is_first = not _state.number
    _state.first = _state.first or time.monotonic()
    if (is_first and not _state.deferring) or (not is_first and time.monotonic() - _state.since > IMPATIENCE):
        _state.number, _state.since = _state.number or number, time.monotonic()
        raise Interrupted(_state.number)
    if is_first:
        _state.number, _state.since = number, time.monotonic()


def received() -> Interrupted | None:
    return Interrupted(_state.number) if _state.number else None


def received_at() -> float:
    """On the monotonic clock."""
    return _state.first


def check() -> None:
    if _state.number:
        raise Interrupted(_state.number)


@contextmanager
def deferred() -> Iterator[None]:
    """Note a signal, and leave it to the next `allowed` block or `check`."""
    before, _state.deferring = _state.deferring, True
    try:
        yield
    finally:
        _state.deferring = before


class allowed:
    """Whatever a signalled block returns or raises is dropped: a user's code may have caught the exception."""

    def __enter__(self) -> None:
        self._before, _state.deferring = _state.deferring, False
        if _state.number:
            self.__exit__()

    def __exit__(self, *exception: object) -> None:
        _state.deferring = self._before
        check()
