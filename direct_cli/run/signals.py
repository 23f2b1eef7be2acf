"""Ctrl-C and SIGTERM as one exception, raised only where it cannot lose an evaluation."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

IMPATIENCE = 1.0  # seconds after which a repeated signal is no longer deferred


class Interrupted(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.exit_code = 128 + number


@dataclass
class _State:
    number: int = 0
    since: float = 0.0
    deferring: bool = False


_state = _State()


def install() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # as under nohup
            signal.signal(number, _handle)


def _handle(number: int, frame: object) -> None:
    if not _state.number:
        _state.number, _state.since = number, time.monotonic()
    if not _state.deferring or time.monotonic() - _state.since > IMPATIENCE:
        _state.since = time.monotonic()
        raise Interrupted(_state.number)


def received() -> Interrupted | None:
    return Interrupted(_state.number) if _state.number else None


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


@contextmanager
def allowed() -> Iterator[None]:
    """Whatever a signalled block returns or raises is dropped: a user's code may have caught the exception."""
    before, _state.deferring = _state.deferring, False
    try:
        check()
        yield
    finally:
        _state.deferring = before
        check()
