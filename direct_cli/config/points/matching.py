"""Matching the points that are told with those that were asked for. They may come back with fewer digits.

All points are in the user's units.
"""

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.problem.variables.collection import Variables
from direct_cli.text.digits import last_digit

NEAR = 1e-2  # of a variable's range; a point that is rounded more coarsely counts as another
CLOSE = 1e-5  # the same, where no evaluation's number says which point is meant
SINGLE = 2e-7  # the relative error of a number that has been through single precision


def match_told(variables: Variables, told: Floats, asked: Floats) -> tuple[Ints, Ints]:
    """Pair rows of `told` with the rows of `asked` that they stand for, each at most once and in the order of `asked`.

    Exact matches are made first, so that a rounded point cannot take the place of one that is told in full.
    """
    pairs: dict[int, int] = {}  # rows of `told`, by the row of `asked`
    for exactly in (True, False):
        for row in sorted(set(range(len(told))) - set(pairs.values())):
            matches = (asked == told[row]).all(axis=1) if exactly else stands_for(variables, told[row], asked)
            if free := [at for at in np.flatnonzero(matches).tolist() if at not in pairs]:
                pairs[free[0]] = row
    asked_rows, told_rows = np.array(sorted(pairs.items()), np.int64).reshape(-1, 2).T
    return told_rows, asked_rows


def stands_for(variables: Variables, told: Floats, asked: Floats, share: float = NEAR) -> Bools:
    """For each of the (m, n) `asked` points, whether `told` is that point, rounded or cut at its last digit."""
    agree = np.ones(len(asked), bool)
    for variable, value, column in zip(variables, told.tolist(), asked.T, strict=True):
        gaps = np.abs(column - value)
        if (variable.discrete and variable.admitted(np.array([value]))[0]) or not np.isfinite(value):
            agree &= gaps <= 1e-14 * abs(value) if variable.step else gaps == 0
            continue
        rounding = max(min(last_digit(value), 1.0), SINGLE * abs(value))
        span = (
            np.log(variable.upper / variable.lower) * value
            if variable.kind == "log"
            else variable.upper - variable.lower
        )
        near = share * (span or abs(value))
        agree &= (gaps == 0) | ((gaps <= near) & (gaps < rounding))
    return agree
