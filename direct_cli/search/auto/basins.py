"""What is known of the basins: where local searches have ended, and where they might start."""

from collections import deque

import numpy as np

from direct_cli.arrays import Ints
from direct_cli.search.auto.archive import ANSWERED, PENDING, Archive
from direct_cli.search.auto.tuning import TUNING

MOST_POINTS, MOST_MINIMA = 1500, 50  # that are kept, so that the cost of a step does not grow


class Starts:
    """Nearest-better clustering (Preuss 2010): a good start is a point that is far from every better one."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._rows: Ints = np.empty(0, np.int64)
        self._expected: list[int] = []
        self._points = np.empty((0, archive.cube.n))
        self._ranks = np.empty((2, 0))  # value, then violation
        self._gaps = np.empty(0)  # squared distances to the nearest better point
        self._places = np.empty(0, np.int64)  # 0 for the best
        self._fresh = np.empty(0, bool)

    def add(self, rows: Ints, fresh: bool) -> None:
        """Points that are not `fresh` only keep others from being taken."""
        archive, old = self._archive, len(self._points)
        rows = rows[(archive.violations[rows] < np.inf) & (archive.states[rows] == ANSWERED)][:MOST_POINTS]
        points = archive.points[rows]
        self._rows = np.append(self._rows, rows)
        self._points = np.concatenate((self._points, points))
        self._ranks = np.hstack((self._ranks, [archive.values[rows], archive.violations[rows]]))
        self._fresh = np.append(self._fresh, np.full(len(points), fresh))
        places = self._places = np.lexsort(self._ranks).argsort()
        # Rounded, so that equal distances on DIRECT's grid tie on every machine.
        squares = (
            (points**2).sum(axis=1)[:, None] + (self._points**2).sum(axis=1) - 2 * points @ self._points.T
        ).round(10)
        to_new = squares[:, :old].min(axis=0, where=places[old:, None] < places[:old], initial=np.inf)
        from_new = squares.min(axis=1, where=places[old:, None] > places, initial=np.inf)
        self._gaps = np.maximum(np.append(np.minimum(self._gaps, to_new), from_new), 0)
        if len(places) > MOST_POINTS:
            keep = np.sort(np.argsort(-self._gaps / (places + 10), kind="stable")[: MOST_POINTS * 3 // 4])
            self._points, self._ranks, self._fresh = self._points[keep], self._ranks[:, keep], self._fresh[keep]
            self._gaps, self._places, self._rows = self._gaps[keep], places[keep], self._rows[keep]

    def expect(self, row: int) -> None:
        """Add a pending row once it has been answered."""
        self._expected.append(row)

    def cross_off(self, row: int) -> None:
        self._fresh &= self._rows != row

    def take(self) -> tuple[int, float] | None:
        """The most promising point not taken yet, and its distance from a better one."""
        if self._expected:
            rows = np.array(self._expected)
            self._expected = rows[self._archive.states[rows] == PENDING].tolist()
            if len(self._expected) < len(rows):
                self.add(rows, fresh=True)
        if not self._fresh.any():
            return None
        gaps = np.sqrt(self._gaps)
        row = np.where(self._fresh, gaps / (self._places + 1) ** (1 / self._points.shape[1]), -1).argmax()
        self._fresh[row] = False
        return int(self._rows[row]), float(gaps[row])


class Minima:
    """The points that searches have ended at."""

    def __init__(self, archive: Archive, starts: Starts) -> None:
        self._archive, self._starts = archive, starts
        self._rows: deque[int] = deque(maxlen=MOST_MINIMA)
        self._near = archive.cube.near(TUNING.same_basin)

    def __len__(self) -> int:
        return len(self._rows)

    def covers(self, row: int) -> bool:
        """Whether a minimum that is as good as this point has been found near it."""
        archive, minima = self._archive, np.array(self._rows, np.int64)
        near = (np.abs(archive.points[minima] - archive.points[row]) < self._near).all(axis=1)
        return any(archive.rank(other) <= archive.rank(row) for other in minima[near].tolist())

    def add(self, row: int) -> None:
        if not self.covers(row):
            self._rows.append(row)
        self._starts.add(np.array([row]), fresh=False)
