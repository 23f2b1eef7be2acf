"""The unit cube in which the searches of `auto` work."""

import numpy as np

from direct_cli.arrays import Bools, Floats
from direct_cli.search.space import Space

ROUNDING = float(np.finfo(float).eps)


class Cube:
    def __init__(self, space: Space) -> None:
        self.space = space
        self.n = space.n
        self.real = np.flatnonzero(~space.discrete)
        self.discrete = np.flatnonzero(space.discrete)
        self.ordered = np.delete(np.arange(self.n), list(space.unordered))
        self._quantum = np.where(space.discrete, 1.0, space.resolution)
        #: By variable, the shortest step that is sure to give another point.
        self.grain = np.minimum(self._quantum / space.half_width / 2, 1)
        #: For each variable whose logarithm the models may use, the position of 0 outside the cube. Else NaN.
        self.zeros = np.full(self.n, np.nan)
        self.zeros[self._signed()] = space.to_unit(np.zeros(self.n))[self._signed()]

    def _signed(self) -> list[int]:
        """The real variables that keep one sign. Only the step for a goal or limits can use their logarithms."""
        return [axis for axis in self.space.signed if self.space.formulas and not self.space.discrete[axis]]

    def near(self, distance: float) -> Floats:
        """By variable, `distance`; but two values of a discrete variable are never near."""
        return np.where(self.space.discrete, self.grain / 2, distance)

    def snapped(self, points: Floats, near: float = 0.0) -> Floats:
        """The nearest points of the cube whose discrete variables are whole. Those `near` a face are put on it."""
        points = np.where(points < near, 0.0, np.where(points > 1 - near, 1.0, points))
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

    def unrounded(self, points: Floats) -> Floats:
        """Points in search units for the formulas: neither rounded nor held within the bounds."""
        inside = self.space.middle + (2 * points - 1) * self.space.half_width
        if self.space.unordered:
            inside[:, self.space.unordered] = np.rint(inside[:, self.space.unordered])
        return inside

    def cells(self, points: Floats) -> Floats:
        """Whole numbers that are equal for points, in search units, that cannot be told apart."""
        return np.rint(points / self._quantum) + 0.0  # no negative zero

    def admits(self, points: Floats) -> Bools:
        """Whether points in search units lie within the bounds and on the values of the discrete variables."""
        space, whole = self.space, points[:, self.discrete]
        inside = (points >= space.lower - self._quantum / 2) & (points <= space.upper + self._quantum / 2)
        return np.logical_and(inside.all(axis=1), (np.abs(whole - np.rint(whole)) < 1e-9).all(axis=1))
