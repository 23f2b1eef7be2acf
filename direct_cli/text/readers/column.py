"""The reader `column volts` or `column 2`: a column of a CSV file, or of a table with blanks between its cells."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from direct_cli.errors import InputError, quoted
from direct_cli.text.decimal_marks import AmbiguousNumber, MarkRoles, find_mark_roles, is_number, marks_shown
from direct_cli.text.readers.after import phrase, text_is_missing
from direct_cli.text.readers.base import (
    Found,
    KeywordReader,
    ReaderSpec,
    Unreadable,
    check_length,
    check_units,
    in_line,
    quoted_if_needed,
)
from direct_cli.text.readers.notations import scaled
from direct_cli.text.readers.source import Text, Window, last_match
from direct_cli.text.readers.tokens import NUMBER
from direct_cli.text.table_below import end_of_first_table
from direct_cli.text.table_headings import find_table, unit_above
from direct_cli.text.table_layout import BLANKS, delimiter_of, split
from direct_cli.text.table_rows import Table, TableRow, rows_of
from direct_cli.text.units import is_unit, split_quantity

_MOST_SUGGESTED = 20  # columns by number
_END_BYTES = 1 << 14  # of a large table, from which its last row is read


class Cells(NamedTuple):
    """What was read from a column."""

    values: list[float]
    lines: list[int]  # of each value, from 0
    units: list[str]


class Column(KeywordReader):
    """A single value is that of the last row, and a vector takes every row."""

    takes_after = True

    def __init__(self, spec: ReaderSpec, lengths: Mapping[str, int]) -> None:
        super().__init__(spec, lengths)
        self._title = spec.below and spec.below.replace('\\"', '"')  # the text above the table
        is_position = not spec.is_quoted and re.fullmatch(r"-?[0-9]{1,9}", spec.argument)
        self._which = int(spec.argument) if is_position else spec.argument  # a number from 1, or a heading
        if is_position and int(spec.argument) < 1:
            raise InputError("columns are counted from 1")

    @classmethod
    def suggestions(cls, text: Text, lines: list[str]) -> Iterator[tuple[str, str]]:
        """The number of each column, and the words of each line that stands just above rows of numbers."""
        delimiter = delimiter_of(lines)
        widths = [len(row) * all(map(is_number, row)) for row in (split(line, delimiter) for line in lines)]
        for number in range(1, min(max(widths, default=0), _MOST_SUGGESTED) + 1):
            yield "", str(number)
        for at, line in enumerate(lines):
            if any(width > 1 for width in widths[at + 1 : at + 4]) and not NUMBER.search(line):
                for heading in filter(None, split(line, delimiter if delimiter in line else BLANKS)):
                    yield heading, quoted_if_needed(heading)

    def read(self, text: Text) -> list[Found]:
        if self._title:
            window, first = self._below_title(text, self._title)
        else:
            window, first = text.whole if text.is_small or self.length != 1 else self._ends_of(text), 0
        lines = window.content[first:].split("\n")
        try:
            cells = self._cells_of_first_table(lines) if self._title else self._cells(lines)
        except Unreadable as error:
            cause = f"{text.name}: {error}"
            raise in_line(cause, lines[error.line - 1]) if error.line else Unreadable(cause) from None
        check_length(len(cells.values), self.length, f"in column {self._which} of {text.name}")
        position = first + sum(map(len, lines[: cells.lines[0]])) + cells.lines[0]
        is_headless = window.offset and not self._title and isinstance(self._which, int)  # its unit is out of sight
        values = scaled(cells.values, window.content, position)
        return [check_units(Found(values, window, position, () if is_headless else cells.units))]

    def data_in(self, lines: Sequence[str]) -> Cells:
        """All the rows of a [data] file, however many."""
        if not self._title:
            return self._cells(lines, is_data=True)
        title = phrase(self._title)
        if (start := max((at for at, line in enumerate(lines) if title.search(line)), default=None)) is None:
            raise Unreadable(f"it does not have the text {quoted(self._title)}")
        try:
            cells = self._cells_of_first_table(lines[start:], is_data=True)
        except Unreadable as error:
            raise Unreadable(str(error), start + (error.line or 1)) from None
        return cells._replace(lines=[start + line for line in cells.lines])

    def _cells_of_first_table(self, lines: Sequence[str], is_data: bool = False) -> Cells:
        """The title is the first of these lines."""
        return self._cells(["", *lines[1 : end_of_first_table(lines)]], is_data)

    def _cells(self, lines: Sequence[str], is_data: bool = False) -> Cells:
        table = find_table(lines, self._which, is_data)
        column, blocks = table.column, table.blocks()
        if not is_data and self.length == 1:
            table.refuse_odd_last_row(blocks[-1][-1])
            blocks = blocks[-1:]
        elif not is_data and sum(map(len, blocks)) != self.length and len(blocks[-1]) == self.length:
            blocks = blocks[-1:]  # the last of several tables, one for each iteration
        chosen = [row for block in blocks for row in block]
        if not is_data:
            _refuse_cut_row(chosen, lines, table)
            chosen = chosen[-1:] if self.length == 1 else chosen
        own = [row.cells[column] for row in chosen if column < len(row.cells)]
        in_table = marks_shown(cell for row in chosen for cell in row.cells)
        roles = find_mark_roles(own, in_table, table.delimiter, "data" if is_data else "output")
        values = [self._value(row, table, roles) for row in chosen]
        above = unit_above(lines, blocks[0][0], table)
        return Cells(values, [row.line for row in chosen], [_unit_in_row(row, column, above) for row in chosen])

    def _value(self, row: TableRow, table: Table, roles: MarkRoles) -> float:
        if table.column >= len(row.cells) or not (cell := row.cells[table.column]):
            raise Unreadable(f"column {self._which} has a gap", row.line + 1)
        try:
            value = roles.read(cell)
            if value is None and not table.is_data:
                value = roles.read(split_quantity(cell)[0])
        except AmbiguousNumber as doubt:
            low, high = sorted((doubt.as_decimal, doubt.as_thousands))
            cause = f"{quoted(cell)} may mean {low:.15g} or {high:.15g}. Write the one that is meant"
            raise Unreadable(cause, row.line + 1) from None
        if value is None:
            raise Unreadable(f"{quoted(cell)} is not a number", row.line + 1)
        return value

    def _below_title(self, text: Text, title: str) -> tuple[Window, int]:
        """A window that reaches to the end of the table, and where the title's line begins in it."""
        if (located := last_match(phrase(title), text, is_phrase=True)) is None:
            raise text_is_missing(text, title)
        window, match = located
        first, reach = window.content.rfind("\n", 0, match.start()) + 1, _END_BYTES
        while True:
            if len(window.content) < first + reach and not window.is_last:
                window = text.window(window.offset, window.offset + 4 * (first + reach))
            if len(window.content) <= first + reach and window.is_last:
                return window, first
            part = window.content[: first + reach].rpartition("\n")[0]
            try:
                has_end = end_of_first_table(part[first:].split("\n")) is not None
            except Unreadable:
                has_end = True  # reading it will say why
            if has_end:
                return window._replace(content=part), first
            reach *= 8

    def _ends_of(self, text: Text) -> Window:
        """The last rows of a large table at the end of a file, under their header. For any other file, all of it."""
        tail = text.window(text.size - _END_BYTES, text.size)
        lines = tail.content.split("\n")[1:]
        rows = rows_of(lines, delimiter_of(lines))[:10]
        if len(rows) < 10 or len({row.numeric for row in rows}) > 1 or not all(rows[0].numeric):
            return text.whole
        heading = ""
        if isinstance(self._which, str) and self._which not in tail.content:
            if not (located := last_match(phrase(self._which), text, is_phrase=True)):
                return text.whole
            start = located[1].start()
            heading = located[0].line_at(start)
            below = located[0].content[start : start + _END_BYTES].split("\n")[1:2]
            heading += "".join(f"\n{units}" for units in below if not NUMBER.search(units))
        return tail._replace(content="\n".join([heading, *lines]))


def _refuse_cut_row(rows: list[TableRow], lines: Sequence[str], table: Table) -> None:
    """Refuse a value at the very end of a file, in a row that lacks its later cells. It may lack digits too."""
    last, width = rows[-1], len(rows[-2].cells) if len(rows) > 1 else len(table.header)
    is_at_the_end = last.line == len(lines) - 1 and lines[-1].endswith(last.cells[-1])
    if is_at_the_end and table.column + 1 == len(last.cells) < width:
        raise Unreadable("the last row is cut off", last.line + 1)


def _unit_in_row(row: TableRow, column: int, above: str) -> str:
    """The unit in the value's cell or the next one, and otherwise the one `above` the column."""
    beside = row.cells[column + 1] if row.numeric[column + 1 : column + 2] == (False,) else ""
    if row.cells[column][-1] not in "0123456789" and (unit := split_quantity(row.cells[column])[1]):
        return unit
    return beside if is_unit(beside) or not above else above
