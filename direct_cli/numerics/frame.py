"""The coordinates of a trust region."""

import numpy as np

from direct_cli.arrays import Floats, Ints

LEAST_RATIO = 1e-12  # keeps the logarithm finite at a known point on the far side of 0


class Frame:
    """Coordinates in which the region is the unit ball. A step moves only some axes of the unit cube.

    A size such as a thickness is measured by its logarithm, so the region narrows as that nears 0, where outputs
    tend to have a pole. The logarithm is scaled to agree with the cube at its middle.
    """

    def __init__(self, centre: Floats, axes: Ints, basis: Floats, inverse: Floats, zeros: Floats) -> None:
        """`zeros` says, by axis, where in the cube a size would be 0. It is NaN for any other variable."""
        self.centre, self.axes, self.basis, self.inverse = centre, axes, basis, inverse
        self._sizes = np.flatnonzero(~np.isnan(zeros))
        self._middles, self._here = 0.5 - zeros[self._sizes], (centre[axes] - zeros)[self._sizes]
        self.is_curved = len(self._sizes) > 0

    def points(self, steps: Floats) -> Floats:
        points = np.repeat(self.centre[None], len(steps), axis=0)
        points[:, self.axes] += self._moves(steps, self._here)
        return points

    def steps(self, points: Floats) -> Floats:
        return self._logarithmic((points - self.centre)[:, self.axes]) @ self.inverse.T

    def straight(self, steps: Floats) -> Floats:
        """The steps in coordinates that are linear in the variables, and that agree with these at the centre."""
        return self._moves(steps, self._middles) @ self.inverse.T

    def slopes(self, in_cube: Floats) -> Floats:
        """Rows of slopes at the centre, from the axes of the cube to these coordinates."""
        stretches = np.ones(len(self.axes))
        stretches[self._sizes] = self._here / self._middles
        return in_cube * stretches @ self.basis

    def bounds(self) -> tuple[Floats, Floats]:
        """The faces of the cube, as unit normals and their distances."""
        x, lengths = self.centre[self.axes], np.sqrt((self.basis**2).sum(axis=1))
        above, below = self._logarithmic(np.array([1 - x, -x])) / lengths
        normals = self.basis / lengths[:, None]
        return np.concatenate((normals, -normals)), np.maximum(np.concatenate((above, -below)), 0)

    def _logarithmic(self, moves: Floats) -> Floats:
        if self.is_curved:
            ratios = np.maximum(moves[:, self._sizes] / self._here, LEAST_RATIO - 1)
            moves[:, self._sizes] = self._middles * np.log1p(ratios)
        return moves

    def _moves(self, steps: Floats, sizes: Floats) -> Floats:
        moves = steps @ self.basis.T
        if self.is_curved:
            moves[:, self._sizes] = sizes * np.expm1(moves[:, self._sizes] / self._middles)
        return moves
