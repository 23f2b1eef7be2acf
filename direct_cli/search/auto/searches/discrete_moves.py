"""Trying other values of the integers and choices, with the real variables optimised again after each."""

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.auto.archive import ANSWERED, Archive
from direct_cli.search.auto.scheduler import Steps
from direct_cli.search.auto.trust_region.lattice import neighbours


class DiscreteMoves:
    """The neighbours of one point. A better point needs a new instance."""

    def __init__(self, archive: Archive, row: int) -> None:
        self._archive, self.row = archive, row
        # The points that are still to be searched from: with another name of a choice, and with other integers.
        self.renamed: list[int] = []
        self.moved: list[int] = []

    def run(self, rng: np.random.Generator) -> Steps[None]:
        """Each other name of a choice and each next value of an integer, until one is better."""
        archive, cube = self._archive, self._archive.cube
        here = archive.points[self.row]
        grains = cube.grain * cube.space.discrete
        grains[list(cube.space.unordered)] = 0
        moves = neighbours(grains)
        is_single = np.count_nonzero(moves, axis=1) == 1
        renamed = self._renamed(here)
        points = [*renamed, *(here + rng.permutation(moves[is_single]))]
        rows = []
        for point in points:
            point = archive.repair.mended(cube.snapped(point[None]), cube.real)  # so that the move is not undone
            rows.append(int((yield archive.repair.mended(point))[0]))
            if archive.rank(rows[-1]) < archive.rank(self.row):
                return
        self.renamed, self.moved = self._by_promise(rows[: len(renamed)]), self._by_promise(rows[len(renamed) :])

    def _by_promise(self, rows: list[int]) -> list[int]:
        """First those with a better value, which can only have missed a limit."""
        archive, rows = self._archive, [row for row in dict.fromkeys(rows) if row != self.row]
        rows = [row for row in rows if archive.states[row] == ANSWERED]
        return sorted(rows, key=lambda row: (archive.values[row] >= archive.values[self.row], archive.rank(row)))

    def _renamed(self, here: Floats) -> list[Floats]:
        cube, points = self._archive.cube, []
        for axis in cube.space.unordered:
            for value in np.linspace(0, 1, round(1 / cube.grain[axis]) + 1):
                if abs(value - here[axis]) > cube.grain[axis] / 2:
                    points.append(np.where(np.arange(cube.n) == axis, value, here))
        return points
