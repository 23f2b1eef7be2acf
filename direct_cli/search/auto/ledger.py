"""What has been evaluated, so that no point is proposed twice, and the best of it."""

import math
from hashlib import blake2b

import numpy as np

from direct_cli.arrays import Floats, with_room
from direct_cli.search.auto.cube import Cube, Sample
from direct_cli.search.protocol import Outcome, Rounds


class Ledger:
    def __init__(self, cube: Cube) -> None:
        self._cube = cube
        self._rows: dict[bytes, int] = {}
        constraints = len(cube.space.equalities)
        self._table = np.empty((0, 2 + constraints if constraints else 1))
        self.best = Sample(np.full(cube.n, 0.5), math.inf, math.inf, np.zeros(0))

    def __len__(self) -> int:
        return len(self._rows)

    def evaluate(self, points: Floats) -> Rounds[Outcome]:
        """The outcome of points of the unit cube. Only the new ones are proposed, in search units."""
        first, proposed = len(self._rows), self._cube.to_search(points)
        rows, new = [], list[int]()
        for position, cell in enumerate(self._cube.cells(proposed)):
            rows.append(self._rows.setdefault(blake2b(cell.tobytes(), digest_size=16).digest(), len(self._rows)))
            if rows[-1] == first + len(new):
                new.append(position)
        if new:
            outcome = yield proposed[new]
            self._table = with_room(self._table, len(self))
            self._table[first : len(self)] = np.column_stack([column for column in outcome[:3] if column is not None])
            if (sample := Sample.best_of(points[new], outcome)).rank < self.best.rank:
                self.best = sample
        found = self._table[rows]
        return Outcome(found[:, 0], found[:, 1], found[:, 2:]) if found.shape[1] > 1 else Outcome(found[:, 0])
