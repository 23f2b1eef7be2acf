"""The points near the centre of a trust region, whichever search made them, and what they leave unexplored."""

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.numerics.frame import Frame
from direct_cli.numerics.least_distance import separating_plane
from direct_cli.search.auto.archive import ANSWERED, FAILED, HELD_BACK, Archive
from direct_cli.search.auto.trust_region.region import Ellipsoid
from direct_cli.search.auto.trust_region.subproblem import Subproblem
from direct_cli.search.auto.tuning import TUNING


class SampleSet:
    def __init__(self, archive: Archive, axes: Ints) -> None:
        self._archive, self._cube, self._axes = archive, archive.cube, axes
        self._held, n = np.delete(np.arange(self._cube.n), axes), len(axes)
        self._grains = (self._cube.grain * self._cube.space.discrete)[axes]
        coefficients = (n + 1) * (n + 2) / 2
        self._fitted = min(int(TUNING.points_per_coefficient * coefficients), max(TUNING.most_fitted_points, 2 * n + 2))
        self._rows, self._seen = np.empty(0, np.int64), 0

    def move(self, centre: int, radius: float, shape: Ellipsoid) -> Frame:
        """Set up the coordinates, and sort the points by their distance in them. Far points are forgotten."""
        archive, here = self._archive, self._archive.points[centre]
        basis, inverse = radius * shape.axes, shape.inverse / radius
        if self._grains.any():  # the region always reaches the next value of a discrete variable
            basis = np.asarray(np.linalg.qr(np.vstack((basis.T, np.diag(self._grains))), mode="r"), float).T
            inverse = np.asarray(np.linalg.inv(basis), float)
        self.frame = Frame(here, self._axes, basis, inverse, self._cube.zeros[self._axes])
        new = np.arange(self._seen, len(archive))
        if len(self._held):
            new = new[(np.abs(archive.points[new] - here)[:, self._held] < 1e-12).all(axis=1)]
        rows, self._seen = np.concatenate((self._rows, new)), len(archive)
        steps = self.frame.steps(archive.points[rows])
        squares, most = np.einsum("ij,ij->i", steps, steps), 4 * self._fitted + 50
        order = np.arange(len(rows)) if len(rows) <= 4 * most else np.sort(squares.argpartition(most)[:most])
        order = order[squares[order].argsort(kind="stable")[:most]]
        order = order[archive.states[rows[order]] != HELD_BACK]
        self._rows, self._steps, self._squares = rows[order], steps[order], squares[order]
        self._states = archive.states[self._rows]
        return self.frame

    def nearest(self) -> tuple[Ints, Floats]:
        """The rows and the steps of the points to fit the models to."""
        near = np.flatnonzero(~np.isnan(self._archive.outputs[self._rows]).all(axis=1))[: self._fitted]
        return self._rows[near], self._steps[near]

    def failure_plane(self) -> tuple[Floats, float] | None:
        """A plane between the failed points nearby and the others, as its normal and its distance."""
        near = self._squares < TUNING.failure_reach**2
        if not (failed := near & (self._states == FAILED)).any():
            return None
        if (plane := separating_plane(self._steps[near & (self._states == ANSWERED)], self._steps[failed])) is None:
            return None
        normal, last_good, first_failed = plane
        return normal, last_good + TUNING.failure_plane_place * (first_failed - last_good)

    def least_covered(self, around: Floats, reach: float) -> tuple[float, Floats]:
        """The least eigenvalue of the spread of the points within reach, pending ones included, and its direction."""
        steps = self._steps[self._states != FAILED] - around
        squares = (steps * steps).sum(axis=1)
        close = steps[squares < reach**2] / np.maximum(squares[squares < reach**2], 1)[:, None]
        normals = self.frame.slopes(self._archive.repair.equality_normals(self.frame.centre, self._axes))
        if len(normals):  # no point may go that way
            close = np.vstack((close, np.nan_to_num(10 * normals / np.linalg.norm(normals, axis=1, keepdims=True))))
        covers, directions = np.linalg.eigh(close.T @ close)
        return covers[0], directions[:, 0]

    def probe(self, around: Floats, move: Floats, subproblem: Subproblem | None) -> "Floats | None":
        """A new point at this move or at its opposite: the one that gets further, and is likelier to be good."""
        archive, frame = self._archive, self.frame
        points = archive.repair.mended(self._cube.snapped(frame.points(around + np.array([move, -move]))), self._axes)
        steps = frame.steps(points)
        worth = np.abs((steps - around) @ move) / (move @ move)
        if archive.repair.is_needed:
            worth *= ~archive.repair.misses(points).any(axis=1)
        if (failed := self._steps[self._states == FAILED]).size:
            worth *= np.minimum(np.linalg.norm(steps[:, None] - failed, axis=2).min(axis=1) / np.linalg.norm(move), 1)
        if subproblem is not None:
            worth[subproblem.predicted(subproblem.frame.steps(points)).argmin()] *= 1.5
        sides = (-worth).argsort(kind="stable")
        return next((points[side] for side in sides if worth[side] > 0.05 and not archive.has(points[side])), None)
