"""Exact decimal rounding, for the values of a stepped variable and for those that a format or a field can hold."""

import math
import re
from collections.abc import Sequence

import numpy as np

from direct_cli.arrays import Floats

SHORT_DIGITS = 12  # with a sign and an exponent, these fit a field of 18 characters
_EXACT_POWERS = 22  # a float holds the powers of ten up to this one exactly
_PRECISION = re.compile(r"(?:\.(\d+))?([a-zA-Z]?)$")


def in_common_units(*numbers: float) -> tuple[list[int], int]:
    """The numbers as whole multiples of one power of ten, and its exponent: 8 and 0.5 are 80 and 5 tenths."""
    from decimal import Decimal

    decimals = [Decimal(repr(float(number))).normalize() for number in numbers]
    exponent = min((int(decimal.as_tuple().exponent) for decimal in decimals if decimal), default=0)
    return [int(decimal.scaleb(-exponent)) for decimal in decimals], exponent


def times_power_of_ten(wholes: Floats, exponents: "Floats | int") -> Floats:
    """The floats nearest to these decimal numbers. Plain arithmetic would give 0.30000000000000004 for 3 tenths."""
    exponents = np.broadcast_to(exponents, wholes.shape)
    powers = 10.0 ** np.minimum(np.abs(exponents), _EXACT_POWERS)
    result = np.where(exponents < 0, wholes / powers, wholes * powers)
    far = np.abs(exponents) > _EXACT_POWERS
    if far.any():
        result[far] = [float(f"{w:.0f}e{e:.0f}") for w, e in zip(wholes[far], exponents[far], strict=True)]
    return result


def shortened(values: Floats) -> Floats:
    """Finite values, rounded to SHORT_DIGITS significant digits."""
    exponents = np.floor(np.log10(np.maximum(np.abs(values) + (values == 0), 1e-290))) - (SHORT_DIGITS - 1)
    if exponents.size and exponents.min() >= -_EXACT_POWERS and exponents.max() <= 0:  # the usual case, made quick
        powers = 10.0**-exponents
        return np.rint(values * powers) / powers + 0.0
    return times_power_of_ten(np.rint(values / 10.0**exponents), exponents) + 0.0


def as_printed(value: float, formats: Sequence[str]) -> float:
    """The value that is left after each of these formats, such as `.3e`, has rounded it."""
    for each in formats:
        value = float(format(value, each))
    return value + 0.0


def digits_of(spec: str) -> str:
    """The part of a format for floats that rounds: `.3e` of `+10.3e`. Empty if it keeps every digit."""
    match = _PRECISION.search(spec)
    assert match is not None
    precision, kind = match.groups()
    return f".{precision or 6}{kind.lower() or 'g'}" if precision or kind else ""


def last_place(value: float, formats: Sequence[str]) -> float:
    """The distance between neighbouring numbers that these formats can print, near `value`."""

    def of(each: str) -> float:
        precision = int(each[1:-1])
        if each[-1] == "f":
            return 10.0**-precision
        digits = precision + 1 if each[-1] == "e" else max(precision, 1)
        return 10.0 ** (math.floor(math.log10(abs(value))) - digits + 1) if value else 0.0

    return max(map(of, formats), default=0.0)


def printable_range(lower: float, upper: float, formats: Sequence[str]) -> tuple[float, float]:
    """The least and the greatest number within the bounds that these formats can print. They cross if none is."""
    least, greatest = as_printed(lower, formats), as_printed(upper, formats)
    if least < lower:
        least = as_printed(least + last_place(lower, formats), formats)
    if greatest > upper:
        greatest = as_printed(greatest - last_place(upper, formats), formats)
    return least, greatest
