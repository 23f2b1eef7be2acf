"""Matching the points that are told with those that were asked for. They may come back with fewer digits.

All points are in the user's units.
"""

from collections.abc import Sequence

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.config.points.point_index import PointIndex, skew_direction
from direct_cli.problem.variables.collection import Variables
from direct_cli.text.digits import last_digit

NEAR = 1e-2  # of a variable's range; a point that is rounded more coarsely counts as another
CLOSE = 1e-5  # the same, where no evaluation's number says which point is meant
SINGLE = 2e-7  # the relative error of a number that has been through single precision
_MOST_DECIMALS = 20  # the powers of ten are exact up to here


def match_told(variables: Variables, told: Floats, asked: Floats) -> tuple[Ints, Ints]:
    """Pair rows of `told` with the rows of `asked` that they stand for, each at most once and in the order of `asked`.

    Exact matches are made first, so that a rounded point cannot take the place of one that is told in full.
    """
    free, asked_points = PointIndex(skew_direction(variables)), asked.tolist()
    for at, point in enumerate(asked_points):
        free.add(at, point)
    pairs: dict[int, int] = {}  # rows of `told`, by the row of `asked`

    def pair(row: int, at: int | None) -> None:
        if at is not None:
            pairs[at] = row
            free.discard(at, asked_points[at])

    told_points = told.tolist()
    for row, point in enumerate(told_points):
        pair(row, free.first_at(point))
    if len(pairs) < min(len(told), len(asked)):
        rest = sorted(set(range(len(told))) - set(pairs.values()))
        [near] = reaches(variables, told[rest], [NEAR])
        for row, reach in zip(rest, near.tolist(), strict=True):
            pair(row, free.first_within(told_points[row], reach))
    asked_rows, told_rows = np.array(sorted(pairs.items()), np.int64).reshape(-1, 2).T
    return told_rows, asked_rows


def reaches(variables: Variables, told: Floats, shares: Sequence[float]) -> list[Floats]:
    """How far each of the (m, n) `told` values may be from one that was rounded or cut to give it.

    There is an array for each of `shares`, which is the most that it may be of the variable's range.
    """
    told = np.where(np.isfinite(told), told, 0.0)
    spans, roundings = np.empty(told.shape), np.empty(told.shape)
    with np.errstate(over="ignore"):
        for column, variable in enumerate(variables):
            values = told[:, column]
            is_log = variable.kind == "log"
            span = np.log(variable.upper / variable.lower) * values if is_log else variable.upper - variable.lower
            spans[:, column] = np.where(span == 0, np.abs(values), np.maximum(span, 0))
            roundings[:, column] = _roundings(values)
            if variable.discrete:  # a value that it can take has not been rounded
                exact = variable.admitted(values)
                spans[exact, column] = np.inf
                roundings[exact, column] = 1e-14 * np.abs(values[exact]) if variable.step else 0.0
    return [np.minimum(share * spans, roundings) for share in shares]


def _roundings(values: Floats) -> Floats:
    """Just less than one unit of each value's last digit, or than the error of single precision."""
    digits = np.ones(len(values))
    sizes = np.abs(values)
    left = np.flatnonzero(np.rint(values) != values)
    # Each pass settles the values that have so many decimals. That is much quicker than to print each.
    for decimals in range(1, _MOST_DECIMALS + 1):
        digits[left] = 10.0**-decimals
        has_more = np.rint(values[left] * 10.0**decimals) / 10.0**decimals != values[left]
        left = left[has_more & (digits[left] > SINGLE * sizes[left])]
    digits[left] = [last_digit(value) for value in values[left].tolist()]
    return np.nextafter(np.maximum(digits, SINGLE * sizes), 0)
