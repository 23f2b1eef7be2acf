"""DIRECT as one of the searches of `auto`. It keeps the samples dense, and finds the basins."""

import math
from collections import deque

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.auto.archive import Archive
from direct_cli.search.auto.basins import Starts
from direct_cli.search.auto.scheduler import Steps
from direct_cli.search.auto.tuning import TUNING
from direct_cli.search.direct.method import Direct
from direct_cli.search.protocol import Outcome, relay


class GlobalDirect:
    def __init__(self, direct: Direct, archive: Archive, starts: Starts) -> None:
        self._direct, self._archive, self._starts = direct, archive, starts
        self._values: deque[float] = deque(maxlen=500)
        self._spread = 0.0  # of the first values; it turns violations into DIRECT's penalties
        self.first_rows: Ints | None = None
        self.exhausted = False

    def divide(self) -> Steps[None]:
        """One iteration."""
        if self.first_rows is None:
            yield from relay(self._direct.iterate(), self._evaluate)
            return
        violation, value = self._archive.rank(self._archive.best)
        target = math.inf
        if violation == 0 and self._values:
            target = value - TUNING.direct_margin * (sorted(self._values)[len(self._values) // 4] - value)
        selected = self._direct.select(target)
        self.exhausted = not len(selected.numbers)
        if not self.exhausted:
            yield from relay(self._direct.divide(selected), self._evaluate)

    def _evaluate(self, points: Floats) -> Steps[Outcome]:
        archive, points = self._archive, self._archive.cube.space.to_unit(points)
        rows = yield archive.repair.mended(points) if self.first_rows is None else points
        if self.first_rows is None:
            self.first_rows = rows
        self._starts.add(rows, fresh=True)
        values, violations = archive.values[rows], archive.violations[rows]
        known = values[values < np.inf]
        self._values.extend(known.tolist())
        values = np.where(values < np.inf, values, np.nan)
        if not archive.cube.space.equalities:
            return Outcome(values)
        if not self._spread and len(known):
            self._spread = float(np.abs(known - np.median(known)).mean())
        return Outcome(values, np.where(violations < np.inf, np.minimum(violations * (self._spread or 1), 1e300), 0))
