"""Global searches along the axes. They solve a separable function however many minima it has."""

import math

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.auto.archive import Archive
from direct_cli.search.auto.scheduler import Steps
from direct_cli.search.auto.tuning import TUNING

LONGEST_LINE = 1000  # points
MOVED = 1e-2  # a line is started afresh once the point has left its best place by this much


class Line:
    """The values along one axis, relative to the best of them."""

    def __init__(self, position: float, grain: float) -> None:
        self._positions = np.array([position])
        self._heights = np.zeros(1)
        self._grain = max(grain, 1e-9)

    def __len__(self) -> int:
        return len(self._positions)

    def __contains__(self, position: float) -> bool:
        return position in self._positions

    @property
    def best_position(self) -> float:
        return float(self._positions[self._heights.argmin()])

    def add(self, position: float, height: float) -> None:
        at = self._positions.searchsorted(position)
        self._positions = np.concatenate((self._positions[:at], [position], self._positions[at:]))
        self._heights = np.concatenate((self._heights[:at], [height], self._heights[at:])) - min(height, 0)

    def propose(self) -> float | None:
        """Brent-STEP (Baudiš and Pošík 2015): a parabola's bottom if promising, else the easiest interval."""
        t, heights = self._positions, self._heights
        if t[0] > 0 or t[-1] < 1:
            return 0.0 if t[0] > 0 else 1.0
        finite = heights[heights < math.inf]
        heights = np.minimum(heights / (np.sort(finite)[len(finite) // 2] or finite.max() or 1.0), 1e6)
        widths = t[1:] - t[:-1]
        if len(t) > 2 and len(t) % 4:
            slopes = (heights[1:] - heights[:-1]) / widths
            curvatures = (slopes[1:] - slopes[:-1]) / (t[2:] - t[:-2])
            bottoms = (t[:-2] + t[1:-1] - slopes[:-1] / curvatures) / 2
            away = np.abs(bottoms - t[1:-1])
            floors = heights[1:-1] - curvatures * away**2
            floors[~((slopes[:-1] < 0) & (slopes[1:] > 0) & (away > self._grain))] = np.inf
            if floors.min() < -TUNING.parabola_gain:
                return float(bottoms[floors.argmin()])
        roots = np.sqrt(heights + TUNING.interval_depth)
        ease = np.where(widths > 1.5 * self._grain, widths / (roots[1:] + roots[:-1]), 0)
        easiest = ease.argmax()
        return float(t[easiest] + widths[easiest] / 2) if ease[easiest] > 0 else None


class CoordinateSearch:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._cube = archive, archive.cube
        self._lines: dict[int, tuple[Line, Floats]] = {}  # by axis, with a point on it
        self.separable = False
        self._tested = -1  # the best row at the end of the test

    def test_separability(self, rows: Ints) -> Steps[None]:
        """See whether the changes from the first point to the others, each along one axis, add up."""
        points, values = self._archive.points[rows], self._archive.values[rows]
        x, changes = points[0].copy(), np.full(self._cube.n, np.inf)
        for point, value in zip(points[1:], values[1:].tolist(), strict=True):
            axis = np.abs(point - points[0]).argmax()
            if value - values[0] < changes[axis]:
                x[axis], changes[axis] = point[axis], value - values[0]
        changes = changes[np.isfinite(changes)]
        if len(changes):
            (row,) = yield x[None]
            error = abs(self._archive.values[row] - values[0] - changes.sum())
            self._tested = self._archive.best
            self.separable = bool(error < TUNING.separable_error * np.abs(changes).sum())

    def solve(self) -> Steps[None]:
        """Sweep a separable function until that stops paying. From a local minimum it would give up too soon."""
        idle, here = 0, self._tested
        for _ in range(TUNING.separable_sweeps):
            before, here = here, (yield from self.run(here, TUNING.separable_steps))
            idle = idle + 1 if here == before else 0
            if idle == TUNING.separable_patience:
                return

    def run(self, here: int, steps: int) -> Steps[int]:
        """Take `steps` along each axis in turn, moving to each better point."""
        archive = self._archive
        for axis in range(self._cube.n):
            line = self._line(axis, archive.points[here])
            for _ in range(steps):
                if (position := line.propose()) is None:
                    break
                points = archive.points[[here]]
                points[0, axis] = position
                if (points := self._cube.snapped(points))[0, axis] in line:
                    break
                row = int((yield points)[0])
                violation, value = archive.rank(row)
                line.add(points[0, axis], value - archive.values[here] if violation == 0 else math.inf)
                here = min(here, row, key=archive.rank)
        return here

    def _line(self, axis: int, x: Floats) -> Line:
        """What is known along an axis holds until the point moves off it; for ever, if the function is separable."""
        line, through = self._lines.get(axis, (None, x))
        is_on_it = np.count_nonzero(x != through) <= (x[axis] != through[axis])
        if (
            line is None
            or not (is_on_it or self.separable)
            or abs(line.best_position - x[axis]) > MOVED
            or len(line) > LONGEST_LINE
        ):
            line = Line(x[axis], self._cube.grain[axis])
        self._lines[axis] = line, x
        return line
