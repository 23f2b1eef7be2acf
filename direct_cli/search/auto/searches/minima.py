"""The local minima that the searches have ended in."""

from collections import deque

import numpy as np

from direct_cli.search.auto.archive import Archive
from direct_cli.search.auto.searches.starts import Starts

SAME_BASIN = 0.02  # a distance in the unit cube, by the max norm
MOST_KEPT = 50


class Minima:
    def __init__(self, archive: Archive, starts: Starts) -> None:
        self._archive, self._starts = archive, starts
        self._rows: deque[int] = deque(maxlen=MOST_KEPT)
        self._near = archive.cube.near(SAME_BASIN)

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
