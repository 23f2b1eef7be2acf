"""How a value is read: a line of [outputs] or [data], or the short keys `pattern` and `result`."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from direct_cli.config.syntax.document import unquoted
from direct_cli.errors import Fault, InputError, Place, did_you_mean, quoted
from direct_cli.text.decoding import read_lines
from direct_cli.text.readers.after import After
from direct_cli.text.readers.base import Reader, Unreadable
from direct_cli.text.readers.column import Column
from direct_cli.text.readers.key import Key
from direct_cli.text.readers.pattern import Pattern

READERS = ("after", "pattern", "column", "key")
_USAGE = 'Write after "TEXT", pattern "REGEX", column NAME or key NAME, and then any `in FILE`'
_ENDING = r"(?:\s+skip\s+(?P<skip>[0-9]{1,6}))?(?:\s+in\s+(?P<file>\S.*))?"
_QUOTED = re.compile(rf"""(?P<what>"(?:[^"\\]|\\.)*"|"[^"]*"|'[^']*'){_ENDING}""", re.IGNORECASE)
_BARE = re.compile(rf"""(?P<what>[^"'\s](?:.*?\S)??){_ENDING}""", re.IGNORECASE)
_TYPOGRAPHIC = re.compile(r'^[“„”]([^“”"]*)[”“]')


class ReaderSpec(NamedTuple):
    kind: str
    what: str
    is_quoted: bool
    skip: int
    file: str | None


def parse_source(line: str) -> ReaderSpec:
    if line[:1] in "\"'" and line[-1:] == line[:1]:  # the whole value is quoted, as some editors write it
        line = line[1:-1]
    kind, rest = [*line[:5000].split(maxsplit=1), "", ""][:2]
    if kind.lower() not in READERS:
        raise InputError(f"unknown reader {quoted(kind)}.{did_you_mean(kind, READERS)} {_USAGE}")
    rest = _TYPOGRAPHIC.sub(r'"\1"', rest)
    match = _QUOTED.fullmatch(rest) or _BARE.fullmatch(rest)
    if not match or re.match(r"in\s|.*\sin$", match["what"]):
        raise InputError(f"{quoted(line)} is not whole. {_USAGE}")
    is_quoted = match.re is _QUOTED
    what = match["what"][1:-1] if is_quoted else match["what"]
    if not what.strip():
        raise InputError(f"there is nothing between its quotes. {_USAGE}")
    if match["skip"] and kind.lower() != "after":
        raise InputError("skip goes only with after")
    return ReaderSpec(kind.lower(), what, is_quoted, int(match["skip"] or 0), match["file"] and unquoted(match["file"]))


def reader_for(source: ReaderSpec, lengths: Mapping[str, int]) -> Reader:
    [length] = lengths.values()
    if source.kind == "after":
        return After(source.what.replace('\\"', '"'), length, source.skip)
    if source.kind == "pattern":
        return Pattern(source.what, lengths)
    return Key(source.what, length) if source.kind == "key" else Column(_column(source), length)


def _column(source: ReaderSpec) -> str | int:
    if source.is_quoted or not re.fullmatch(r"-?[0-9]{1,9}", source.what):
        return source.what
    if int(source.what) < 1:
        raise InputError("columns are counted from 1")
    return int(source.what)


def read_column(line: str, folder: Path) -> list[float]:
    source = parse_source(line)
    path = folder / (source.file or "")
    lines = read_lines(path)
    try:
        _, values = Column(_column(source), None).values_in(lines)
    except Unreadable as error:
        raise InputError(Fault(str(error), Place(str(path), error.line))) from None
    for position, value in enumerate(values, 1):
        if math.isnan(value):
            raise InputError(Fault(f"column {source.what} has a gap: its value {position} is NaN", Place(str(path))))
    return values


def inside_evaluation(name: str) -> str:
    path = Path(os.path.normpath(name))
    if path.is_absolute() or path.parts[:1] in ((), ("..",)):
        raise InputError(f"{quoted(name)} is not a file inside the evaluation's own folder. Give a plain name")
    return str(path)
