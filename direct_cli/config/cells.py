"""Numbers in the cells of a sheet, with a decimal point or comma and perhaps with thousands marked."""

import re
from collections.abc import Sequence

from direct_cli.errors import InputError, quoted
from direct_cli.numerals import plain_minus, read_number

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(rf"[+-]?[1-9]\d{{0,2}}([.,' ’])\d{{3}}(?:\1\d{{3}})*(?:(?!\1)([.,])\d*)?{_EXPONENT}")
_WITH_COMMA = re.compile(rf"[+-]?\d*,\d+{_EXPONENT}")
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
        marks = {*map(decimal_mark, others), *("." for cell in plain if "." in cell)}
        grouped = [match for cell in others if not _AMBIGUOUS.fullmatch(cell) and (match := _GROUPED.fullmatch(cell))]
        groupers = {match[1] for match in grouped}
        self._decimal = {
            ".": not has_decimal_commas and (delimiter != ";" or "." in marks),
            ",": has_decimal_commas and "." not in marks,
        }
        self._grouping = {mark: mark in groupers and mark not in marks for mark in ".,"}

    def read(self, cell: str) -> float:
        """The value may be infinite or NaN."""
        if _PLAIN.fullmatch(cell):  # nearly every cell of a large file, and it can mean only one thing
            return float(cell)
        text = plain_minus(cell)
        if ambiguous := _AMBIGUOUS.fullmatch(text):
            mark = ambiguous[1]
            if self._decimal[mark] == self._grouping[mark]:
                small, large = float(text.replace(",", ".")), text.replace(mark, "")
                raise InputError(f"{quoted(cell)} may be {small:g} or {large}. Write {text}0 or {large}")
            text = text.replace(mark, "." if self._decimal[mark] else "")
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "").replace(",", ".")
        elif _WITH_COMMA.fullmatch(text):
            text = text.replace(",", ".")
        if (number := read_number(text)) is None:
            raise InputError(f"{quoted(cell)} is not a number" if cell else "a number is missing")
        return number


def decimal_mark(cell: str) -> str | None:
    """The mark that this cell proves to be the decimal one, if any."""
    text = plain_minus(cell)
    if _AMBIGUOUS.fullmatch(text):
        return None
    if grouped := _GROUPED.fullmatch(text):
        return grouped[2] or {".": ",", ",": "."}.get(grouped[1])
    if _WITH_COMMA.fullmatch(text):
        return ","
    return "." if "." in text and read_number(text) is not None else None
