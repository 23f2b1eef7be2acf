"""Ctrl-C, SIGTERM and their like as one exception, raised only where it cannot lose an evaluation."""

import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

REPEAT_SECONDS = 1.0  # a signal that is repeated after this long is no longer deferred


class Interrupted(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        super().__init__(number)
        # Schedulers send SIGUSR1 as a warning that SIGTERM will follow.
        self.exit_code = 128 + (signal.SIGTERM if number == getattr(signal, "SIGUSR1", None) else number)


@dataclass
class _State:
    number: int = 0
    first: float = 0.0  # when the first signal came
    since: float = 0.0  # when a signal was last acted on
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
    """Raise or defer the first signal. Launchers often send it twice, so a quick repeat is ignored."""
    is_first = not _state.number
    _state.first = _state.first or time.monotonic()
    if is_first or time.monotonic() - _state.since > REPEAT_SECONDS:
        _state.number, _state.since = _state.number or number, time.monotonic()
        if not (is_first and _state.deferring):
            raise Interrupted(_state.number)


def received() -> Interrupted | None:
    return Interrupted(_state.number) if _state.number else None


def received_at() -> float:
    """When the first signal came, on the monotonic clock."""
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
    """A block in which a signal raises. It raises again at the end, in case a user's code has caught the first."""

    def __enter__(self) -> None:
        self._before, _state.deferring = _state.deferring, False
        if _state.number:
            self.__exit__()

    def __exit__(self, *exception: object) -> None:
        _state.deferring = self._before
        check()
