"""A sheet of evaluations: a table with named columns, however a person or a spreadsheet saved it."""

import csv
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from direct_cli.errors import Fault, InputError, Place
from direct_cli.text.table_layout import BLANKS, DELIMITERS, EVALUATIONS, Header

TITLE_LINES = 200  # above the header, at most
_ENOUGH_NAMES = 20  # no title has this many, so the search ends there: wide rows are slow to look through
_DAKOTA_MARK = "%"  # it opens the header of a tabular file

Line = tuple[Place, list[str]]  # a row, and where it begins


class Sheet(NamedTuple):
    place: Place  # of the header
    delimiter: str
    headings: list[str]
    rows: list[Line]  # below the header, without the empty ones
    is_full: bool = False  # whether every row must have a cell under each heading

    def columns(self, wanted: Mapping[str, Sequence[str]]) -> dict[str, int]:
        """The column of each key that has one under any of its names. No column serves two keys."""
        try:
            return EVALUATIONS.find_columns(self.headings, wanted)
        except InputError as error:
            raise InputError(Fault(f"{error}. Remove one", self.place)) from None

    def check_width(self, cells: Sequence[str], used: Collection[int]) -> None:
        """Refuse a row with a cell too many or too few, since its values would fall into other columns."""
        named = max((column + 1 for column, heading in enumerate(self.headings) if heading), default=0)
        # Empty cells beyond the header are harmless, unless a decimal comma may have pushed them there.
        is_pushed = self.delimiter == "," and len(cells) > len(self.headings)
        is_pushed = is_pushed and any(cell.isdigit() for cell in cells[max(used) + 1 :])
        is_short = len(cells) < (named if self.is_full else max(used) + 1)
        if is_short or any(cells[named:]) or is_pushed:
            hint = ". A decimal comma must be written as a point" * (len(cells) > named and self.delimiter == ",")
            raise InputError(f"this row has {len(cells)} values for {named} columns{hint}")


def cell_at(cells: Sequence[str], column: int) -> str:
    """A row may end before its last columns, where they are empty."""
    return cells[column] if column < len(cells) else ""


def read_sheet(lines: Sequence[str], source: str, names: Collection[str]) -> Sheet:
    """The header is the first line with the most of these names. A title, or Excel's `sep=;`, may stand above it."""
    first, delimiter, is_wordy = _header_of(lines, names)
    header = [EVALUATIONS.uncommented(line) for line in lines[first : first + 1]]
    rows = list(_rows([*[""] * first, *header, *lines[first + 1 :]], delimiter, source))
    (place, headings), *below = rows or [(Place(source, 1), [])]
    below = [row for row in below if row[1] != headings and row[1][0][:2] != "# "]
    if delimiter == BLANKS and headings[:1] == [_DAKOTA_MARK]:
        # The mark heads no column, unless every row has a cell for it.
        if is_wordy or any(len(cells) < len(headings) for _, cells in below):
            return Sheet(place, delimiter, headings[1:], below, is_full=True)
    elif delimiter == BLANKS and headings and headings[0] not in names:
        # A long name touches the mark.
        name = headings[0].removeprefix(_DAKOTA_MARK)
        if name in names and name not in headings:
            headings[0] = name
    return Sheet(place, delimiter, headings, below, is_full=is_wordy)


def _header_of(lines: Sequence[str], names: Collection[str]) -> tuple[int, str, bool]:
    """The header's line and delimiter, and whether only its mark sets it apart from prose.

    If no line has a name, that is the first line with text, and a comma.
    """
    headers: list[Header] = []
    marked: list[Header] = []
    for header in EVALUATIONS.find_headers(enumerate(lines[:TITLE_LINES]), DELIMITERS, names):
        if not _is_prose(header, lines[header.line]):
            headers.append(header)
            if header.names_found >= _ENOUGH_NAMES:
                break
        elif header.cells[0].startswith(_DAKOTA_MARK):
            marked.append(header)
    if not headers and not marked:
        return next((number for number, line in enumerate(lines) if line.strip()), 0), ",", False
    best = max(headers or marked, key=_merit)
    return best.line, best.delimiter, not headers


def _merit(header: Header) -> tuple[int, ...]:
    return header.names_found, header.delimiter != BLANKS, -header.line, len(header.cells), header.delimiter == ","


def _is_prose(header: Header, line: str) -> bool:
    """A sentence in a title may have the names too. So blanks separate only in a line that has little else."""
    has_delimiter = any(delimiter in line for delimiter in DELIMITERS if delimiter != BLANKS)
    other_words = len(list(filter(None, header.cells))) - header.names_found
    return header.delimiter == BLANKS and (has_delimiter or other_words > 1)


def _rows(lines: Sequence[str], delimiter: str, source: str) -> Iterator[Line]:
    """The rows that are not empty, each with its first line. A quoted cell may span lines."""
    texts = (f"{line.strip() if delimiter == BLANKS else line}\n" for line in lines)
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                if reader.line_num == len(lines) > line + 2 and row[-1].endswith("\n"):
                    raise csv.Error("a quotation mark is not closed")
                yield Place(source, line + 1), cells
            line = reader.line_num
    except csv.Error as error:
        raise InputError(Fault(f"it is not CSV: {error}", Place(source, line + 1))) from None
