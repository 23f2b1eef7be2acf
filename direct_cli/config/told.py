"""The CSV that `direct tell` reads, however a person or a spreadsheet saved it."""

import csv
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.errors import Fault, Faults, InputError, Place, quoted
from direct_cli.numerals import parse_number
from direct_cli.settings import whole

_HEADER = re.compile(r'(?:^|[,;\t|])[ "]*evaluation[ "]*(?:$|[,;\t|])', re.IGNORECASE)


class Told(NamedTuple):
    numbers: Ints  # ascending
    outputs: Floats
    repeats: int  # rows that say again what is known


def read_told(
    lines: Sequence[str],
    source: str,
    outputs: Sequence[str],
    wanted: Collection[int],
    stored: Mapping[int, list[float]],
) -> Told:
    """All rows or none: every fault is reported at once."""
    rows = _rows(lines, source)
    place, headings = next(rows, (Place(source, 1), []))
    faults = Faults()
    with faults.at(place):
        number_column = _column(headings, "evaluation")
        columns = [_column(headings, "f", outputs[0]), *(_column(headings, name) for name in outputs[1:])]
    faults.raise_any()
    new: dict[int, list[float]] = {}
    repeats, waiting = 0, set(wanted)
    for place, cells in rows:
        with faults.at(place):
            if len(cells) <= max(number_column, *columns) or any(cells[len(headings) :]):
                hint = ". A decimal comma must be written as a point" * (len(cells) > len(headings))
                raise InputError(f"this row has {len(cells)} values for {len(headings)} columns{hint}")
            number, values = (
                _number(cells[number_column]),
                _values([cells[column] for column in columns], outputs),
            )
            earlier = new.get(number) or stored.get(number)
            if earlier is None and number not in waiting:
                raise InputError(f"evaluation {number} has not been asked for. `direct ask` prints those that wait")
            if earlier is not None and not np.array_equal(earlier, values, equal_nan=True):
                raise InputError(f"evaluation {number} has been told already, with another value")
            repeats += earlier is not None
            if earlier is None:
                new[number] = values
    faults.raise_any()
    numbers = sorted(new)
    return Told(np.array(numbers, np.int64), np.array([new[number] for number in numbers]), repeats)


def _rows(lines: Sequence[str], source: str) -> Iterator[tuple[Place, list[str]]]:
    """From the header on. A title, or Excel's `sep=;`, may stand above it."""
    first = next((number for number, line in enumerate(lines) if _HEADER.search(line)), 0)
    lines = [*[""] * first, *lines[first:]]
    header = next((line for line in lines if line.strip()), "")
    reader = csv.reader(
        (f"{line}\n" for line in lines), delimiter=max(",;\t|", key=header.count), skipinitialspace=True
    )
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield Place(source, reader.line_num), cells
    except csv.Error as error:
        raise InputError(Fault(f"it is not CSV: {error}", Place(source, reader.line_num))) from None


def _column(headings: Sequence[str], *names: str) -> int:
    """The case of a heading counts only where it has to."""
    for spell in (str, str.lower):
        for name in names:
            matches = [column for column, heading in enumerate(headings) if spell(heading) == spell(name)]
            if len(matches) > 1:
                raise InputError(f"there are two columns {name}. Remove one")
            if matches:
                return matches[0]
    raise InputError(f"the first row must name the columns, and {quoted(','.join(headings))} has no {names[0]}")


def _number(cell: str) -> int:
    try:
        return whole(1)(cell)
    except InputError as error:
        raise InputError(f"evaluation: {error}") from None


def _values(cells: Sequence[str], outputs: Sequence[str]) -> list[float]:
    values = []
    for name, cell in zip(outputs, cells, strict=True):
        try:
            value = parse_number(cell) if cells[0] else math.nan
        except InputError as error:
            raise InputError(f"{name}: {error}. For a failed point, leave f empty") from None
        if not math.isfinite(value):
            return [math.nan] * len(outputs)
        values.append(value)
    return values
