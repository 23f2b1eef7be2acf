"""What a built-in function is, and the arithmetic that the collections share.

A point's value must be the same, to the last bit, whichever other points are evaluated with it. Otherwise parallel runs
would differ from serial ones. So the formulas use no matrix product, and they sum only along the last axis of
row-major arrays.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from direct_cli.arrays import Floats

# One number for every variable, or one for each.
Coordinates: TypeAlias = "float | Sequence[float] | Floats"


@dataclass(frozen=True)
class Builtin:
    """A test function. Its published bounds and optimum are in the files of `problems/` that name it."""

    name: str
    summary: str
    formula: Callable[..., Floats]
    at: Sequence[Coordinates] | Callable[[int], Sequence[Coordinates]]  # the known global minimisers
    dimensions: Sequence[int] = ()  # the numbers of variables that fit; empty for any
    block: int = 1  # the number of variables must be a multiple of this
    data: Mapping[str, Any] = field(default_factory=dict)  # the keys it takes, with their defaults
    seeded: bool = False  # whether it also takes `seed`
    requires: tuple[str, str] | None = None  # a package, and the extra that installs it

    def function(self, points: Floats, **data: Any) -> Floats:
        """The (m,) values at (m, n) points; NaN where a point fails."""
        with np.errstate(all="ignore"):
            return self.formula(np.ascontiguousarray(points, float), **{**self.data, **data})

    def accepts(self, n: int) -> bool:
        return n in self.dimensions if self.dimensions else n > 0 and n % self.block == 0

    @property
    def dimension_text(self) -> str:
        if not self.dimensions:
            return "any number of variables" if self.block == 1 else f"a multiple of {self.block} variables"
        *others, last = map(str, self.dimensions)
        return f"{', '.join(others)} or {last} variables" if others else f"{last} variables"

    def minimisers(self, n: int) -> Floats:
        """A (k, n) array, with k = 0 if none is known."""
        points = self.at(n) if callable(self.at) else self.at
        return np.array([np.full(n, point, float) for point in points]).reshape(-1, n)


def columns(x: Floats) -> Floats:
    """One row for each variable, so that a formula can write `x1, x2 = columns(x)`."""
    return np.ascontiguousarray(x.T)


def indices(n: int) -> Floats:
    return np.arange(1.0, n + 1)


def fourth(x: Floats) -> Floats:
    return (x**2) ** 2
