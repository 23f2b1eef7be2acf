"""The cells of a table: what divides them, and the numbers that they hold."""

import csv
import re
from collections.abc import Callable, Iterable, Sequence

from direct_cli.errors import quoted
from direct_cli.text.decimal_marks import MARKS, is_number, marks_shown, readings
from direct_cli.text.readers.base import Unreadable

BLANKS = " "  # as a delimiter: any run of spaces and tabs
# On a tie the comma loses, since in `1,5;2,5` it is decimal.
_DELIMITERS = (";", "\t", "|", BLANKS, ",")
_SAMPLE = 200  # lines from each end of a table that decide its delimiter


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, less any empty ones at its end."""
    if delimiter == BLANKS:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)] if '"' in line else line.split()
    if delimiter == "|":
        line = line.strip().removeprefix("|")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else None
    except csv.Error:
        cells = None
    cells = [cell.strip() for cell in cells or line.split(delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def delimiter_of(lines: Sequence[str]) -> str:
    """The delimiter that gives most numbers. Lines that it leaves mostly words, such as titles, do not count."""
    sample = lines if len(lines) <= 2 * _SAMPLE else [*lines[:_SAMPLE], *lines[-_SAMPLE:]]

    def score(delimiter: str) -> int:
        rows = [split(line, delimiter) for line in sample]
        counts = [(sum(map(is_number, row)), len(row)) for row in rows]
        if delimiter == BLANKS:
            return sum(numbers for numbers, cells in counts if 2 * numbers > cells or numbers == cells - 1)
        return sum(numbers for numbers, cells in counts if cells > 1)

    best = max(_DELIMITERS, key=score)
    return best if score(best) else BLANKS


def number_reader(own: Sequence[str], table: Iterable[str], delimiter: str, is_sheet: bool) -> Callable[[str], float]:
    """Reads the cells of one column. `1,250` means what the other cells of the column, or of the table, show."""
    marks = marks_shown(own) or marks_shown(table)
    if not marks and not is_sheet:
        marks = {"," if any("," in cell for cell in own) else "."}  # programs seldom group their digits
    elif not marks and delimiter != ";" and not any("," in cell for cell in own):
        marks = {"."}

    def read(cell: str) -> float:
        values = set(readings(cell, marks or MARKS).values())
        if len(values) != 1 and not all(value != value for value in values):
            low, high = sorted(values)
            raise Unreadable(f"{quoted(cell)} may mean {low:.15g} or {high:.15g}. Write the one that is meant")
        if not values:
            raise Unreadable(f"{quoted(cell)} is not a number")
        return values.pop()

    return read
