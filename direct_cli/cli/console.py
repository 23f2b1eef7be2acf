"""Results go to stdout, and all else to stderr."""

import contextlib
import json
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from direct_cli.errors import InputError, RunError, writing
from direct_cli.report.text import printable
from direct_cli.run.signals import Interrupted

_MOST_FAULTS = 50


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


def _say(label: str, colour: str, text: str) -> None:
    coloured = sys.stderr.isatty() and not os.environ.get("NO_COLOR")
    with contextlib.suppress(OSError):  # a closed terminal must not end the run
        print(
            f"\x1b[{colour}m{label}:\x1b[0m" if coloured else f"{label}:", printable(text), file=sys.stderr, flush=True
        )
