"""The numbers in a table's cells, and what their points and commas mean.

`1,25` and `1,250.5` have one reading each, but `1,250` has two. Only the other cells can show which one is meant.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Literal, NamedTuple

from direct_cli.text.numbers import (
    DIGITS,
    GROUP_SPACES,
    MARKS,
    exponent,
    fraction,
    grouped,
    plain_minus,
    read_number,
    sign,
)

# What a table holds: a program's output, a [data] file, or evaluations that a person may have typed.
TableKind = Literal["output", "data", "evaluations"]

_OTHER = {".": ",", ",": "."}
_SPACED = re.compile(f"{sign()}?{grouped(GROUP_SPACES, leading_zero=True)}(?:{fraction(MARKS)})?")
_GROUPED = {
    mark: re.compile(f"{sign()}?{grouped(_OTHER[mark])}(?:{fraction(mark, may_be_empty=True)})?") for mark in MARKS
}
# Nearly every cell of a large file is like this. It has one reading, and `float` gives it.
PLAIN = re.compile(f"(?!{_GROUPED[','].pattern}$){sign()}?{DIGITS}(?:{fraction()})?(?:{exponent('e')})?")
_HAS_SEPARATOR = re.compile(f"[{MARKS}{GROUP_SPACES}]")


def _value_with(cell: str, mark: str) -> float | None:
    """The number in a cell, if `mark` is the decimal one. The other mark may then separate thousands."""
    cell = plain_minus(cell)
    if _SPACED.fullmatch(cell):
        cell = re.sub(f"[{GROUP_SPACES}]", "", cell)
    elif _GROUPED[mark].fullmatch(cell):
        cell = cell.replace(_OTHER[mark], "")
    return None if _OTHER[mark] in cell else read_number(cell.replace(",", "."))


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    if PLAIN.fullmatch(cell):
        return dict.fromkeys("." if "." in cell else MARKS, float(cell))
    return {mark: value for mark in MARKS if (value := _value_with(cell, mark)) is not None}


def is_number(cell: str) -> bool:
    return read_number(cell) is not None or bool(_HAS_SEPARATOR.search(cell) and readings(cell))


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    return {mark for values in map(readings, cells) if len(values) == 1 for mark in values}


class AmbiguousNumber(Exception):
    """A cell such as `1,250`, in a table that does not show what its `mark` means."""

    def __init__(self, mark: str, as_decimal: float, as_thousands: float) -> None:
        self.mark, self.as_decimal, self.as_thousands = mark, as_decimal, as_thousands


class MarkRoles(NamedTuple):
    """The marks that may be decimal in one column, and those that may separate thousands."""

    decimal: Collection[str]
    thousands: Collection[str]

    def read(self, cell: str) -> float | None:
        """The value, which may be infinite or NaN, or None if the cell is no number."""
        values = readings(cell)
        mark = "." if "." in cell else ","
        if len(values) < 2 or mark not in cell:
            return next(iter(values.values()), None)
        if (mark in self.decimal) == (mark in self.thousands):
            raise AmbiguousNumber(mark, values[mark], values[_OTHER[mark]])
        return values[mark if mark in self.decimal else _OTHER[mark]]


def find_mark_roles(column: Sequence[str], in_table: Collection[str], delimiter: str, kind: TableKind) -> MarkRoles:
    """What a column's cells show, or failing that `in_table`, which has the decimal marks of the whole table."""
    own = marks_shown(column)
    has_comma = any("," in cell for cell in column)
    # A semicolon is the delimiter of the countries that write a decimal comma, so a point needs proof there.
    point_is_usual = delimiter != ";"
    if kind == "evaluations":
        # People mix the conventions, so a mark separates thousands only in a column where another cell shows that.
        if "," in in_table:
            decimal = set() if "." in own else {","}
        else:
            decimal = {"."} if point_is_usual or "." in own else set()
        thousands = {mark for mark in MARKS if _OTHER[mark] in marks_shown(cell for cell in column if mark in cell)}
        return MarkRoles(decimal, thousands - own)
    if own or in_table:
        decimal = own or set(in_table)
    elif kind == "output":  # programs seldom group their digits
        decimal = {"," if has_comma else "."}
    else:
        decimal = {"."} if point_is_usual and not has_comma else set()
    return MarkRoles(decimal, {_OTHER[mark] for mark in decimal})
