"""Whether a point that is told is one that was asked for, perhaps with fewer digits."""

from decimal import Decimal

import numpy as np

from direct_cli.arrays import Bools, Floats
from direct_cli.problem.variables.collection import Variables

NEAR = 1e-2  # of a variable's range; a coarser rounding is another point
CLOSE = 1e-5  # the same, where no evaluation's number says which point is meant
SINGLE = 2e-7  # the relative error of a number that has been through single precision


def stands_for(variables: Variables, told: Floats, asked: Floats, share: float = NEAR) -> Bools:
    """For each of the (m, n) `asked` points, whether `told` is that point, rounded or cut at its last digit."""
    agree = np.ones(len(asked), bool)
    for variable, value, column in zip(variables, told.tolist(), asked.T, strict=True):
        gaps = np.abs(column - value)
        if (variable.discrete and variable.admits(value)) or not np.isfinite(value):
            agree &= gaps <= 1e-14 * abs(value) if variable.step else gaps == 0
            continue
        last_digit = 10.0 ** min(int(Decimal(repr(value)).normalize().as_tuple().exponent), 0)
        span = (
            np.log(variable.upper / variable.lower) * value
            if variable.kind == "log"
            else variable.upper - variable.lower
        )
        near = share * (span or abs(value))
        agree &= (gaps == 0) | ((gaps <= near) & (gaps < max(last_digit, SINGLE * abs(value))))
    return agree
