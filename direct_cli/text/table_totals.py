"""Which rows of a table sum up the others.

A label alone does not say: `max` may head the greatest value of a column, or the measurements at a corner of that
name. So where the other rows have labels too, the value is compared with what its label promises.
"""

import math
import re
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from direct_cli.text.readers.base import Unreadable

TOTAL = re.compile(
    r"(?:grand |sub)?(?:(?P<sum>totals?|sum)|(?P<extreme>min|max)(?:imum)?|mean|average|avg|median|count"
    r"|std?\.? ?(?:dev)?)\b",
    re.IGNORECASE,
)


class Labelled(NamedTuple):
    """A row with a label, and its value in the wanted column."""

    line: int
    label: str
    value: float
    last_place: float  # one unit of the value's last printed digit


def lines_of_totals(rows: Sequence[Labelled]) -> set[int]:
    plain = [row for row in rows if not TOTAL.match(row.label)]
    totals, doubted, section = set(), [], list[float]()
    if len(plain) == 1 and rows[0] is not plain[0] and _is_extreme(rows[0]):  # min, typ and max, which may be equal
        return {row.line for row in rows if TOTAL.match(row.label) and not _is_extreme(row)}
    for row in rows:
        if (word := TOTAL.match(row.label)) is None:
            section.append(row.value)
        elif word["sum"] and _is_bare(row.label):
            totals.add(row.line)
            section = []
        elif any(_sums_up(row, word, values) for values in (section, [other.value for other in plain])):
            totals.add(row.line)
            section = [] if word["sum"] else section
        else:
            doubted.append(row)
    if any(_is_extreme(row) for row in doubted):  # then they are corners, even one that equals another by chance
        return totals - {row.line for row in rows if _is_extreme(row)}
    for row in doubted:
        if plain and row.line > plain[-1].line:
            if not _is_bare(row.label):
                raise Unreadable("this may be a total or a row. Put # before a total, or rename a row", row.line + 1)
            totals.add(row.line)  # such as a weighted mean
    return totals


def _is_bare(label: str) -> bool:
    return bool(TOTAL.fullmatch(label.rstrip(" :.,=")))


def _is_extreme(row: Labelled) -> bool:
    return bool((word := TOTAL.match(row.label)) and word["extreme"])


def _sums_up(row: Labelled, word: "re.Match[str]", values: list[float]) -> bool:
    if not values or not all(map(math.isfinite, values)):
        return False
    tolerance = row.last_place / 2
    if word["sum"]:
        promised, tolerance = [sum(values)], tolerance + 0.01 * abs(row.value)  # the rows are rounded too
    elif word["extreme"]:
        promised, tolerance = [min(values) if word["extreme"].lower() == "min" else max(values)], 0.0
    else:
        spreads = (statistics.stdev(values), statistics.pstdev(values)) if len(values) > 1 else ()
        promised = [sum(values) / len(values), statistics.median(values), len(values), *spreads]
    return any(abs(row.value - value) <= tolerance * 1.001 for value in promised)
