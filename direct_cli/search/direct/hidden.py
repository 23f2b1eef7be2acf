"""For each failed centre, the least feasible value in its neighbourhood (Gablonsky 2001, section 3.5).

The neighbourhood is the closed box of twice the sides around the centre. A new failed box looks up the feasible points
in its neighbourhood, and a new feasible point looks up the neighbourhoods whose least value it lowers.
"""

from collections.abc import Callable, Iterator

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.search.direct.box_index import BoxIndex, Entries
from direct_cli.search.direct.grid import CELLS, cells
from direct_cli.search.direct.partition import Partition

COORDINATES_AT_ONCE = 1 << 15


class Neighbourhoods:
    def __init__(self, partition: Partition) -> None:
        self._partition = partition
        self._points = BoxIndex(partition.n, labelled=False)
        # A neighbourhood's key is minus its least value. The empty ones would give every node the key −∞, which
        # rules nothing out, so they have an index of their own.
        self._empty, self._occupied = BoxIndex(partition.n), BoxIndex(partition.n)

    def add_points(
        self, boxes: Ints, values: Floats, are_undivided: Callable[[Ints], Bools]
    ) -> Iterator[tuple[Ints, Floats]]:
        """Add the feasible centres of these boxes. Yields failed boxes whose least value falls, and the new values."""
        order = values.argsort()
        for rows in self._pieces(len(boxes)):
            numbers = boxes[order[rows]]
            points = Entries.of(cells(self._partition.locate(numbers).centres), 0, values[order[rows]], numbers)
            self._points.add(points)
            queries = points._replace(keys=-points.keys)
            if taken := [*self._occupied.take_below(queries), *self._empty.take_below(queries)]:
                fallen = Entries.joined(taken)
                fallen = fallen.part(are_undivided(fallen.labels))
                self._occupied.add(fallen)
                yield fallen.labels, -fallen.keys

    def add_failed(self, boxes: Ints) -> Iterator[tuple[slice, Floats]]:
        """Add failed boxes. Yields some of their rows at a time, with the least value near each, or infinity."""
        for rows in self._pieces(len(boxes)):
            centres, cuts = self._partition.locate(boxes[rows])
            entries = Entries.of(cells(centres), CELLS.take(cuts), np.full(len(cuts), np.inf), boxes[rows])
            values = self._points.least_keys(entries)
            entries = entries._replace(keys=-values)
            self._empty.add(entries.part(values == np.inf))
            self._occupied.add(entries.part(values < np.inf))
            yield rows, values

    def _pieces(self, count: int) -> Iterator[slice]:
        step = max(COORDINATES_AT_ONCE // max(self._partition.n, 1), 1)
        return (slice(first, first + step) for first in range(0, count, step))
