"""The local minima that the searches have ended in."""

from collections import deque

import numpy as np

from direct_cli.search.auto.archive import Ledger
from direct_cli.search.auto.searches.starts import Starts

SAME_BASIN = 0.02  # a distance in the unit cube, by the max norm
MOST_KEPT = 50


class Minima:
    def __init__(self, ledger: Ledger, starts: Starts) -> None:
        self._ledger, self._starts = ledger, starts
        self._rows: deque[int] = deque(maxlen=MOST_KEPT)
        self._near = ledger.cube.near(SAME_BASIN)

    def __len__(self) -> int:
        return len(self._rows)

    def covers(self, row: int) -> bool:
        """Whether a minimum that is as good as this point has been found near it."""
        ledger, minima = self._ledger, np.array(self._rows, np.int64)
        near = (np.abs(ledger.points[minima] - ledger.points[row]) < self._near).all(axis=1)
        return any(ledger.rank(other) <= ledger.rank(row) for other in minima[near].tolist())

    def add(self, row: int) -> None:
        if not self.covers(row):
            self._rows.append(row)
        self._starts.add(np.array([row]), fresh=False)
