"""The ternary grid on which all box centres lie, and its map to search units.

A coordinate counts the finest cells from the middle of the domain. It is a whole number that a float holds
exactly, so centres gather no rounding, and borders are compared exactly.
"""

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.search.space import Space

DEPTH = 33  # the highest power of 3 below 2**53
SIDES = np.array([float(3 ** (DEPTH - cuts)) for cuts in range(DEPTH + 1)])  # by number of cuts


class Grid:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._discrete = np.flatnonzero(space.discrete)
        self._counts = (space.upper[self._discrete] - space.lower[self._discrete] + 1).astype(np.int64)
        self._discrete_depth = sum(int(side) < int(self._counts.max(initial=0)) for side in SIDES)
        finest_sides = 0.75 * space.resolution / np.maximum(space.half_width, space.resolution / 2)
        self._most_cuts = (finest_sides <= SIDES[1:, None] / SIDES[0]).sum(axis=0)
        #: A side with fewer cuts than this can be cut again, whatever the variable and the box.
        self.safe_cuts = 0 if len(self._discrete) else int(self._most_cuts.min(initial=DEPTH))

    def points(self, centres: Floats) -> Floats:
        points = centres * (2 / SIDES[0])
        points *= self._space.half_width
        points += self._space.middle
        if len(self._discrete):
            first, _ = self._ranges(centres, np.full(centres.shape, DEPTH))
            points[:, self._discrete] = self._space.lower[self._discrete] + first
        return points

    def corners(self, centres: Floats, cuts: Ints) -> tuple[Floats, Floats]:
        """The lower and upper corners in search units. A discrete value owns half a step on each side."""
        lower = self._space.from_unit((centres - SIDES[cuts] / 2) / SIDES[0] + 0.5)
        upper = self._space.from_unit((centres + SIDES[cuts] / 2) / SIDES[0] + 0.5)
        first, count = self._ranges(centres, cuts)
        lower[:, self._discrete] = self._space.lower[self._discrete] + first - 0.5
        upper[:, self._discrete] = lower[:, self._discrete] + count
        return lower, upper

    def parts(self, centres: Floats, cuts: Ints) -> Ints:
        """Into how many parts each side can be cut: 3; 2 if it holds two values; 1 if it gives no new point."""
        parts = np.where(cuts < self._most_cuts, 3, 1)
        if len(self._discrete):
            parts[:, self._discrete] = np.minimum(self._ranges(centres, cuts)[1], 3)
        return parts

    def _ranges(self, centres: Floats, cuts: Ints) -> tuple[Ints, Ints]:
        """The first value and the number of values in each discrete side.

        A cut deals the values out in thirds. The middle part is never empty, so a box keeps its point.
        """
        rest, cuts = centres[:, self._discrete], cuts[:, self._discrete]
        first = np.zeros(rest.shape, np.int64)
        count = first + self._counts
        for depth in range(1, self._discrete_depth + 1):
            below: Bools = rest < -SIDES[depth] / 2
            above: Bools = rest > SIDES[depth] / 2
            rest = rest + SIDES[depth] * below - SIDES[depth] * above
            low, high = count // 3, (count + 1) // 3
            first += (cuts >= depth) * np.where(below, 0, np.where(above, count - high, low))
            third = np.where(below, low, np.where(above, high, count - low - high))
            count = np.where(cuts >= depth, third, count)
        return first, count
