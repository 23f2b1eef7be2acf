"""Moving points onto the limits that depend on the variables alone. Those cost nothing to check."""

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.numerics.differences import forward_slopes, inward_steps
from direct_cli.numerics.least_distance import shortest_behind
from direct_cli.search.auto.cube import Cube

PROBE = 1e-6  # in the unit cube
INSIDE = 1e-11  # how far inside an inequality a point is put
MOST_MOVES = 12


class Repair:
    def __init__(self, cube: Cube) -> None:
        self._cube = cube
        self._formulas = formulas = cube.space.formulas
        self._equal = formulas.equal[formulas.free] if formulas else np.zeros(0, bool)
        self.is_needed = len(self._equal) > 0
        self._has_equalities = bool(self._equal.any())

    def misses(self, points: Floats) -> Floats:
        """(m, limits) amounts by which points miss each limit."""
        limits = self._limits(points)
        beyond = np.where(self._equal, np.abs(limits) - self._cube.space.tolerance / 2, limits)
        return np.where(np.isnan(beyond), np.inf, np.maximum(beyond, 0))

    def onto_equalities(self, points: Floats) -> Floats:
        """No search would meet an equality by chance, so the points of all of them pass through here."""
        return self.mended(points) if self._has_equalities else points

    def mended(self, points: Floats, axes: "Ints | None" = None) -> Floats:
        """Nearby points that meet the limits, moved along these axes only. A point with none stays as it is."""
        if not self.is_needed:
            return points
        points = points.copy()
        for row in np.flatnonzero(self.misses(points).any(axis=1)):
            point = self._mend(points[row], self._cube.ordered if axes is None else axes)
            if not self.misses(point[None]).any():
                points[row] = point
        return points

    def equality_normals(self, point: Floats, axes: Ints) -> Floats:
        return self._linearised(point, axes)[1][self._equal] if self._has_equalities else np.empty((0, len(axes)))

    def _mend(self, point: Floats, axes: Ints) -> Floats:
        """Project, then round the discrete variables one at a time, so that the others can make up for each."""
        point = self._project(point, axes)
        while len(discrete := axes[self._cube.space.discrete[axes]]):
            snapped = self._cube.snapped(point)
            axis = discrete[np.abs((snapped - point) / self._cube.grain)[discrete].argmin()]
            axes, tried = axes[axes != axis], []
            other = snapped[axis] + np.copysign(self._cube.grain[axis], point[axis] - snapped[axis])
            for value in (snapped[axis], min(max(other, 0), 1)):
                tried.append(self._project(np.where(np.arange(len(point)) == axis, value, point), axes))
                if is_met := not self.misses(tried[-1][None]).any():
                    break
            point = tried[-1 if is_met else 0]
        return self._cube.snapped(point)

    def _project(self, point: Floats, axes: Ints) -> Floats:
        """Gauss-Newton: the shortest move that meets the linearised limits and the bounds, again and again."""
        point, equal, slack = point.copy(), self._equal, self._cube.space.tolerance / 100
        for _ in range(MOST_MOVES if len(axes) else 0):
            if not self.misses(point[None]).any():
                break
            limits, normals = self._linearised(point, axes)
            if not np.isfinite(normals).all():
                break
            inside = np.where(equal, -slack, INSIDE * np.abs(normals).sum(axis=1))
            room = np.concatenate((-inside - limits, slack + limits[equal]))
            normals, bounds, x = np.vstack((normals, -normals[equal])), np.eye(len(axes)), point[axes]
            for share in (1, 0.3):
                asked = np.concatenate((np.maximum(room, share * room), 1 - x, x))
                if (move := shortest_behind(np.vstack((normals, bounds, -bounds)), asked)) is not None:
                    break
            else:
                break
            point[axes] = np.clip(x + move, 0, 1)
        return point

    def _linearised(self, point: Floats, axes: Ints) -> tuple[Floats, Floats]:
        probes, steps = np.repeat(point[None], len(axes) + 1, axis=0), inward_steps(point[axes], PROBE)
        probes[np.arange(1, len(axes) + 1), axes] += steps
        limits = self._limits(probes)
        return limits[0], forward_slopes(limits.T, steps)

    def _limits(self, points: Floats) -> Floats:
        assert self._formulas is not None
        cube = self._cube
        inside = cube.unrounded(points)
        whole = np.rint(inside)
        return self._formulas.on_variables(
            np.where(cube.space.discrete & (np.abs(inside - whole) < 1e-9), whole, inside)
        )
