"""Every error that is shown to a user without a traceback of ours."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

DISK_FULL = (errno.ENOSPC, errno.EDQUOT)  # the second is a full quota


class Infeasible(Exception):
    """Raise this in an objective to say that it has no value at this point."""


@dataclass(frozen=True)
class Place:
    """Where a value was written: a file and line, or something like `--set`."""

    source: str
    line: int | None = None

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with the input. The cause ends with the likely fix, where there is one."""

    cause: str
    place: Place | None = None

    def __str__(self) -> str:
        return self.cause if self.place is None else f"{self.place}: {self.cause}"


class InputError(ValueError):
    """Bad usage or a bad file (exit code 2)."""

    def __init__(self, *faults: Fault | str) -> None:
        super().__init__(*faults)
        self.faults = tuple(Fault(fault) if isinstance(fault, str) else fault for fault in faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class RunError(Exception):
    """The run cannot go on, though its input was sound (exit code 1)."""


class ObjectiveError(RunError):
    """A fault in the user's objective. The message holds the point and the user's own traceback."""


@contextmanager
def writing(path: object) -> Iterator[None]:
    """Turn a failure to write, such as a full disk, into a RunError that names the file."""
    try:
        yield
    except OSError as error:
        raise RunError(f"{path} cannot be written: {error.strerror or error}") from None


def check_writable(path: Path) -> None:
    """Find out before a long run that its output cannot be written. An existing file is left as it is."""
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        is_new = not path.exists()
        path.open("a").close()
        if is_new:
            path.unlink()


@contextmanager
def about(subject: str, place: Place | None = None) -> Iterator[None]:
    """Put the subject, such as the name of a key, before the message of an InputError from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(Fault(f"{subject}: {error}", place)) from None


class Faults:
    """Collects faults, so that all of them are reported at once."""

    def __init__(self) -> None:
        self.found: list[Fault] = []

    def add(self, cause: str, place: Place | None = None) -> None:
        self.found.append(Fault(cause, place))

    @contextmanager
    def at(self, place: Place | None, subject: str = "") -> Iterator[None]:
        """Collect an InputError from the block. Faults with no place of their own get this one."""
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                self.add(f"{subject}: {fault.cause}" if subject else fault.cause, fault.place or place)

    def raise_any(self) -> None:
        """Raise the faults file by file, in the order of their lines."""
        places = [fault.place or Place("") for fault in self.found]
        sources = list(dict.fromkeys(place.source for place in places))
        order = sorted((sources.index(p.source), p.line or 0, row) for row, p in enumerate(places))
        if order:
            raise InputError(*dict.fromkeys(self.found[row] for _, _, row in order))


def did_you_mean(word: str, known: Iterable[str], most: int = 3) -> str:
    """A sentence, with a leading space, that offers the nearest known words; empty if none is near."""
    from difflib import get_close_matches

    by_lower_case = {name.lower(): name for name in known}
    near = get_close_matches(word[:100].lower(), by_lower_case, n=most)
    return f" Did you mean {' or '.join(by_lower_case[name] for name in near)}?" if near else ""


def quoted(text: object, limit: int = 60) -> str:
    """A user's text for a message: in quotes, on one line, and cut short if long."""
    whole = str(text)
    return repr(whole if len(whole) <= limit else whole[:limit] + "…")


def missing_extra(feature: str, package: str, extra: str) -> InputError:
    return InputError(
        f"{feature} needs the package {package}. Install it with: python -m pip install {package}"
        f' (or, in a checkout of direct: python -m pip install ".[{extra}]")'
    )
