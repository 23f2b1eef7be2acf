"""The box that a method searches."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from direct_cli.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Formulas:
    """The goal and the limits on top of the outputs. They cost nothing, so a method may apply them to models.

    Points are in search units, and may lie between the values of a discrete variable.
    """

    #: From points and (m, outputs) outputs to the smooth pieces whose greatest is the value to minimise, and to
    #: the (m, limits) smooth limits. Those are met at ≤ 0 or, where `equal`, near 0.
    apply: Callable[[Floats, Floats], tuple[Floats, Floats]]
    on_variables: Callable[[Floats], Floats]  # the `free` limits alone
    outputs: int
    has_goal: bool
    equal: Bools  # by limit
    free: Bools  # by limit, whether it depends on the variables alone


@dataclass(frozen=True, eq=False)
class Space:
    """The variables that are not fixed, in search units.

    Search units are the user's own for a real or integer variable, the logarithm for a `log` variable,
    and the position in the list for a `choice`. A `discrete` variable takes only whole numbers.
    """

    lower: Floats
    upper: Floats
    discrete: Bools
    resolution: Floats  # steps this long always give a different floating-point point in the user's units
    start: "Floats | None" = None
    unordered: tuple[int, ...] = ()  # the discrete variables whose values have no order
    signed: tuple[int, ...] = ()  # the variables that keep one sign, and whose search units are the user's own
    formulas: Formulas | None = None  # None if there is neither a goal nor a stated constraint
    equalities: tuple[bool, ...] = ()
    tolerance: float = 1e-6  # within which an equality is met

    @property
    def n(self) -> int:
        return len(self.lower)

    # Halves, because the whole width can overflow.
    @cached_property
    def middle(self) -> Floats:
        return self.lower / 2 + self.upper / 2

    @cached_property
    def half_width(self) -> Floats:
        return self.upper / 2 - self.lower / 2

    def from_unit(self, points: Floats) -> Floats:
        """Unit-cube points in search units, inside the bounds. Discrete variables are not rounded."""
        return np.clip(self.middle + (2 * points - 1) * self.half_width, self.lower, self.upper)

    def to_unit(self, points: Floats) -> Floats:
        return (points - self.middle) / self.half_width / 2 + 0.5


def resolution_of(lower: Floats, upper: Floats) -> Floats:
    """A step that outweighs the rounding of two points anywhere between these bounds."""
    return 8 * np.spacing(np.maximum(np.abs(lower), np.abs(upper)) / 2)
