"""The cells of a sheet of evaluations. People type these, so a doubtful number needs more proof than a program's."""

import re
from collections.abc import Sequence

from direct_cli.errors import InputError, quoted
from direct_cli.text.decimal_marks import MARKS, OTHER, marks_shown, readings
from direct_cli.text.numbers import plain_minus

_PLAIN = re.compile(r"-?(?:[0-9]+|0\.[0-9]+|[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,}))(?:[eE][+-]?[0-9]+)?")
# What people and spreadsheets put where there is no result.
_NO_VALUE = re.compile(r"#[\w/]+[!?]?|err:\d+|n[./]?a\.?|none|null|nil|fail(?:ed)?|error|[-—]+", re.IGNORECASE)


def says_no_value(cell: str) -> bool:
    return not _PLAIN.fullmatch(cell) and bool(_NO_VALUE.fullmatch(plain_minus(cell)))


class NumberColumn:
    """Reads the cells of one column. `1.500` and `1,500` are read only where the sheet shows what they mean."""

    def __init__(self, cells: Sequence[str], delimiter: str, has_decimal_commas: bool) -> None:
        """`has_decimal_commas` is about the whole sheet."""
        plain, others = list[str](), list[str]()
        for cell in cells:
            (plain if _PLAIN.fullmatch(cell) else others).append(cell)
        marks = marks_shown(others) | {"." for cell in plain if "." in cell}
        groupers = {mark for mark in MARKS if OTHER[mark] in marks_shown(cell for cell in others if mark in cell)}
        self._decimal = {
            ".": not has_decimal_commas and (delimiter != ";" or "." in marks),
            ",": has_decimal_commas and "." not in marks,
        }
        self._grouping = {mark: mark in groupers and mark not in marks for mark in MARKS}

    def read(self, cell: str) -> float:
        """The value may be infinite or NaN."""
        if _PLAIN.fullmatch(cell):  # nearly every cell of a large file, and it can mean only one thing
            return float(cell)
        if not (values := readings(cell)):
            raise InputError(f"{quoted(cell)} is not a number" if cell else "a number is missing")
        mark = next((mark for mark in MARKS if mark in cell), None)
        if mark is None or len(values) == 1:
            return values.popitem()[1]
        if self._decimal[mark] == self._grouping[mark]:
            text = plain_minus(cell)
            large = text.replace(mark, "")
            raise InputError(f"{quoted(cell)} may be {values[mark]:g} or {large}. Write {text}0 or {large}")
        return values[mark if self._decimal[mark] else OTHER[mark]]
