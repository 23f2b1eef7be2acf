"""What has been evaluated, so that no point is proposed twice."""

from hashlib import blake2b

import numpy as np

from direct_cli.arrays import Floats, with_room
from direct_cli.search.auto.cube import Cube
from direct_cli.search.protocol import Outcome, Rounds


class Ledger:
    def __init__(self, cube: Cube) -> None:
        self._cube = cube
        self._rows: dict[bytes, int] = {}
        constraints = len(cube.space.equalities)
        self._table = np.empty((0, 2 + constraints if constraints else 1))

    def __len__(self) -> int:
        return len(self._rows)

    def evaluate(self, points: Floats) -> Rounds[Outcome]:
        """The outcome of points in search units. Only the new ones are proposed."""
        first = len(self._rows)
        rows, new = [], []
        for position, cell in enumerate(self._cube.cells(points)):
            rows.append(self._rows.setdefault(blake2b(cell.tobytes(), digest_size=16).digest(), len(self)))
            if rows[-1] == first + len(new):
                new.append(position)
        if new:
            outcome = yield points[new]
            self._table = with_room(self._table, len(self))
            self._table[first : len(self)] = np.column_stack([c for c in outcome if c is not None])
        found = self._table[rows]
        return Outcome(found[:, 0], found[:, 1], found[:, 2:]) if found.shape[1] > 1 else Outcome(found[:, 0])
