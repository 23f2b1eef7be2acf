"""Reads the values of [data]. Each becomes an int, a float, a list or text, whichever it looks like."""

import math
import os
import re
from pathlib import Path
from typing import Any

from direct_cli.config.syntax.document import comma_separated, unquoted
from direct_cli.errors import Fault, InputError, Place, quoted
from direct_cli.text.decoding import read_lines
from direct_cli.text.numbers import (
    WHOLE_NUMBER,
    parse_numbers,
    plain_minus,
    read_number,
    refuse_decimal_comma,
    without_brackets,
)

_MOST_DIGITS = 300  # of a datum that stays an int, so that it also fits a float
_COLUMN = re.compile(r"column\s.*\sin\s", re.IGNORECASE)


def read_datum(value: str, folder: Path) -> Any:
    """The value of a line of [data].

    Unquoted text that names a file in `folder` becomes that file's full path, and a table's column becomes a list.
    """
    if _COLUMN.match(value[:5000]):
        return read_column(value, folder)
    if (column := _COLUMN.match(unquoted(value)[:5000])) and re.search(r"\.\w+\W?$", column.string):
        raise InputError(f"quotes make this a text. To read the column, drop them: {unquoted(value)[:200]}")
    if unquoted(value) != value or _names_file(value, folder):
        return _item(value, folder)
    inner = without_brackets(value)
    bracketed = inner != value
    if not bracketed:
        refuse_decimal_comma(value)
    words = inner.replace(",", " ").split()
    if gap := re.search(r"(?:^|,)\s*,", inner) if any(read_number(word) is not None for word in words) else None:
        raise InputError(f"the list has a gap after value {len(comma_separated(inner[: gap.start()]))}")
    if len(words) > 1 and all(read_number(word) is not None for word in words):
        parse_numbers(inner)
        return [_item(word, folder) for word in words]
    if bracketed or "," in value:
        return [_item(item, folder) for item in comma_separated(inner)]
    return _item(value, folder)


def _item(text: str, folder: Path) -> int | float | str:
    if unquoted(text) != text:
        return unquoted(text)
    if WHOLE_NUMBER.fullmatch(plain := plain_minus(text)) and len(plain.lstrip("+-")) <= _MOST_DIGITS:
        return int(plain)
    if (number := read_number(text)) is None:
        return os.path.abspath(folder / text) if _names_file(text, folder) else text
    if math.isinf(number) and "inf" not in text.lower():
        raise InputError(f"{quoted(text)} is too large for a number")
    return number


def _names_file(text: str, folder: Path) -> bool:
    looks_like_path = bool(re.search(r"[./\\]", text)) and read_number(text) is None
    return looks_like_path and os.path.isfile(folder / text)


def place_of_infinity(value: str, folder: Path) -> Place | None:
    """The line of the first infinite value, if the datum is a table's column."""
    values, places = _column_with_places(value, folder) if _COLUMN.match(value[:5000]) else ([], [])
    return next((place for number, place in zip(values, places, strict=True) if math.isinf(number)), None)


def read_column(line: str, folder: Path) -> list[float]:
    """The values of a datum such as `column volts in lab.csv`."""
    return _column_with_places(line, folder)[0]


def _column_with_places(line: str, folder: Path) -> tuple[list[float], list[Place]]:
    from direct_cli.text.readers.base import Unreadable
    from direct_cli.text.readers.column import Column
    from direct_cli.text.readers.keywords import parse_source

    spec = parse_source(line)
    path = folder / unquoted(spec.file or "")
    lines = read_lines(path)
    try:
        cells = Column(spec, {}).data_in(lines)
    except Unreadable as error:
        raise InputError(Fault(str(error), Place(str(path), error.line))) from None
    places = [Place(str(path), number + 1) for number in cells.lines]
    for position, (value, place) in enumerate(zip(cells.values, places, strict=True), 1):
        if math.isnan(value):
            raise InputError(Fault(f"column {spec.argument} has a gap: its value {position} is NaN", place))
    return cells.values, places
