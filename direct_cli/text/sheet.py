"""A sheet of evaluations: a table with named columns, however a person or a spreadsheet saved it."""

import csv
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from direct_cli.errors import Fault, InputError, Place
from direct_cli.text.table_layout import BLANKS, DELIMITERS, EVALUATIONS, Header

_TITLE_LINES = 200  # above the header, at most
_ENOUGH_NAMES = 20  # no title has this many, so the search ends there: wide rows are slow to look through


class Sheet(NamedTuple):
    place: Place  # of the header
    delimiter: str
    headings: list[str]
    rows: list[tuple[Place, list[str]]]  # below the header, without the empty ones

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
        if len(cells) <= max(used) or any(cells[named:]) or is_pushed:
            hint = ". A decimal comma must be written as a point" * (len(cells) > named and self.delimiter == ",")
            raise InputError(f"this row has {len(cells)} values for {named} columns{hint}")


def read_sheet(lines: Sequence[str], source: str, names: Collection[str]) -> Sheet:
    """The header is the first line with the most of these names. A title, or Excel's `sep=;`, may stand above it."""
    first, delimiter = _header_of(lines, names)
    header = [EVALUATIONS.uncommented(line) for line in lines[first : first + 1]]
    rows = list(_rows([*[""] * first, *header, *lines[first + 1 :]], delimiter, source))
    (place, headings), *below = rows or [(Place(source, 1), [])]
    return Sheet(place, delimiter, headings, [row for row in below if row[1] != headings and row[1][0][:2] != "# "])


def _header_of(lines: Sequence[str], names: Collection[str]) -> tuple[int, str]:
    """The header's line and delimiter. If no line has a name, that is the first line with text, and a comma."""
    headers: list[Header] = []
    for header in EVALUATIONS.find_headers(enumerate(lines[:_TITLE_LINES]), DELIMITERS, names):
        if not _is_prose(header, lines[header.line]):
            headers.append(header)
            if header.names_found >= _ENOUGH_NAMES:
                break
    if not headers:
        return next((number for number, line in enumerate(lines) if line.strip()), 0), ","
    best = max(headers, key=lambda h: (h.names_found, h.delimiter != BLANKS, -h.line, len(h.cells), h.delimiter == ","))
    return best.line, best.delimiter


def _is_prose(header: Header, line: str) -> bool:
    """A sentence in a title may have the names too. So blanks separate only in a line that has little else."""
    has_delimiter = any(delimiter in line for delimiter in DELIMITERS if delimiter != BLANKS)
    other_words = len(list(filter(None, header.cells))) - header.names_found
    return header.delimiter == BLANKS and (has_delimiter or other_words > 1)


def _rows(lines: Sequence[str], delimiter: str, source: str) -> Iterator[tuple[Place, list[str]]]:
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
