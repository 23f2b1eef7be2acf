"""What the points and commas in a cell may mean. `1,250` has two readings, and `1,25` and `1,250.5` have one."""

import re
from collections.abc import Iterable

from direct_cli.text.numbers import plain_minus, read_number

MARKS = ".,"
OTHER = {".": ",", ",": "."}
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?")
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}


def value_with(cell: str, mark: str) -> float | None:
    """The number in a cell, if `mark` is the decimal one. The other mark may then set off thousands."""
    if mark == "." and (number := read_number(cell)) is not None:
        return number
    cell, other = plain_minus(cell), OTHER[mark]
    if _SPACED.fullmatch(cell):
        cell = re.sub("[ '’]", "", cell)
    elif _GROUPED[other].fullmatch(cell):
        cell = cell.replace(other, "")
    return None if other in cell else read_number(cell.replace(",", "."))


def readings(cell: str, marks: Iterable[str] = MARKS) -> dict[str, float]:
    """The cell's value under each of these decimal marks that makes it a number."""
    return {mark: value for mark in marks if (value := value_with(cell, mark)) is not None}


def is_number(cell: str) -> bool:
    return any(value_with(cell, mark) is not None for mark in MARKS)


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    return {mark for values in map(readings, cells) if len(values) == 1 for mark in values}
