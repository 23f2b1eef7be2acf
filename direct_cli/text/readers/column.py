"""The reader `column volts` or `column 2`: a column of a CSV file, or of a table with blanks between its cells."""

import re
from bisect import bisect_right
from collections.abc import Sequence

from direct_cli.errors import did_you_mean, quoted
from direct_cli.text.readers.after import phrase
from direct_cli.text.readers.base import Found, Unreadable, check_length
from direct_cli.text.readers.source import Text, Window, last_match
from direct_cli.text.table_layout import BLANKS, delimiter_of, number_reader, split
from direct_cli.text.table_rows import COMMENT, Table, TableRow, rows_of

_UNIT = re.compile(r"\s*(?:\(.*\)|\[.*\]|/\s*\S+)$")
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
        delimiter = delimiter_of(lines)
        rows, is_sheet = rows_of(lines, delimiter), self._length is None
        if isinstance(self._which, int):
            table = Table(rows, self._which - 1, delimiter, is_sheet)
        else:
            table = _under_heading(self._which, lines, rows, delimiter, is_sheet)
        column, blocks = table.column, table.blocks()
        chosen = [row for block in blocks for row in block]
        if self._length == 1:
            chosen = chosen[-1:]
        elif len(chosen) != self._length and len(blocks[-1]) == self._length:
            chosen = blocks[-1]  # the last of several tables, one for each iteration
        own = [row.cells[column] for row in chosen if column < len(row.cells)]
        read = number_reader(own, (c for row in chosen for c in row.cells), delimiter, is_sheet)
        values = []
        for row in chosen:
            try:
                if column >= len(row.cells) or not row.cells[column]:
                    raise Unreadable(f"column {self._which} has a gap")
                values.append(read(row.cells[column]))
            except Unreadable as error:
                raise Unreadable(str(error), row.line + 1) from None
        return chosen[0].line, values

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


def _under_heading(name: str, lines: Sequence[str], rows: list[TableRow], delimiter: str, is_sheet: bool) -> Table:
    """The table under the last header that has the name, and under any earlier one that is the same."""
    number_lines = {row.line for row in rows if all(row.numeric)}
    headers = {at: _headings(line, delimiter) for at, line in enumerate(lines) if at not in number_lines}
    for spell in (str, _folded, lambda heading: _folded(_UNIT.sub("", heading))):
        having = [at for at, cells in headers.items() if spell(name) in map(spell, cells)]
        # A title or a footnote may have the word too, but seldom as many cells as the rows below it.
        if fitting := [at for at in having if _fits(headers[at], rows, at)] or having:
            header = headers[fitting[-1]]
            spelt = list(map(spell, header))
            if spelt.count(spell(name)) > 1:
                raise Unreadable(f"there are two columns {name}. Give its number", fitting[-1] + 1)
            starts = [at for at in having if headers[at] == header]
            below = [row for row in rows if row.line > starts[0]]
            return Table(below, spelt.index(spell(name)), delimiter, is_sheet, header, starts)
    known = {cell for cells in list(headers.values())[:1000] for cell in cells}
    raise Unreadable(f"there is no column {quoted(name)}.{did_you_mean(name, known)}".rstrip("."))


def _folded(heading: str) -> str:
    return " ".join(heading.casefold().replace("_", " ").split())


def _headings(line: str, delimiter: str) -> list[str]:
    if comment := COMMENT.match(line):
        # A `#` that has a cell to itself heads a column.
        line = line if line[comment.end() :].startswith(tuple(",;")) else line[comment.end() :].lstrip()
    if delimiter != BLANKS and (delimiter != "\t" or "\t" in line.strip()):
        return split(line, delimiter)
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: (?:\([^)]*\)|\[[^\]]*\])(?!\S))?', line)]


def _fits(header: list[str], rows: list[TableRow], line: int) -> bool:
    start = bisect_right(rows, line, key=lambda row: row.line)
    below = next((row for row in rows[start : start + 4] if any(row.numeric)), None)
    return below is not None and len(below.cells) == len(header)
