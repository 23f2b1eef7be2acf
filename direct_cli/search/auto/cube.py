"""The unit cube in which the searches of `auto` work, and the points that they have seen."""

import math
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.protocol import Outcome
from direct_cli.search.space import Space

ROUNDING = float(np.finfo(float).eps)


class Sample(NamedTuple):
    """An evaluated point of the unit cube."""

    x: Floats
    value: float  # infinite where there is none
    violation: float  # infinite where the point failed
    excesses: Floats

    @classmethod
    def of(cls, points: Floats, outcome: Outcome, row: int = 0) -> "Sample":
        value = float(outcome.values[row])
        violation = 0.0 if outcome.violations is None else float(outcome.violations[row])
        if math.isnan(value):
            value, violation = math.inf, violation or math.inf
        excesses = np.zeros(0) if outcome.excesses is None else outcome.excesses[row]
        return cls(points[row].copy(), value, violation, excesses)

    @classmethod
    def best_of(cls, points: Floats, outcome: Outcome) -> "Sample":
        return cls.of(points, outcome, int(best_first(outcome)[0]) if len(points) > 1 else 0)

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: feasible points by value, then the others by violation (Deb 2000)."""
        return self.violation, self.value


def ranks(outcome: Outcome) -> tuple[Floats, Floats]:
    """The two columns of `Sample.rank`."""
    missing = np.isnan(outcome.values)
    violations = np.zeros(len(missing)) if outcome.violations is None else outcome.violations
    return np.where(missing & (violations == 0), np.inf, violations), np.where(missing, np.inf, outcome.values)


def best_first(outcome: Outcome) -> Ints:
    if outcome.violations is None:
        return outcome.values.argsort(kind="stable")
    return np.lexsort(ranks(outcome)[::-1])


class Cube:
    def __init__(self, space: Space) -> None:
        self.space = space
        self.n = space.n
        self.real = np.flatnonzero(~space.discrete)
        self.discrete = np.flatnonzero(space.discrete)
        self._quantum = np.where(space.discrete, 1.0, space.resolution)
        #: By variable, the shortest step that is sure to give another point.
        self.grain = np.minimum(self._quantum / space.half_width / 2, 1)

    def near(self, distance: float) -> Floats:
        """By variable, `distance`; but two values of a discrete variable are never near."""
        return np.where(self.space.discrete, self.grain / 2, distance)

    def snapped(self, points: Floats) -> Floats:
        """The nearest points of the cube whose discrete variables are whole."""
        points = np.minimum(np.maximum(points, 0), 1)
        if len(self.discrete):
            step = self.grain[self.discrete]
            points[..., self.discrete] = np.rint(points[..., self.discrete] / step) * step
        return points

    def to_search(self, points: Floats) -> Floats:
        """Points in search units. Those that differ there also differ in the user's units."""
        space = self.space
        inside = self.cells(space.middle + (2 * points - 1) * space.half_width) * self._quantum
        inside = np.minimum(np.maximum(inside, space.lower), space.upper)
        inside = np.where(points <= 0, space.lower, np.where(points >= 1, space.upper, inside))
        if space.start is not None:  # the user's own point must not move by a rounding
            inside = np.where(points == space.to_unit(space.start), space.start, inside)
        return inside

    def cells(self, points: Floats) -> Floats:
        """Whole numbers that are equal for points, in search units, that cannot be told apart."""
        return np.rint(points / self._quantum) + 0.0  # no negative zero
