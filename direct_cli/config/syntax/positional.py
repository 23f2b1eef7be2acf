"""The files of DIRECT 2.0: one value a line. Each becomes the document that a keyed file would give."""

import contextlib
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from direct_cli.config.locate import near_problem
from direct_cli.config.syntax.document import Document, Entry, Section
from direct_cli.errors import Fault, Faults, InputError, Place, about
from direct_cli.functions.catalogue import BUILTINS
from direct_cli.problem.variables.collection import read_count
from direct_cli.text.decoding import read_lines
from direct_cli.text.numbers import parse_number, read_number
from direct_cli.values import whole

NAME_COLUMNS = 40
SETTINGS = ("eps", "maxf", "maxT", "algmethod", "fglper", "volper", "sigmaper")
NUMBERED_BUILTINS = (
    *("constant", "linear", "quadratic", "gomez3_v2", "branin", "shekel5", "shekel7", "shekel10"),
    *("hartman3", "hartman6", "goldprice", "sixhump", "shubert"),
)
_KEYED_LINE = re.compile(r"\[.*\]|[^\W\d][\w.]*\s*[=:]")
_HEADING = re.compile(r"\[\s*(?:variables|objective|direct)\s*\]", re.IGNORECASE)
T = TypeVar("T")


def is_positional(lines: Sequence[str]) -> bool:
    """Whether a file has DIRECT 2.0's format. Its first line is a title, and so may look like a key."""
    content = [line.strip() for line in lines if _has_content(line)]
    if content and _HEADING.match(content[0]):
        return False
    if len(content) == 1:
        return read_number(content[0].split()[0]) is not None
    return bool(content) and not any(map(_KEYED_LINE.match, content[1:]))


def _has_content(line: str) -> bool:
    return line.strip()[:1] not in ("", "#", ";")


class _LineReader:
    """Hands out the lines that have content, one for each value, and remembers where the last one stood."""

    def __init__(self, lines: Sequence[str], path: Path) -> None:
        self._lines = ((number, line) for number, line in enumerate(lines, 1) if _has_content(line))
        self.place = Place(str(path), 0)

    def line(self, key: str) -> str:
        number, line = next(self._lines, ((self.place.line or 0) + 1, None))
        self.place = Place(self.place.source, number)
        if line is None:
            cause = f"{key} is missing. In DIRECT 2.0's format each value has a line of its own"
            raise InputError(Fault(cause, self.place))
        return line

    def entry(self, key: str) -> Entry:
        return Entry(key, self.line(key).split()[0].rstrip(","), self.place)

    def value(self, key: str, read: Callable[[str], T]) -> T:
        """Read a value such as n, which says how to read the next lines. A fault in it therefore ends the reading."""
        text = self.entry(key).text
        with about(key, self.place):
            return read(text)


def settings_entries(lines: Sequence[str], path: Path) -> list[Entry]:
    return [*map(_LineReader(lines, path).entry, SETTINGS), _soft_budget(path)]


def main_document(lines: Sequence[str], path: Path) -> Document:
    reader = _LineReader(lines, path)
    return Document([Section("", Place(str(path)), [reader.entry("settings"), reader.entry("problem")])])


def listed_problems(path: Path) -> list[str]:
    """The file names of `problems.ini`."""
    reader = _LineReader(read_lines(path), path)
    count = reader.value("the count", whole(0))
    return [reader.entry(f"the file of problem {number}").text for number in range(count)]


def number_of(problem: Path) -> int | None:
    """The problem's place in the `problems.ini` near it, if it has one."""
    index = near_problem(problem, "problems.ini")
    with contextlib.suppress(ValueError):
        return listed_problems(index).index(problem.name) if index else None
    return None


def problem_document(lines: Sequence[str], path: Path, faults: Faults) -> Document:
    reader, whole_file = _LineReader(lines, path), Place(str(path))
    name = Entry("name", reader.line("the name")[:NAME_COLUMNS].strip(), reader.place)
    n = reader.value("n", read_count)
    fglobal = reader.entry("fglobal")
    bounds = [reader.entry(f"the {side} bound of x{i + 1}") for side in ("lower", "upper") for i in range(n)]
    before = len(faults.found)
    for bound in bounds:
        with faults.at(bound.place, bound.key):
            parse_number(bound.text)
    if len(faults.found) > before:
        faults.raise_any()
    variables = [Entry(f"x{i + 1}", f"{bounds[i].text}, {bounds[n + i].text}", bounds[i].place) for i in range(n)]
    builtin = _builtin_for(path)
    sections = [
        Section("", whole_file, [name, fglobal]),
        Section("variables", whole_file, variables),
        Section("objective", whole_file, [Entry("builtin", builtin, name.place)]),
    ]
    document = Document(sections, implied=[_soft_budget(path)])
    if not re.sub(r"[^a-z]", "", name.text.lower()).startswith(builtin[:4]):  # the title suggests another function
        document.notes.append(
            f"{path} names no function, so the built-in `{builtin}` runs, by the file's name or its number in"
            " problems.ini. For a routine of your own, write a keyed file with `library` under [objective]"
        )
    return document


def _soft_budget(path: Path) -> Entry:
    return Entry("budget", "soft", Place(f"{path}, by its format"))


def _builtin_for(path: Path) -> str:
    index = near_problem(path, "problems.ini")
    numbered = dict(zip(listed_problems(index) if index else (), NUMBERED_BUILTINS, strict=False))
    spelt = "gomez3_v2" if path.stem.lower() == "gomez3" else path.stem.lower()
    if path.name not in numbered and spelt not in BUILTINS:
        cause = (
            "a file in DIRECT 2.0's format names no function, and neither its number in problems.ini nor its"
            " name is that of a built-in. Write a keyed file with an [objective]: `direct new` starts one"
        )
        raise InputError(Fault(cause, Place(str(path), 1)))
    return numbered.get(path.name, spelt)
