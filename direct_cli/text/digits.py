"""Decimal digits: rounding numbers as steps and formats do, and finding out how a number has been rounded."""

import math
import re
from collections.abc import Sequence

import numpy as np

from direct_cli.arrays import Floats

SHORT_DIGITS = 12  # with a sign and an exponent, these fit a field of 18 characters
SPREADSHEET_DIGITS = 15
_MOST_PRINTED = 13  # values with more digits are taken to be exact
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
    exponents = _decades(np.maximum(np.abs(values) + (values == 0), 1e-290)) - (SHORT_DIGITS - 1)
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


def last_digit(value: float) -> float:
    """One unit of the last digit in the shortest text of a finite value: 0.01 for 2.25, and 100 for 300."""
    return 10.0 ** in_common_units(value)[1]


def fits_spreadsheet(value: float) -> bool:
    """Whether the value has no more digits than a spreadsheet keeps."""
    return float(f"{value:.{SPREADSHEET_DIGITS}g}") == value


def last_digits(outputs: Floats, centre: Floats) -> Floats:
    """For each column, one unit of its last printed digit at `centre`; 0 unless it shows from 3 to 10 digits.

    This is quick enough for every step of a search. It takes the digits from the divisor that the mantissas share.
    """
    mantissas = np.nan_to_num(outputs / 10.0 ** _decades(outputs), nan=1.0, posinf=1.0, neginf=1.0)
    zeros = _decades(np.gcd.reduce(np.rint(mantissas * 1e12).astype(np.int64), axis=0, initial=10**12))
    return np.where((zeros >= 3) & (zeros <= 10), 10.0 ** (_decades(centre) + zeros - 12), 0)


def printed_resolution(values: Floats, at: Floats) -> Floats:
    """Like `last_digits`, but slower and never 0. It also recognises a column with a fixed number of decimals."""
    with np.errstate(all="ignore"):
        sizes = np.where(values == 0, np.nan, np.abs(values))
        leading = _decades(sizes)
        mantissas, digits = sizes / 10.0**leading, np.full(values.shape, _MOST_PRINTED)
        for count in range(_MOST_PRINTED - 1, 0, -1):
            shifted = mantissas * 10.0 ** (count - 1)
            digits[~(np.abs(shifted - np.rint(shifted)) > 1e-14 * shifted)] = count
        by_digits = _decades(at) + 1 - digits.max(axis=0)
        by_decimals = np.nan_to_num(leading + 1 - digits, nan=np.inf).min(axis=0)
        places = 10.0 ** np.maximum(by_digits, by_decimals)
    # A constant shows nothing of how it would be rounded.
    return np.where((values == values[0]).all(axis=0), 10.0**-_MOST_PRINTED * np.abs(at), places)


def _decades(values: Floats) -> Floats:
    """The power of ten of each value's leading digit."""
    return np.floor(np.log10(np.abs(values)))
