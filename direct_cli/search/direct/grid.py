"""The grid on which all box centres lie, and its map to search units.

DIRECT cuts sides into thirds, so its centres lie on a grid of 3³⁰ finest cells along each side of the unit cube. A
centre is stored as the sum of the steps that led to it, as in DIRECT 2.0. The rounding of those sums breaks ties, and
some published counts depend on it. `cells` undoes the rounding where a border must be exact.
"""

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.space import Space

DEPTH = 30  # the most cuts of a side; up to here the rounding of a centre stays below half a side
CELLS = np.array([3 ** (DEPTH - cuts) for cuts in range(DEPTH + 1)])  # a side in finest cells, by its cuts
SIDES = np.array([1 / 3**cuts for cuts in range(DEPTH + 1)])


def cells(centres: Floats) -> Ints:
    """Centres as exact numbers of finest cells from the middle of the domain."""
    return np.rint((centres - 0.5) * CELLS[0]).astype(np.int64)


class Grid:
    """The map from centres in the unit cube to points of the search space, and the limit on cuts of each side."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._discrete = np.flatnonzero(space.discrete)
        self._counts = (space.upper[self._discrete] - space.lower[self._discrete] + 1).astype(np.int64)
        self._discrete_depth = int((self._counts.max(initial=0) > CELLS).sum())
        finest_sides = 0.75 * space.resolution / np.maximum(space.half_width, space.resolution / 2)
        self._most_cuts = (finest_sides <= SIDES[1:, None]).sum(axis=0)
        with np.errstate(over="ignore"):
            self._width = space.upper - space.lower
        self._overflows = not np.isfinite(self._width).all()
        #: A side with fewer cuts than this can be cut again, whatever the variable and the box.
        self.safe_cuts = 0 if len(self._discrete) else int(self._most_cuts.min(initial=DEPTH))

    def points(self, centres: Floats) -> Floats:
        points = self._space.from_unit(centres) if self._overflows else centres * self._width + self._space.lower
        if len(self._discrete):
            first, _ = self._ranges(centres, np.full(centres.shape, DEPTH))
            points[:, self._discrete] = self._space.lower[self._discrete] + first
        return points

    def corners(self, centres: Floats, cuts: Ints) -> tuple[Floats, Floats]:
        """The lower and upper corners in search units. A discrete value reaches half a step to each side."""
        lower = self._space.from_unit(centres - SIDES[cuts] / 2)
        upper = self._space.from_unit(centres + SIDES[cuts] / 2)
        first, count = self._ranges(centres, cuts)
        lower[:, self._discrete] = self._space.lower[self._discrete] + first - 0.5
        upper[:, self._discrete] = lower[:, self._discrete] + count
        return lower, upper

    def parts(self, centres: Floats, cuts: Ints) -> Ints:
        """Into how many parts each side can be cut: 3, or 2 if it holds two values, or 1 if no new point results."""
        parts = np.where(cuts < self._most_cuts, 3, 1)
        if len(self._discrete):
            parts[:, self._discrete] = np.minimum(self._ranges(centres, cuts)[1], 3)
        return parts

    def _ranges(self, centres: Floats, cuts: Ints) -> tuple[Ints, Ints]:
        """The first value and the number of values in each discrete side.

        A cut shares a side's values among its three parts. The middle part is never empty, so a box keeps its point.
        """
        rest, cuts = cells(centres[:, self._discrete]), cuts[:, self._discrete]
        first = np.zeros(rest.shape, np.int64)
        count = first + self._counts
        for depth in range(1, self._discrete_depth + 1):
            below, above = 2 * rest < -CELLS[depth], 2 * rest > CELLS[depth]
            rest += CELLS[depth] * below - CELLS[depth] * above
            low, high = count // 3, (count + 1) // 3
            first += (cuts >= depth) * np.where(below, 0, np.where(above, count - high, low))
            third = np.where(below, low, np.where(above, high, count - low - high))
            count = np.where(cuts >= depth, third, count)
        return first, count
