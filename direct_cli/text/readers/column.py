"""The reader `column volts` or `column 2`: a column of a CSV file, or of a table with blanks between its cells."""

import re
from collections.abc import Iterator, Mapping, Sequence

from direct_cli.errors import InputError, quoted
from direct_cli.text.decimal_marks import AmbiguousNumber, MarkRoles, find_mark_roles, is_number, marks_shown
from direct_cli.text.readers.after import phrase
from direct_cli.text.readers.base import Found, KeywordReader, ReaderSpec, Unreadable, check_length, quoted_if_needed
from direct_cli.text.readers.source import Text, Window, last_match
from direct_cli.text.readers.tokens import NUMBER
from direct_cli.text.table_layout import BLANKS, delimiter_of, split
from direct_cli.text.table_rows import TableRow, find_table, rows_of

_MOST_SUGGESTED = 20  # columns by number
_END_BYTES = 1 << 14  # of a large table, from which its last row is read


class Column(KeywordReader):
    """A single value is that of the last row, and a vector takes every row."""

    def __init__(self, spec: ReaderSpec, lengths: Mapping[str, int]) -> None:
        super().__init__(spec, lengths)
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
        window = text.whole if text.is_small or self.length != 1 else self._ends_of(text)
        lines = window.content.split("\n")
        try:
            line, values = self.values_in(lines)
        except Unreadable as error:
            where = f", in the line {quoted(lines[error.line - 1].strip(), 100)}" if error.line else ""
            raise Unreadable(f"{text.name}: {error}{where}") from None
        check_length(len(values), self.length, f"in column {self._which} of {text.name}")
        return [Found(values, window, sum(map(len, lines[:line])) + line)]

    def values_in(self, lines: Sequence[str], is_data: bool = False) -> tuple[int, list[float]]:
        """The line of the first value, from 0, and the values. A [data] file gives all its rows, however many."""
        table = find_table(lines, self._which, is_data)
        column, blocks = table.column, table.blocks()
        chosen = [row for block in blocks for row in block]
        if not is_data and self.length == 1:
            chosen = chosen[-1:]
        elif not is_data and len(chosen) != self.length and len(blocks[-1]) == self.length:
            chosen = blocks[-1]  # the last of several tables, one for each iteration
        own = [row.cells[column] for row in chosen if column < len(row.cells)]
        in_table = marks_shown(cell for row in chosen for cell in row.cells)
        roles = find_mark_roles(own, in_table, table.delimiter, "data" if is_data else "output")
        return chosen[0].line, [self._value(row, column, roles) for row in chosen]

    def _value(self, row: TableRow, column: int, roles: MarkRoles) -> float:
        if column >= len(row.cells) or not (cell := row.cells[column]):
            raise Unreadable(f"column {self._which} has a gap", row.line + 1)
        try:
            value = roles.read(cell)
        except AmbiguousNumber as doubt:
            low, high = sorted((doubt.as_decimal, doubt.as_thousands))
            cause = f"{quoted(cell)} may mean {low:.15g} or {high:.15g}. Write the one that is meant"
            raise Unreadable(cause, row.line + 1) from None
        if value is None:
            raise Unreadable(f"{quoted(cell)} is not a number", row.line + 1)
        return value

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
            heading = located[0].line_at(located[1].start())
        return tail._replace(content="\n".join([heading, *lines]))
