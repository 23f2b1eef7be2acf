"""Finding the table and the column that a heading names, and the unit that stands above a column."""

import re
from bisect import bisect_right
from collections.abc import Sequence

from direct_cli.errors import InputError, did_you_mean, quoted
from direct_cli.text.decimal_marks import is_number
from direct_cli.text.readers.base import Unreadable
from direct_cli.text.table_layout import ANY_TABLE, BLANKS, Header, delimiter_of, heads_another_table, split
from direct_cli.text.table_parentheses import without_parentheses
from direct_cli.text.table_rows import Table, TableRow, rows_of
from direct_cli.text.units import is_unit, unit_in_heading

_HEADING_LINES = 4  # at most, above the first row
_ROWS_COMPARED = 20  # with a heading, to see which column stands under it
_SET_APART = re.compile(r"\S+(?: \S+)*")  # words with at least two blanks on each side


def find_table(lines: Sequence[str], column: str | int, is_data: bool) -> Table:
    """The table that has this column, which is a heading or a number from 1.

    For a heading, that is the table under the last header that has it, and under any earlier header that is the same.
    """
    lines = without_parentheses(lines, is_data)
    delimiter = delimiter_of(lines)
    rows = rows_of(lines, delimiter)
    if isinstance(column, int):
        return Table(rows, column - 1, delimiter, is_data)
    all_numbers = {row.line for row in rows if all(row.numeric)}
    with_words = [(at, line) for at, line in enumerate(lines) if at not in all_numbers]
    name, headers = _headers_with(column, with_words, delimiter)
    best = max(headers, key=lambda header: (-header.spelling, _heads_rows(header, lines, rows), header.line))
    try:
        position = ANY_TABLE.find_columns(best.cells, {name: [name]})[name]
    except InputError as error:
        raise Unreadable(f"{error}. Give its number", best.line + 1) from None
    starts = [header.line for header in headers if header.cells == best.cells]
    headings, below = best.cells, _rows_below(best, rows)
    if delimiter == BLANKS and below and len(below[0].cells) != len(headings):
        alike = [lines[row.line] for row in below if row.numeric == below[0].numeric]
        if (under := _column_under(lines[best.line], headings[position], alike)) is not None:
            position, headings = under, [headings[position] * (at == under) for at in range(len(below[0].cells))]
    own = _rows_under(starts, rows, lines, with_words)
    return Table(own, position, delimiter, is_data, headings, starts)


def _rows_under(
    starts: list[int], rows: list[TableRow], lines: Sequence[str], with_words: list[tuple[int, str]]
) -> list[TableRow]:
    """The rows below these header lines, less those below the commented header of another table."""
    others = [
        at for at, line in with_words if heads_another_table(line, lines[starts[0]]) and _follows_row(at, starts, rows)
    ]
    headers, ours = sorted([*starts, *others]), set(starts)
    return [row for row in rows if row.line > starts[0] and headers[bisect_right(headers, row.line) - 1] in ours]


def _follows_row(line: int, starts: list[int], rows: list[TableRow]) -> bool:
    """Whether a row stands between this line and the header above it. If not, the line may be a part of that."""
    above = bisect_right(rows, line, key=lambda row: row.line) - 1
    return line > starts[0] and above >= 0 and rows[above].line > starts[bisect_right(starts, line) - 1]


def _headers_with(name: str, lines: list[tuple[int, str]], delimiter: str) -> tuple[str, list[Header]]:
    """The lines that have a name, and the name as they have it.

    `volts (V)` is also found as `volts` and `volts [V]`. But `v(out)` is not `v(in)`, nor is `L/D` the same as `L`.
    """
    if headers := list(ANY_TABLE.find_headers(lines, [delimiter], [name])):
        return name, headers
    stem, unit = ANY_TABLE.unit.sub("", name), unit_in_heading(name)
    if stem != name and (is_unit(unit) or name[len(stem)] == " "):
        for header in ANY_TABLE.find_headers(lines, [delimiter], [stem]):
            own = [cell for cell in header.cells if ANY_TABLE.unit.sub("", cell).casefold() == stem.casefold()]
            headers += [header] * all(len(cell) == len(stem) or unit_in_heading(cell) == unit for cell in own)
    if not headers:
        known = {cell for _, line in lines[:1000] for cell in ANY_TABLE.headings(line, delimiter)}
        raise Unreadable(f"there is no column {quoted(name)}.{did_you_mean(name, known)}".rstrip("."))
    return stem, headers


def _rows_below(header: Header, rows: list[TableRow]) -> list[TableRow]:
    """The first rows with numbers, if they begin soon after the header."""
    start = bisect_right(rows, header.line, key=lambda row: row.line)
    if not any(any(row.numeric) for row in rows[start : start + _HEADING_LINES]):
        return []
    return [row for row in rows[start : start + _ROWS_COMPARED] if any(row.numeric)]


def _heads_rows(header: Header, lines: Sequence[str], rows: list[TableRow]) -> bool:
    """Whether the line seems to head the rows below. A title or a footnote that has the same word seldom does."""
    if not (below := _rows_below(header, rows)):
        return False
    first = below[0]
    if len(first.cells) == len(header.cells):
        return True
    heading = lines[header.line : first.line]
    if header.delimiter != BLANKS or 2 * sum(first.numeric) < len(first.cells) or re.search(r"[=:]\s|\.$", heading[0]):
        return False
    # It may be one line of several, which has no word above some columns.
    is_one_of_several = len(header.cells) > 1 and len(heading[-1].split()) == len(first.cells)
    return all(map(str.strip, heading)) and (is_one_of_several or len(_SET_APART.findall(heading[0])) > 1)


def _column_under(line: str, heading: str, rows: Sequence[str]) -> int | None:
    """The one column that stands under a heading in each of these rows, if the table is laid out in such columns."""
    groups = list(_SET_APART.finditer(line.expandtabs()))
    own = [at for at, group in enumerate(groups) if f" {heading} " in f" {group[0]} "]
    if len(own) != 1 or len(groups) < 2:
        return None
    columns = set()
    for row in rows:
        cells = [cell.span() for cell in re.finditer(r"\S+", row.expandtabs())]
        under = [[at for at, cell in enumerate(cells) if _overlap(cell, group.span())] for group in groups]
        taken = [at for each in under for at in each]
        if len(under[own[0]]) != 1 or len(taken) != len(set(taken)) or "  " not in row.expandtabs().strip():
            return None
        columns.add(under[own[0]][0])
    return columns.pop() if len(columns) == 1 else None


def _overlap(first: tuple[int, int], second: tuple[int, int]) -> bool:
    return first[0] < second[1] and second[0] < first[1]


def unit_above(lines: Sequence[str], first: TableRow, table: Table) -> str:
    """The unit in the heading of a column, or in a row of units, above the first of its rows."""
    above = lines[max(first.line - 2 * _HEADING_LINES, 0) : first.line]
    for line in reversed(above):
        for cells in (ANY_TABLE.headings(line, table.delimiter), split(ANY_TABLE.uncommented(line), table.delimiter)):
            if not any(map(is_number, cells)) and (unit := _unit_among(cells, line, lines[first.line], table)):
                return unit
    return unit_in_heading(table.header[table.column]) if table.header else ""


def _unit_among(cells: list[str], line: str, row: str, table: Table) -> str:
    if table.delimiter == BLANKS and len(cells) != len(row.split()):
        units = ((cell, unit_in_heading(cell)) for cell in cells[:_ROWS_COMPARED])
        return next((unit for cell, unit in units if unit and _column_under(line, cell, [row]) == table.column), "")
    return unit_in_heading(cells[table.column]) if table.column < len(cells) else ""
