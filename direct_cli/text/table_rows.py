"""Which lines of a text are the rows of its table.

Titles, units, rules, comments and totals are passed over. A line that belongs to the table but lacks its value
is kept, to be refused: otherwise the values after it would move up unseen.
"""

import math
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, takewhile
from typing import NamedTuple

from direct_cli.errors import quoted
from direct_cli.text.decimal_marks import is_number, readings
from direct_cli.text.digits import last_digit
from direct_cli.text.numbers import FAILED, NO_NUMBER, NO_VALUE, TOUCHING, fraction, sign, unsigned
from direct_cli.text.readers.base import Unreadable
from direct_cli.text.table_layout import BLANKS, COMMENT, split
from direct_cli.text.table_totals import TOTAL, Labelled, lines_of_totals
from direct_cli.text.units import split_quantity

RULE = re.compile(r"[-=_+:\s]{3,}")
# A cell that stands for a missing number, or begins like a number and is none: -nan(ind), 1.#INF, 950.0m or 1.5e.
_SPOILT = re.compile(rf"{NO_VALUE}|(?i:missing)|#.*|\*+|\?+|(?:{NO_NUMBER}|{sign()}?\.?[0-9])\S*(?: \S{{1,3}})?|")
_TOUCHING_AT_SIGN = re.compile(rf"{sign()}?{unsigned()}(?<![eEdD])(-[0-9]*{fraction()}\S*)")
_WIDEST_RANGE = 5  # characters of `-0.25` in a label such as 0.00-0.25. A field that is full has more
# What a footer may begin with. A line that looks like a row, and has another label, is not passed over.
_FOOTER = re.compile(
    rf"{TOTAL.pattern}|(?:elapsed|time|cpu|wall|run ?time|real|user|sys|done|exit|status)\b", re.IGNORECASE
)
_REMARKS = 5  # lines below the last row, among which a damaged one is looked for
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
        if cells and not COMMENT.match(line) and not RULE.fullmatch("".join(cells)):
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
    _assignments: set[int] = field(default_factory=set, init=False)

    def blocks(self) -> list[list[TableRow]]:
        """The table's rows, in runs with no other text between them."""
        if not self.is_data:
            self.rows = list(map(self._with_quantity, self.rows))
        self._assignments = self._lines_of_assignments()
        usual = self._usual_mask()
        totals = self._totals(usual) | self._assignments
        blocks: list[list[TableRow]] = []
        section, has_begun, is_ours = 0, False, True
        between: list[TableRow] = []
        for row in self.rows:
            if (current := bisect_left(self.header_lines, row.line + 1)) != section:
                section, has_begun, is_ours, between = current, False, True, []
            if row.line in self.header_lines[section - 1 : section] or not is_ours:
                continue
            if row.line in totals or not self._belongs(row, usual, has_begun):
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
        self._refuse_touching([row for block in blocks for row in block])
        return blocks

    def _lines_of_assignments(self) -> set[int]:
        """The lines such as `t50= 0.69` among rows that are not like that."""
        having = [row for row in self.rows if row.numeric[self.column : self.column + 1] == (True,)]
        lines = {row.line for row in self.rows if row.cells[0].endswith("=") and not all(row.numeric)}
        others = sum(row.line not in lines and (bool(self.header) or all(row.numeric)) for row in having)
        is_table = others > (0 if self.header else sum(row.line in lines for row in having))
        return lines if is_table and not self.is_data else set()

    def refuse_odd_last_row(self, last: TableRow) -> None:
        """Refuse a line just below the last row that may be a row too, as `final,3.0` and `3 failed failed` may."""
        below = takewhile(lambda row: not row.follows_blank, (row for row in self.rows if row.line > last.line))
        for row in islice(below, _REMARKS):
            is_footer = row.line in self._assignments or any(map(_FOOTER.match, row.cells[: max(self.column, 1)]))
            if not is_footer and (row.line == last.line + 1 or row.numeric[0]) and self._may_be_a_row(row, last):
                raise Unreadable("the last row has words where the others have numbers", row.line + 1)

    def _may_be_a_row(self, row: TableRow, last: TableRow) -> bool:
        words = [cell for cell, is_numeric in zip(row.cells, row.numeric, strict=True) if not is_numeric]
        is_as_wide = len(row.cells) == len(last.cells)
        if (row.numeric[0] or len(last.cells) == len(row.cells) == 1) and FAILED.search(" ".join(words)):
            return True
        if len(row.cells) == 1 or not any(row.numeric):
            return False
        if self.delimiter != BLANKS:
            return is_as_wide or row.numeric[self.column : self.column + 1] == (True,)
        if is_as_wide and sum(ours != theirs for ours, theirs in zip(row.numeric, last.numeric, strict=True)) == 1:
            is_count = len(row.cells) == 2 and row.cells[1].isdigit()  # as in `iterations: 12`, below real numbers
            return not is_count or (last.cells[1].lstrip("-").isdigit() and not row.cells[0].endswith((":", "=")))
        is_sentence = len(set(words)) == len(words) and all(word.rstrip(".,!").isalpha() for word in words)
        return is_as_wide and row.numeric[0] and not is_sentence

    def _with_quantity(self, row: TableRow) -> TableRow:
        """The row, with a cell such as `600ps` in the wanted column counted as a number."""
        at = self.column
        if row.numeric[at : at + 1] == (False,) and split_quantity(row.cells[at])[1]:
            return row._replace(numeric=(*row.numeric[:at], True, *row.numeric[at + 1 :]))
        return row

    def _totals(self, usual: NumberMask) -> set[int]:
        """The lines that sum up the rows. Where those have no labels, the word for a total is enough."""
        worded = {row.line for row in self.rows if not all(row.numeric) and self._total_label(row)}
        if not worded or all(usual[: self.column]):
            return worded
        labelled = []
        for row in self.rows:
            if row.numeric == usual and (values := readings(split_quantity(row.cells[self.column])[0])):
                value = values.get(".", values.get(",", math.nan))
                last_place = min(last_digit(value), 1.0) if math.isfinite(value) else 0.0
                labelled.append(Labelled(row.line, self._total_label(row), value, last_place))
        # A corner whose value is missing stays a row, to be refused.
        corners = {row.line for row in labelled} | {row.line for row in self.rows if self._lacks_value(row, usual)}
        return lines_of_totals(labelled) | (worded - corners)

    def _total_label(self, row: TableRow) -> str:
        return next(filter(TOTAL.match, row.cells[: self.column]), "")

    def _lacks_value(self, row: TableRow, usual: NumberMask) -> bool:
        is_spoilt = len(row.cells) == len(usual) and bool(_SPOILT.fullmatch(row.cells[self.column]))
        is_empty = self.delimiter != BLANKS and len(row.cells) == self.column
        return (is_spoilt or is_empty) and self._total_label(row).lower().startswith(("min", "max"))

    def _refuse_touching(self, rows: list[TableRow]) -> None:
        """Refuse fields that touch before the column, in rows so alike that their widths do not give it away."""
        if self.delimiter != BLANKS or self.header or all(rows[-1].numeric[: self.column]):
            return
        for cell in rows[-1].cells[: self.column]:
            at_sign = _TOUCHING_AT_SIGN.fullmatch(cell)
            is_range = at_sign and len(rows) > 1 and len(at_sign[1]) <= _WIDEST_RANGE
            if (at_sign and not is_range) or (_SPOILT.fullmatch(cell) and ":" not in cell and TOUCHING.search(cell)):
                cause = f"{quoted(cell)} seems to be two numbers that touch. Make the program print wider fields"
                raise Unreadable(cause, rows[-1].line + 1)

    def _usual_mask(self) -> NumberMask:
        """Which cells are numbers, in most of the rows that have a number in the wanted column."""
        rows = [row for row in self.rows if row.line not in self._assignments]
        having = [row for row in rows if row.numeric[self.column : self.column + 1] == (True,)]
        if not having:
            rows = [row for row in rows if any(row.numeric) and self.column < len(row.cells)]
            if first := next((row for row in [*filter(lambda row: row.numeric[0], rows), *rows]), None):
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
        # The cells that should be numbers, and are neither that nor a sign for a missing one.
        texts = [
            at
            for at, cell in enumerate(row.cells[: len(usual)])
            if usual[at] and not row.numeric[at] and not _SPOILT.fullmatch(cell) and re.search(r"[^\W\d_]", cell)
        ]
        if any(row.numeric):
            is_titled = self.column == 0 and len(usual) <= 2  # as in `elapsed 12`
            return not texts or (texts == [self.column] and len(row.cells) == len(usual) and not is_titled)
        is_units = not has_begun and all(cell.strip("[()]") == "-" for cell in row.cells)
        if texts or is_units or not (has_begun or self.header):
            return False
        if all(usual) or len(row.cells) == len(usual):
            own = row.cells[self.column : self.column + 1]
            return has_begun or all(_SPOILT.fullmatch(cell) and not cell[:1].isdigit() for cell in own)  # 1/s is a unit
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
            if has_value and is_as_wide and not any(map(TOTAL.match, row.cells)):
                cause = "this line has a number in the column, but words where the rows have numbers"
                raise Unreadable(f"{cause}. Mend it, or put # before it", row.line + 1)

    def _refuse_break(self, row: TableRow, before: TableRow, between: list[TableRow], usual: NumberMask) -> None:
        """Refuse data with a stray line or a gap among its rows, or with what seems a total at its end."""
        if strays := [each for each in between if not any(map(TOTAL.match, each.cells))]:
            raise Unreadable("this line stands among the rows, but is not one. Mend or remove it", strays[0].line + 1)
        if len(usual) == 1 and row.follows_blank:
            raise Unreadable("the column has a gap above this line", row.line + 1)
        if row is self.rows[-1] and before.cells[0] and not row.cells[0]:
            raise Unreadable("the last row has no first cell. If it is a total, remove it", row.line + 1)
