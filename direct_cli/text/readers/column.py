"""The reader `column volts` or `column 2`: a column of a CSV file, or of a table with blanks between its cells."""

from collections.abc import Sequence

from direct_cli.errors import quoted
from direct_cli.text.decimal_marks import AmbiguousNumber, MarkRoles, find_mark_roles, marks_shown
from direct_cli.text.readers.after import phrase
from direct_cli.text.readers.base import Found, Unreadable, check_length
from direct_cli.text.readers.source import Text, Window, last_match
from direct_cli.text.table_layout import delimiter_of
from direct_cli.text.table_rows import TableRow, find_table, rows_of

_END_BYTES = 1 << 14  # of a large table, from which its last row is read


class Column:
    def __init__(self, which: str | int, length: int | None = 1) -> None:
        """`which` is a heading, or a number from 1. One value is that of the last row. A sheet has no `length`."""
        self._which, self._length = which, length

    def read(self, text: Text) -> list[Found]:
        window = text.whole if text.is_small or self._length != 1 else self._ends_of(text)
        lines = window.content.split("\n")
        try:
            line, values = self.values_in(lines)
        except Unreadable as error:
            where = f", in the line {quoted(lines[error.line - 1].strip(), 100)}" if error.line else ""
            raise Unreadable(f"{text.name}: {error}{where}") from None
        check_length(len(values), self._length or len(values), f"in column {self._which} of {text.name}")
        return [Found(values, window, sum(map(len, lines[:line])) + line)]

    def values_in(self, lines: Sequence[str]) -> tuple[int, list[float]]:
        """The line of the first value, from 0, and the values."""
        table = find_table(lines, self._which, is_data=self._length is None)
        column, blocks = table.column, table.blocks()
        chosen = [row for block in blocks for row in block]
        if self._length == 1:
            chosen = chosen[-1:]
        elif len(chosen) != self._length and len(blocks[-1]) == self._length:
            chosen = blocks[-1]  # the last of several tables, one for each iteration
        own = [row.cells[column] for row in chosen if column < len(row.cells)]
        in_table = marks_shown(own) or marks_shown(cell for row in chosen for cell in row.cells)
        roles = find_mark_roles(own, in_table, table.delimiter, "data" if table.is_data else "output")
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
        """Where one large table fills the end of a file: its last rows, under the last line that has the heading."""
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
