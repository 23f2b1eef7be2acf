"""For a value that was not found: the likeliest lines, and what would read each."""

import re
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher
from typing import Any, NamedTuple

from direct_cli.text.decimal_marks import is_number
from direct_cli.text.readers.after import After
from direct_cli.text.readers.base import Found, Reader, Unreadable
from direct_cli.text.readers.column import Column
from direct_cli.text.readers.key import Key, documents_in
from direct_cli.text.readers.source import Text
from direct_cli.text.readers.tokens import NUMBER
from direct_cli.text.table_layout import delimiter_of, split

MOST_LINES = 2000  # from the end of each file
MOST_TRIED = 40


class Hint(NamedTuple):
    reader: str  # as it is written under [outputs]
    text: Text
    found: Found
    is_alike: bool  # its label resembles what was looked for


class _Candidate(NamedTuple):
    label: str
    written: str
    reader: Reader
    text: Text


def hints_for(words: Iterable[str], length: int, texts: Iterable[Text], most: int = 3) -> list[Hint]:
    """Readers that do give `length` values, those first whose label is most like one of the `words`."""
    wanted = [word.casefold() for word in words]
    candidates = [candidate for text in texts for candidate in _candidates(text, length)]
    candidates.reverse()  # among equals, the later line is the likelier
    hints: list[Hint] = []
    for label, written, reader, text in sorted(candidates, key=lambda c: -_likeness(wanted, c.label))[:MOST_TRIED]:
        try:
            [found] = reader.read(text)
        except Unreadable:
            continue
        if all(
            (hint.text, hint.found.position, hint.found.values) != (text, found.position, found.values)
            for hint in hints
        ):
            line = written if text.name == "stdout" else f"{written} in {_plain(text.name)}"
            hints.append(Hint(line, text, found, _likeness(wanted, label) > 0))
        if len(hints) == most:
            break
    return hints


def _likeness(wanted: list[str], label: str) -> float:
    label = label.casefold()
    parts = [part for part in (label, *re.findall(r"[^\W_]+", label)) if len(part) > 2 or part in wanted]
    ratios = (SequenceMatcher(None, word, part).ratio() - 0.1 * (part != label) for word in wanted for part in parts)
    best = max(ratios, default=0.0)
    return best if best > 0.6 else 0.0


def _candidates(text: Text, length: int) -> Iterator[_Candidate]:
    window = text.tail()
    if "\0" in window.content:
        return
    lines = [line[:500] for line in window.content.split("\n")[-MOST_LINES:]]
    for label in dict.fromkeys(_labels(lines)):
        yield _Candidate(label, f'after "{label}"', After(label, length), text)
    delimiter = delimiter_of(lines)
    rows = [split(line, delimiter) for line in lines]
    for number in range(1, min(max((len(row) for row in rows if all(map(is_number, row))), default=0), 20) + 1):
        yield _Candidate("", f"column {number}", Column(number, length), text)
    for heading in dict.fromkeys(_headings(lines, delimiter)):
        yield _Candidate(heading, f"column {_plain(heading)}", Column(heading, length), text)
    try:
        for _, document in documents_in(window, text.name)[-1:]:
            for path in _paths(document, ""):
                yield _Candidate(path, f"key {_plain(path)}", Key(path, length), text)
    except Unreadable:
        pass


def _labels(lines: list[str]) -> Iterator[str]:
    """The words before each number, and the first words of each heading."""
    for line in lines:
        for part in NUMBER.split(line):
            words = part.rpartition(",")[2].strip(" \t=:;|").split()
            if words and '"' not in part and re.search(r"[^\W\d]", part):
                yield " ".join(words[:2] if len(words) > 4 else words)


def _headings(lines: list[str], delimiter: str) -> Iterator[str]:
    for at, line in enumerate(lines):
        below = [split(each, delimiter) for each in lines[at + 1 : at + 4]]
        if not NUMBER.search(line) and any(len(row) > 1 and all(map(is_number, row)) for row in below):
            yield from filter(None, split(line, delimiter if delimiter in line else " "))


def _paths(value: Any, path: str, depth: int = 0) -> Iterator[str]:
    if isinstance(value, dict) and depth < 8:
        for name, item in list(value.items())[:200]:
            if name and all(name.split(".")):
                yield from _paths(item, f"{path}.{name}" if path else name, depth + 1)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield from _paths(value[0], path, depth + 1)
    elif path:
        yield path


def _plain(word: str) -> str:
    return f'"{word}"' if re.search(r"\s|^\d+$", word) else word
