"""Finding a table's delimiter, its header and its columns, for the reader `column` and for sheets of evaluations.

Both use the same search. A `Dialect` holds what differs between them, and `decimal_marks.py` reads the cells.
"""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from direct_cli.errors import InputError
from direct_cli.text.decimal_marks import is_number
from direct_cli.text.units import split_quantity

BLANKS = " "  # as a delimiter: any run of spaces and tabs
# On a tie the comma loses, since in `1,5;2,5` it is decimal.
DELIMITERS = (";", "\t", "|", BLANKS, ",")
COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A|##)|%|//|!)+")  # #DIV/0!, #N/A and ### are cells
# A heading is matched as it is written, then in any case, and then also without its unit, as in `heat (°C)`.
SPELLINGS = (EXACT, ANY_CASE, WITHOUT_UNIT) = range(3)
_HEADING_WITH_UNIT = re.compile(r'"[^"]*"|\S+(?: (?:\([^)]*\)|\[[^\]]*\])(?!\S))?')
_HEADING = re.compile(r"[^\s#%!,;|]+")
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


def heads_another_table(line: str, header: str) -> bool:
    """Whether a comment is laid out like this commented header, but has other headings. A remark is not."""
    if not (COMMENT.match(line) and COMMENT.match(header)):
        return False
    ours, theirs = ({word.start(): word[0] for word in _HEADING.finditer(each.expandtabs())} for each in (header, line))
    words, others = list(ours.values()), list(theirs.values())
    if words == others or any(map(is_number, others)):
        return False
    is_aligned = any(line.expandtabs()[start - 2 : start] == "  " for start in theirs if start in ours and start > 4)
    return is_aligned or (len(words) == len(others) > 1 and words[0] == others[0])


def delimiter_of(lines: Sequence[str]) -> str:
    """The delimiter that gives most numbers. Lines that it leaves mostly words, such as titles, do not count."""
    sample = lines if len(lines) <= 2 * _SAMPLE else [*lines[:_SAMPLE], *lines[-_SAMPLE:]]

    scores = {delimiter: _score([split(line, delimiter) for line in sample], delimiter) for delimiter in DELIMITERS}
    best = max(DELIMITERS, key=scores.__getitem__)
    return best if scores[best] else BLANKS


def _score(rows: Sequence[list[str]], delimiter: str) -> int:
    if delimiter == BLANKS:
        counts = [(sum(map(is_number, row)), len(row)) for row in rows]
        return sum(numbers for numbers, cells in counts if 2 * numbers > cells or numbers == cells - 1)
    numbers = [(row, [cell for cell in row if is_number(cell)]) for row in rows if len(row) > 1]
    score = sum(len(cells) for _, cells in numbers)
    # Blanks would make two numbers of `1 234,5`, and one of `600 ps`, which must not count in their favour.
    spaced = [(row, count) for row, cells in numbers if (count := "".join(cells).count(" "))]
    if spaced and delimiter != "," and not _has_heading_for_each_word(rows, spaced[0][0]):
        score += sum(count for _, count in spaced)
    header_widths = {
        len(row) for row, cells in numbers if not cells and not any(re.search(r"\d", cell) for cell in row)
    }
    under_header = (row for row, cells in numbers if len(cells) < len(row) and len(row) in header_widths)
    return score + sum(bool(split_quantity(cell)[1]) for row in under_header for cell in row)


def _has_heading_for_each_word(rows: Sequence[list[str]], row: list[str]) -> bool:
    """Whether a header has as many words as this row, but not as many cells. Then its blanks part columns too."""
    headers = (other for other in rows if len(other) != len(row) and not any(map(is_number, other)))
    return any(len(" ".join(header).lstrip("#").split()) == len(" ".join(row).split()) for header in headers)


class Header(NamedTuple):
    """A line that has some of the wanted names, when it is split at `delimiter`."""

    line: int  # from 0
    delimiter: str
    cells: list[str]
    names_found: int
    spelling: int  # the strictest one by which a name matches


@dataclass(frozen=True)
class Dialect:
    """How the header of one kind of table may be written."""

    comment: "re.Pattern[str]"  # a mark that may open the header
    unit: "re.Pattern[str]"  # at the end of a heading
    is_loose: bool  # `_` stands for a blank, and a unit may follow a blank

    def uncommented(self, line: str) -> str:
        return line[mark.end() :] if (mark := self.comment.match(line)) else line

    def headings(self, line: str, delimiter: str) -> list[str]:
        line = self.uncommented(line)
        # Some programs put tabs between their numbers, but spaces between the headings.
        if self.is_loose and (delimiter == BLANKS or (delimiter == "\t" and "\t" not in line.strip())):
            return [cell.strip('"') for cell in _HEADING_WITH_UNIT.findall(line)]
        return split(line, delimiter)

    def find_headers(
        self, lines: Iterable[tuple[int, str]], delimiters: Sequence[str], names: Collection[str]
    ) -> Iterator[Header]:
        """Each of these numbered lines that may be the header, under each delimiter that makes it one."""
        wanted = [{self._spelt_name(name, spelling) for name in names} for spelling in SPELLINGS]
        for number, line in lines:
            for delimiter in delimiters:
                cells = self.headings(line, delimiter)
                found = [wanted[spelling] & {self._spelt(cell, spelling) for cell in cells} for spelling in SPELLINGS]
                if matching := [spelling for spelling in SPELLINGS if found[spelling]]:
                    yield Header(number, delimiter, cells, len(found[ANY_CASE] | found[WITHOUT_UNIT]), matching[0])

    def find_columns(self, headings: Sequence[str], wanted: Mapping[str, Sequence[str]]) -> dict[str, int]:
        """The column of each key that has one under any of its names. No column serves two keys."""
        found: dict[str, int] = {}
        for spelling in SPELLINGS:
            free: dict[str, list[int]] = {}
            for column in set(range(len(headings))).difference(found.values()):
                free.setdefault(self._spelt(headings[column], spelling), []).append(column)
            for key, names in wanted.items():
                for name in names:
                    if key not in found and (columns := free.pop(self._spelt_name(name, spelling), [])):
                        if len(columns) > 1:
                            raise InputError(f"there are two columns {name}")
                        found[key] = columns[0]
        return found

    def _spelt(self, heading: str, spelling: int) -> str:
        if spelling == EXACT:
            return heading
        folded = (self.unit.sub("", heading) if spelling == WITHOUT_UNIT else heading).casefold()
        return " ".join(folded.replace("_", " ").split()) if self.is_loose else folded

    def _spelt_name(self, name: str, spelling: int) -> str:
        return self._spelt(name, min(spelling, ANY_CASE))


# For `column NAME`. A comment mark that has a cell to itself, as in `#,time`, heads a column.
ANY_TABLE = Dialect(
    comment=re.compile(rf"{COMMENT.pattern}(?!(?:[#%!]|//)*[,;])\s*"),
    unit=re.compile(r"\s*(?:\(.*\)|\[.*\]|/\s*(?![A-Z][A-Z]+$|[DL]$)\S+)$"),  # CL/CD and L/D are ratios
    is_loose=True,
)
# For evaluations. The headings are the problem's own names, which may be `%C`, `l/d` or `volts[2]`.
EVALUATIONS = Dialect(
    comment=re.compile("#? *"),
    unit=re.compile(r"\s*(?:\([^()]*\)|\[[^\[\]]*\]|\s/\s.*)$"),
    is_loose=False,
)
