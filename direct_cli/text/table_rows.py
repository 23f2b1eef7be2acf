"""Which lines of a text are the rows of its table.

Titles, units, rules, comments and totals are passed over. A line that belongs to the table but lacks its value
is kept, to be refused: otherwise the values after it would move up unseen.
"""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from direct_cli.errors import InputError, did_you_mean, quoted
from direct_cli.text.decimal_marks import is_number
from direct_cli.text.numbers import NO_VALUE
from direct_cli.text.readers.base import Unreadable
from direct_cli.text.table_layout import ANY_TABLE, BLANKS, COMMENT, Header, delimiter_of, split

_RULE = re.compile(r"[-=_+:\s]{3,}")
_TOTAL = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|mean|average|avg|median|count|(?:min|max)(?:imum)?|std?\.? ?(?:dev)?)\b",
    re.IGNORECASE,
)
_MISSING = re.compile(rf"{NO_VALUE}|missing|#.*|\*+|\?+|", re.IGNORECASE)
_LINES_IN_A_CELL = 20  # at most

NumberMask = tuple[bool, ...]  # for each cell, whether it is a number


class TableRow(NamedTuple):
    line: int  # from 0
    cells: list[str]
    numeric: NumberMask
    follows_blank: bool


def rows_of(lines: Sequence[str], delimiter: str) -> list[TableRow]:
    """The lines that are neither blank, nor a rule, nor a comment."""
    rows, follows_blank = [], False
    for at, line in _whole_lines(lines, delimiter):
        cells = split(line, delimiter)
        if cells and not COMMENT.match(line) and not _RULE.fullmatch("".join(cells)):
            rows.append(TableRow(at, cells, tuple(map(is_number, cells)), follows_blank))
            follows_blank = False
        follows_blank |= not cells
    return rows


def _whole_lines(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, str]]:
    """Each line with its position. Where a quoted cell of a CSV file holds line ends, its lines are joined."""
    at = 0
    while at < len(lines):
        last = at
        if lines[at].count('"') % 2 and delimiter != BLANKS and f'{delimiter}"' in delimiter + lines[at]:
            ahead = range(at + 1, min(at + _LINES_IN_A_CELL, len(lines)))
            closing = next((later for later in ahead if lines[later].count('"') % 2), at)
            last = closing if lines[closing].partition('"')[2][:1] in ("", delimiter) else at
        yield at, " ".join(lines[at : last + 1])
        at = last + 1


@dataclass
class Table:
    """One column of a table, among the lines of a text that may also have titles, totals and other tables."""

    rows: list[TableRow]  # those below the first header, if there is one
    column: int
    delimiter: str
    is_data: bool  # a [data] file has no known number of rows, so a row that is left out would not be missed
    header: Sequence[str] = ()
    header_lines: Sequence[int] = ()  # a program may repeat the header for each page or iteration

    def blocks(self) -> list[list[TableRow]]:
        """The table's rows, in runs with no other text between them."""
        usual = self._usual_mask()
        blocks: list[list[TableRow]] = []
        section, has_begun, is_ours = 0, False, True
        between: list[TableRow] = []
        for row in self.rows:
            if (current := bisect_left(self.header_lines, row.line + 1)) != section:
                section, has_begun, is_ours, between = current, False, True, []
            if row.line in self.header_lines[section - 1 : section] or not is_ours:
                continue
            if not self._belongs(row, usual, has_begun):
                between.append(row)
            elif has_begun and between and self._heads_another_table(between, row):
                is_ours = False
            elif self._has_its_width(row, usual, must=has_begun or bool(self.header) or self.is_data):
                if has_begun and self.is_data:
                    self._refuse_break(row, blocks[-1][-1], between, usual)
                elif self.is_data:  # lines above a header are titles
                    self._refuse_doubtful(takewhile(lambda each: any(each.numeric), reversed(between)), usual)
                blocks += [[]] * (bool(between) or not has_begun)
                blocks[-1].append(row)
                has_begun, between = True, []
        if not blocks:
            raise Unreadable(f"no row has a number in column {self.column + 1}")
        if self.is_data:
            self._refuse_doubtful(between, usual)
        elif self.header_lines and self.header_lines[-1] > blocks[-1][-1].line:
            raise Unreadable("the last table has no rows", self.header_lines[-1] + 1)
        return blocks

    def _usual_mask(self) -> NumberMask:
        """Which cells are numbers, in most of the rows that have a number in the wanted column."""
        having = [row for row in self.rows if row.numeric[self.column : self.column + 1] == (True,)]
        if not having:
            if first := next((row for row in self.rows if any(row.numeric) and self.column < len(row.cells)), None):
                raise Unreadable(f"{quoted(first.cells[self.column])} is not a number", first.line + 1)
            raise Unreadable(f"no row has a number in column {self.column + 1}")
        if self.header:  # a later table may be longer, but is not this one
            having = [row for row in having if len(row.cells) == len(self.header)][:50] or having
        counts = Counter(row.numeric for row in having)
        usual = max(counts, key=lambda s: (all(s) and len(s) > 1 and not self.header, counts[s], sum(s)))
        has_blanks = self.delimiter == BLANKS
        if self.header and (len(usual) > len(self.header) or (has_blanks and len(usual) < len(self.header))):
            hint = "Give the column's number" if has_blanks else "A number with a comma in it needs quotes"
            line = next(row.line for row in having if row.numeric == usual) + 1
            raise Unreadable(f"there are {len(self.header)} headings for {len(usual)} values. {hint}", line)
        return usual

    def _belongs(self, row: TableRow, usual: NumberMask, has_begun: bool) -> bool:
        """Whether this line is a row of the table, even one whose value is missing."""
        if row.numeric == usual and all(usual):
            return True
        if any(map(_TOTAL.match, row.cells[: self.column])):
            return False
        # The cells that should be numbers, and are neither that nor a sign for a missing one.
        texts = [
            at
            for at, cell in enumerate(row.cells[: len(usual)])
            if usual[at] and not row.numeric[at] and not _MISSING.fullmatch(cell) and re.search(r"[^\W\d_]", cell)
        ]
        if any(row.numeric):
            is_titled = self.column == 0 and len(usual) <= 2  # as in `elapsed 12`
            return not texts or (texts == [self.column] and len(row.cells) == len(usual) and not is_titled)
        is_units = not has_begun and all(cell.strip("[()]") == "-" for cell in row.cells)
        if texts or is_units or not (has_begun or self.header):
            return False
        if all(usual) or len(row.cells) == len(usual):
            return has_begun or all(map(_MISSING.fullmatch, row.cells[self.column : self.column + 1]))
        return self.delimiter != BLANKS and not row.follows_blank  # a label with nothing after it

    def _heads_another_table(self, between: list[TableRow], row: TableRow) -> bool:
        """Whether one of the lines `between` the last row and this one is the header of a different table."""
        headings = [each for each in between if not any(each.numeric) and len(each.cells) == len(row.cells) > 1]
        if not self.header or not headings:
            return False
        if not any(each.follows_blank for each in between):
            raise Unreadable(
                "this line may head another table. If it does, put a blank line above", headings[0].line + 1
            )
        return True

    def _has_its_width(self, row: TableRow, usual: NumberMask, must: bool) -> bool:
        """Whether the row has as many cells as the others. If it `must`, one that has not is refused.

        With a delimiter, cells at the end may be empty. With blanks, a missing cell would shift the others.
        """
        is_short = len(row.cells) < len(usual) and (self.delimiter == BLANKS or (not self.header and all(usual)))
        others_fit = all(
            row.numeric[at : at + 1] == usual[at : at + 1] for at in range(len(usual)) if at != self.column
        )
        has_words_beyond = len(row.cells) > len(usual) and not any(row.numeric[len(usual) :])
        has_remark = self.delimiter != BLANKS and others_fit and has_words_beyond
        if has_remark or (not is_short and len(row.cells) <= max(len(usual), len(self.header))):
            return True
        if must:
            raise Unreadable(f"this row has {len(row.cells)} values, and the others {len(usual)}", row.line + 1)
        return False

    def _refuse_doubtful(self, left_out: Iterable[TableRow], usual: NumberMask) -> None:
        """Refuse a line at either end of the data that has a number in the column: it may be a mistyped row."""
        for row in left_out:
            has_value = row.numeric[self.column : self.column + 1] == (True,)
            is_as_wide = self.delimiter != BLANKS or len(row.cells) == len(usual)
            if has_value and is_as_wide and not any(map(_TOTAL.match, row.cells)):
                cause = "this line has a number in the column, but words where the rows have numbers"
                raise Unreadable(f"{cause}. Mend it, or put # before it", row.line + 1)

    def _refuse_break(self, row: TableRow, before: TableRow, between: list[TableRow], usual: NumberMask) -> None:
        """Refuse data with a stray line or a gap among its rows, or with what seems a total at its end."""
        if strays := [each for each in between if not any(map(_TOTAL.match, each.cells))]:
            raise Unreadable("this line stands among the rows, but is not one. Mend or remove it", strays[0].line + 1)
        if len(usual) == 1 and row.follows_blank:
            raise Unreadable("the column has a gap above this line", row.line + 1)
        if row is self.rows[-1] and before.cells[0] and not row.cells[0]:
            raise Unreadable("the last row has no first cell. If it is a total, remove it", row.line + 1)


def find_table(lines: Sequence[str], column: str | int, is_data: bool) -> Table:
    """The table that has this column, which is a heading or a number from 1.

    For a heading, that is the table under the last header that has it, and under any earlier header that is the same.
    """
    delimiter = delimiter_of(lines)
    rows = rows_of(lines, delimiter)
    if isinstance(column, int):
        return Table(rows, column - 1, delimiter, is_data)
    all_numbers = {row.line for row in rows if all(row.numeric)}
    with_words = [(at, line) for at, line in enumerate(lines) if at not in all_numbers]
    headers = list(ANY_TABLE.find_headers(with_words, [delimiter], [column]))
    if not headers:
        known = {cell for _, line in with_words[:1000] for cell in ANY_TABLE.headings(line, delimiter)}
        raise Unreadable(f"there is no column {quoted(column)}.{did_you_mean(column, known)}".rstrip("."))
    best = max(headers, key=lambda header: (-header.spelling, _fits_rows(header, rows), header.line))
    try:
        position = ANY_TABLE.find_columns(best.cells, {column: [column]})[column]
    except InputError as error:
        raise Unreadable(f"{error}. Give its number", best.line + 1) from None
    starts = [header.line for header in headers if header.cells == best.cells]
    return Table([row for row in rows if row.line > starts[0]], position, delimiter, is_data, best.cells, starts)


def _fits_rows(header: Header, rows: list[TableRow]) -> bool:
    """Whether it has as many cells as the rows below. A title or a footnote that has the same word seldom does."""
    start = bisect_right(rows, header.line, key=lambda row: row.line)
    below = next((row for row in rows[start : start + 4] if any(row.numeric)), None)
    return below is not None and len(below.cells) == len(header.cells)
