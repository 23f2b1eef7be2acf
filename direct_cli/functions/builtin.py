"""What a built-in function is, and the arithmetic that the collections share.

A point's value must be the same, to the last bit, whichever other points are evaluated with it. Otherwise parallel runs
would differ from serial ones. So the formulas use no matrix product, and they sum only along the last axis of
row-major arrays.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

import numpy as np

from direct_cli.arrays import Floats

T = TypeVar("T")
# A fact that may depend on the number of variables.
ByDimension: TypeAlias = T | Callable[[int], T]
# One number for every variable, or one for each.
Coordinates: TypeAlias = "float | Sequence[float] | Floats"


def _in_dimension(fact: Any, n: int) -> Any:
    return fact(n) if callable(fact) else fact


@dataclass(frozen=True)
class Builtin:
    name: str
    summary: str
    formula: Callable[..., Floats]
    box: "ByDimension[tuple[Coordinates, Coordinates]]"
    least: ByDimension[float | None]  # the global minimum, or None if it is not known
    at: "ByDimension[Sequence[Coordinates]]"  # every global minimiser that is known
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

    def bounds(self, n: int) -> tuple[Floats, Floats]:
        lower, upper = _in_dimension(self.box, n)
        return np.full(n, lower, float), np.full(n, upper, float)

    def minimum(self, n: int) -> float | None:
        return _in_dimension(self.least, n)

    def minimisers(self, n: int) -> Floats:
        """A (k, n) array, with k = 0 if none is known."""
        return np.array([np.full(n, point, float) for point in _in_dimension(self.at, n)]).reshape(-1, n)


def columns(x: Floats) -> Floats:
    """One row for each variable, so that a formula can write `x1, x2 = columns(x)`."""
    return np.ascontiguousarray(x.T)


def indices(n: int) -> Floats:
    return np.arange(1.0, n + 1)


def fourth(x: Floats) -> Floats:
    return (x**2) ** 2
