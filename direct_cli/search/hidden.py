"""For each failed centre, the least feasible value in the closed box of twice its sides."""

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.box_index import BoxIndex
from direct_cli.search.grid import CELLS, cells


class Neighbourhoods:
    def __init__(self, centres: Floats, values: Floats) -> None:
        """Start with these feasible points."""
        self._points = BoxIndex(centres.shape[1])
        self._boxes = BoxIndex(centres.shape[1])  # keyed by minus the least value
        self.add_points(centres, values)

    def add_points(self, centres: Floats, values: Floats) -> tuple[Ints, Floats]:
        """Add feasible points. Returns the boxes, divided since or not, whose least value falls, and to what."""
        points = cells(centres)
        self._points.add(points, points, values, np.zeros(len(values), np.int64))
        boxes, keys = self._boxes.raise_keys(points, points, -values)
        return boxes, -keys

    def add_boxes(self, boxes: Ints, centres: Floats, cuts: Ints) -> Floats:
        """Add failed boxes. Returns the least value near each, infinite where there is none."""
        lower, upper = cells(centres) - CELLS[cuts], cells(centres) + CELLS[cuts]
        values = self._points.least_keys(lower, upper)
        self._boxes.add(lower, upper, -values, boxes)
        return values
