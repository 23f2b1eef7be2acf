"""A table with named columns, however a person or a spreadsheet saved it."""

import csv
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from direct_cli.errors import Fault, InputError, Place

DELIMITERS = ",;\t| "
_TITLE_LINES = 200  # above the header, at most
_CONVINCING = 20  # no title has this many of the names, and wide rows are slow to look through
_UNIT = re.compile(r"\s*(?:\([^()]*\)|\[[^\[\]]*\]|\s/\s.*)$")
# A heading is matched exactly, then in any case, and then also without its unit, as in `heat (°C)`.
_SPELLINGS: tuple[Callable[[str], str], ...] = (str, str.casefold, lambda text: _UNIT.sub("", text).casefold())


class Sheet(NamedTuple):
    place: Place  # of the header
    delimiter: str
    headings: list[str]
    rows: list[tuple[Place, list[str]]]  # below the header, without the empty ones

    def columns(self, wanted: Mapping[str, Sequence[str]]) -> dict[str, int]:
        """The column of each key that has one under any of its names. No column serves two keys."""
        found: dict[str, int] = {}
        for spell in _SPELLINGS:
            by_name: dict[str, list[int]] = {}
            taken = set(found.values())
            for column, heading in enumerate(self.headings):
                by_name.setdefault(spell(heading), []).extend([column] * (column not in taken))
            for key, names in wanted.items():
                for name in names:
                    if key not in found and (matches := by_name.pop(name if spell is str else name.casefold(), [])):
                        if len(matches) > 1:
                            raise InputError(Fault(f"there are two columns {name}. Remove one", self.place))
                        found[key] = matches[0]
        return found

    def check_width(self, cells: Sequence[str], used: Collection[int]) -> None:
        """A cell too many or too few moves values into other columns."""
        named = max((column + 1 for column, heading in enumerate(self.headings) if heading), default=0)
        # Empty cells beyond the header are harmless, unless a decimal comma may have pushed them there.
        is_pushed = self.delimiter == "," and len(cells) > len(self.headings)
        is_pushed = is_pushed and any(cell.isdigit() for cell in cells[max(used) + 1 :])
        if len(cells) <= max(used) or any(cells[named:]) or is_pushed:
            hint = ". A decimal comma must be written as a point" * (len(cells) > named and self.delimiter == ",")
            raise InputError(f"this row has {len(cells)} values for {named} columns{hint}")


def read_sheet(lines: Sequence[str], source: str, names: Collection[str]) -> Sheet:
    """The header is the first line with the most of these names. A title, or Excel's `sep=;`, may stand above it."""
    first, delimiter = _header_of(lines, {name.casefold() for name in names})
    header = [_uncommented(line) for line in lines[first : first + 1]]
    rows = list(_rows([*[""] * first, *header, *lines[first + 1 :]], delimiter, source))
    (place, headings), *below = rows or [(Place(source, 1), [])]
    return Sheet(place, delimiter, headings, [row for row in below if row[1] != headings and row[1][0][:2] != "# "])


def _header_of(lines: Sequence[str], names: set[str]) -> tuple[int, str]:
    """The line and its delimiter. Among equals, spaces come last, and then the first line and the most cells win."""
    candidates = []
    for number, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in DELIMITERS:
            cells = [cell.strip(' "') for cell in _uncommented(line).split(delimiter)]
            count = len(names & {spell(cell) for cell in cells for spell in _SPELLINGS[1:]})
            # A sentence in a title may well hold the names, so spaces separate only where nothing else is in the line.
            is_prose = delimiter == " " and (count < len(list(filter(None, cells))) - 1 or re.search("[,;\t|]", line))
            if count and not is_prose:
                candidates.append(((count, delimiter != " ", -number, len(cells)), (number, delimiter)))
        if candidates and candidates[-1][0][0] >= _CONVINCING:
            break
    first_text = next((number for number, line in enumerate(lines) if line.strip()), 0)
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else (first_text, ",")


def _uncommented(line: str) -> str:
    return line.removeprefix("#").lstrip(" ")


def _rows(lines: Sequence[str], delimiter: str, source: str) -> Iterator[tuple[Place, list[str]]]:
    texts = (f"{line.strip() if delimiter == ' ' else line}\n" for line in lines)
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
