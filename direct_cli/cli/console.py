"""Results go to stdout, and all else to stderr."""

import contextlib
import json
import os
import sys
import time
from collections.abc import Iterator
from typing import Any, TextIO

from direct_cli.errors import InputError, RunError, writing
from direct_cli.report.text import printable
from direct_cli.run.resume.replay_listener import ReplayListener
from direct_cli.run.signals import Interrupted

_MOST_FAULTS = 50
PATIENT_SECONDS = 1.0  # a replay that takes longer shows its progress
LOGGED_SECONDS = 30.0  # between its lines where stderr is no terminal


@contextlib.contextmanager
def results_stream() -> Iterator[TextIO]:
    """The real stdout. From here on whatever users' code prints, even in C or at exit, goes to stderr."""
    encoding = getattr(sys.stdout, "encoding", "utf-8")
    with writing("the standard output"):
        out = open(os.dup(1), "w", encoding=encoding, errors="replace")  # noqa: SIM115
        os.dup2(2, 1)
    sys.stdout = sys.stderr
    try:
        yield out
    finally:
        with writing("the standard output"), contextlib.suppress(BrokenPipeError):
            out.close()


def show(out: TextIO, text: str) -> None:
    with writing("the standard output"), contextlib.suppress(BrokenPipeError):
        print(printable(text), file=out, flush=True)


def show_json(out: TextIO, document: Any) -> None:
    show(out, json.dumps(document, allow_nan=False))


def note(text: str) -> None:
    _say("Note", "33", text)


def complain(early_end: InputError | RunError | Interrupted) -> int:
    """Say what went wrong, and return its exit code."""
    if isinstance(early_end, Interrupted):
        note("interrupted")
        return early_end.exit_code
    faults = early_end.faults if isinstance(early_end, InputError) else (early_end,)
    for fault in faults[:_MOST_FAULTS]:
        _say("Error", "31", str(fault))
    if len(faults) > _MOST_FAULTS:
        _say("Error", "31", f"and {len(faults) - _MOST_FAULTS} more")
    return 2 if isinstance(early_end, InputError) else 1


def shows_progress(quiet: bool) -> bool:
    return not quiet and sys.stderr.isatty()


class ReplayProgress(ReplayListener):
    """One line that is redrawn on a terminal, and elsewhere a note now and then."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._due: float | None = None
        self._is_drawn = False

    def replaying(self, done: int, total: int) -> None:
        now = time.monotonic()
        self._due = self._due or now + PATIENT_SECONDS
        if done == total:
            self._draw("")
            self._due = None
        elif now >= self._due and not self._quiet:
            text = f"replaying the history: {done:,} of {total:,} rows"
            self._due = now + (PATIENT_SECONDS / 5 if sys.stderr.isatty() else LOGGED_SECONDS)
            self._draw(text) if sys.stderr.isatty() else note(text)

    def _draw(self, text: str) -> None:
        if text or self._is_drawn:
            with contextlib.suppress(OSError):
                print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)
        self._is_drawn = bool(text)


def _say(label: str, colour: str, text: str) -> None:
    coloured = sys.stderr.isatty() and not os.environ.get("NO_COLOR")
    with contextlib.suppress(OSError):  # a closed terminal must not end the run
        print(
            f"\x1b[{colour}m{label}:\x1b[0m" if coloured else f"{label}:",
            printable(text),
            file=sys.stderr,
            flush=True,
        )
