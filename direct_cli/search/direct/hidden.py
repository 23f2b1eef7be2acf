"""For each failed centre, the least feasible value in the closed box of twice its sides."""

from collections.abc import Container

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.direct.box_index import BoxIndex, Entries
from direct_cli.search.direct.grid import CELLS, cells


class Neighbourhoods:
    def __init__(self, centres: Floats, values: Floats, undivided: Container[int]) -> None:
        """Start with these feasible points. A failed box is forgotten once it has left `undivided`."""
        n = centres.shape[1]
        self._undivided = undivided
        self._points = BoxIndex(n)
        self._new_points: list[Entries] = []  # they join the index when it is next asked, which saves sorting
        # Keyed by minus the least value. Mixed with the others, those with none would defeat all pruning by key.
        self._lonely, self._shadowed = BoxIndex(n), BoxIndex(n)
        self.add_points(centres, values)

    def add_points(self, centres: Floats, values: Floats) -> tuple[Ints, Floats]:
        """Add feasible points. Returns the boxes whose least value falls, and to what."""
        points = Entries.of(cells(centres), 0, values, np.zeros(len(values), np.int64))
        self._new_points.append(points)
        queries = points.part(values.argsort())._replace(keys=-np.sort(values))
        fallen = Entries.joined(
            [*self._shadowed.take_below(queries), *self._lonely.take_below(queries), points.part([])]
        )
        fallen = fallen.part([row for row, box in enumerate(fallen.labels.tolist()) if box in self._undivided])
        self._shadowed.add(fallen)
        return fallen.labels, -fallen.keys

    def add_boxes(self, boxes: Ints, centres: Floats, cuts: Ints) -> Floats:
        """Add failed boxes. Returns the least value near each, infinite where there is none."""
        if self._new_points:
            self._points.add(Entries.joined(self._new_points))
            self._new_points = []
        entries = Entries.of(cells(centres), CELLS[cuts], np.full(len(boxes), np.inf), boxes)
        values = self._points.least_keys(entries)
        entries = entries._replace(keys=-values)
        self._lonely.add(entries.part(values == np.inf))
        self._shadowed.add(entries.part(values < np.inf))
        return values
