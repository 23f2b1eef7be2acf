"""The arithmetic that a formula may use. A number is an (m, 1) array, and a vector an (m, k) array."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from direct_cli.arrays import Floats

Operation = Callable[..., Floats]


def _undefined_at_poles(function: Operation) -> Operation:
    """The function with NaN at its poles. An infinity could vanish again, but 1/(1/0) is not 0."""

    def checked(argument: Floats) -> Floats:
        result = function(argument)
        return np.where(np.isinf(result), np.nan, result)

    return checked


def _divide(dividend: Floats, divisor: Floats) -> Floats:
    return dividend / (divisor if divisor.all() else np.where(divisor == 0, np.nan, divisor))


def _power(base: Floats, exponent: Floats) -> Floats:
    undefined = np.isnan(base) | np.isnan(exponent) | ((base == 0) & (exponent < 0))
    # Whole arrays, because numpy rounds differently for an exponent that it takes to be a scalar.
    base, exponent = (np.array(side) for side in np.broadcast_arrays(base, exponent))
    return np.where(undefined, np.nan, base**exponent)


def constant_power(exponent: float) -> Operation | None:
    """A quicker way to raise to a known exponent, where there is one."""
    if exponent in (2, 3, 4, 5, 6):
        return lambda base: reduce(np.multiply, [base] * int(exponent))
    return (lambda base: base**exponent) if exponent > 0 else None


def element_at(vectors: Floats, positions: Floats) -> Floats:
    """Each vector's element at a position from 1. Between two positions, where a model may look, it is linear."""
    at = np.clip(np.nan_to_num(positions) - 1, 0, vectors.shape[1] - 1)
    below, above = (np.take_along_axis(vectors, side(at).astype(int), axis=1) for side in (np.floor, np.ceil))
    return np.where(np.isnan(positions), np.nan, np.where(at % 1 == 0, below, below + at % 1 * (above - below)))


def _over_all(pairwise: Any) -> Operation:
    """Combine every element of every argument."""
    return lambda *arguments: reduce(pairwise, [pairwise.reduce(a, axis=1, keepdims=True) for a in arguments])


OPERATORS: dict[str, Operation] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": _divide,
    "%": np.mod,
    "^": _power,
}

_SAME_IN_NUMPY = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "sqrt", "cbrt", "abs", "floor", "ceil")
OF_ONE: dict[str, Operation] = {
    **{name: getattr(np, name) for name in (*_SAME_IN_NUMPY, "sign")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh")},
    **{name: _undefined_at_poles(getattr(np, name)) for name in ("log", "log2", "log10", "log1p")},
    "ln": _undefined_at_poles(np.log),
    "atanh": _undefined_at_poles(np.arctanh),
    "expm1": np.expm1,
    "round": np.rint,
}
# These work element by element on two arguments; min and max on two or more.
OF_TWO: dict[str, Operation] = {"atan2": np.arctan2, "hypot": np.hypot, "pow": _power, "mod": np.mod}
OF_SEVERAL: dict[str, Operation] = {
    "min": lambda *arguments: reduce(np.minimum, arguments),
    "max": lambda *arguments: reduce(np.maximum, arguments),
}
# These turn vectors into one number; min and max do so when given a single argument.
REDUCTIONS: dict[str, Operation] = {
    "sum": _over_all(np.add),
    "prod": _over_all(np.multiply),
    "min": _over_all(np.minimum),
    "max": _over_all(np.maximum),
    "mean": lambda *arguments: _over_all(np.add)(*arguments) / sum(a.shape[1] for a in arguments),
}
FUNCTIONS = sorted({*OF_ONE, *OF_TWO, *OF_SEVERAL, *REDUCTIONS})
