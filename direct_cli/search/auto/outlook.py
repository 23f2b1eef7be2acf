"""What the models promise within a trust region: the formulas on top of the modelled outputs, and the best step."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize, nnls

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.search.auto.cube import Cube
from direct_cli.search.models.ball import least_behind_planes
from direct_cli.search.models.outputs import OutputModels

PROBE = 1e-3  # of the radius, for the slopes of the formulas
FIRMNESS = 100.0  # the price of missing a modelled limit, with the objective's slope as 1


class Frame(NamedTuple):
    """Coordinates in which a trust region is the unit ball. It moves only some axes of the cube."""

    centre: Floats
    axes: Ints
    basis: Floats
    inverse: Floats

    def points(self, steps: Floats) -> Floats:
        points = np.repeat(self.centre[None], len(steps), axis=0)
        points[:, self.axes] += steps @ self.basis.T
        return points

    def steps(self, points: Floats) -> Floats:
        return (points - self.centre)[:, self.axes] @ self.inverse.T

    def bounds(self) -> tuple[Floats, Floats]:
        """The faces of the cube, as unit normals and their distances."""
        x, lengths = self.centre[self.axes], np.sqrt((self.basis**2).sum(axis=1))
        normals = self.basis / lengths[:, None]
        return np.concatenate((normals, -normals)), np.maximum(np.concatenate(((1 - x) / lengths, x / lengths)), 0)


class Outlook:
    """For a plain objective. Values are changes from the centre, on the scale of the objective's model."""

    def __init__(self, frame: Frame, models: OutputModels, planes: tuple[Floats, Floats]) -> None:
        self.frame = frame
        self._models = models
        self._normals, self._room = planes
        self.noise = float(models.quadratics.noises[0])

    def step(self, radius: float = 1.0) -> Floats:
        slopes, hessians = self._models.quadratics[:2]
        near = self._room < radius
        return least_behind_planes(slopes[0], hessians[0], self._normals[near], self._room[near], radius)

    def settled(self, step: Floats, held: Bools) -> Floats:
        """The best step that moves the `held` axes as this one does."""
        start, free = self._split(step, held)
        slope, hessian = (part[0] for part in self._models.quadratics[:2])
        room = np.maximum(self._room - self._normals @ start, 0)
        return start + free @ least_behind_planes(
            (slope + hessian @ start) @ free, free.T @ hessian @ free, self._normals @ free, room
        )

    def _split(self, step: Floats, held: Bools) -> tuple[Floats, Floats]:
        """The step's move along the held axes alone, and orthonormal columns that leave those axes alone."""
        start = self.frame.inverse @ (held * (self.frame.basis @ step))
        return start, np.linalg.qr(self.frame.inverse[:, ~held])[0]

    def expected(self, steps: Floats) -> Floats:
        """The modelled merits."""
        return self._models.quadratics(steps)[:, 0]

    def found(self, points: Floats, outputs: Floats) -> Floats:
        """The merits of evaluated points; infinite where there is none."""
        return np.nan_to_num(self._models.on_own_scale(outputs)[:, 0], nan=np.inf)

    def shape(self) -> tuple[Floats, float]:
        """The curvature that the region should follow, and the slope beside which a curvature is small."""
        slopes, hessians = self._models.quadratics[:2]
        return hessians[0], math.sqrt(slopes[0] @ slopes[0])


class Composite(Outlook):
    """For a goal or limits. The merit is the objective plus a penalty on the limit that is missed most."""

    def __init__(
        self, frame: Frame, models: OutputModels, planes: tuple[Floats, Floats], cube: Cube, errors: "Floats | None"
    ) -> None:
        """`errors` are by how much the models were last wrong about each limit."""
        super().__init__(frame, models, planes)
        assert cube.space.formulas is not None
        self._cube, self._formulas = cube, cube.space.formulas
        n, equal = len(frame.axes), self._formulas.equal
        axes = np.eye(n)
        goals, limits = self._modelled(np.concatenate((np.zeros((1, n)), axes * PROBE, -axes * PROBE, axes, -axes)))
        self._value, self._leading = goals[0].max(), int(goals[0].argmax())
        self._goal_slopes, self._limit_slopes = (_slopes(both[: 2 * n + 1]) for both in (goals, limits))
        self._size = _lengths(self._goal_slopes, goals[2 * n + 1 :] - goals[0])[self._leading]
        self._sizes = _lengths(self._limit_slopes, limits[2 * n + 1 :] - limits[0])
        self.noise, noises = self._noises(goals[0], limits[0])
        wanted = np.maximum(noises * 1.0, 0 if errors is None else np.nan_to_num(errors) * 0.5)
        margins = np.minimum(wanted * ~self._formulas.free + 1e-9 * self._sizes, 0.1 * self._sizes)
        self._margins = np.where(equal, 0, margins)
        self._tolerances = np.where(equal, cube.space.tolerance / 2, 0)
        self._limits = limits[0]
        self._pieces = goals[0]
        self._penalty = 3.0 * self._size
        self._multipliers = np.zeros(len(equal))

    def _modelled(self, steps: Floats) -> tuple[Floats, Floats]:
        return self._formulas.apply(self._cube.imagined(self.frame.points(steps)), self._models(steps))

    def _noises(self, goals: Floats, limits: Floats) -> tuple[float, Floats]:
        """What the noise of the outputs does to the goal and to each limit, from a few fixed patterns of signs."""
        noises = self._models.quadratics.noises
        signs = 1 - 2 * (np.arange(len(noises)) >> np.arange(4)[:, None] & 1)
        points = self._cube.imagined(np.repeat(self.frame.centre[None], len(signs), axis=0))
        moved_goals, moved_limits = self._formulas.apply(points, self._models.centre + signs * noises)
        spreads = (
            np.sqrt(((moved_goals.max(axis=1) - goals.max()) ** 2).mean()),
            np.sqrt(((moved_limits - limits) ** 2).mean(axis=0)),
        )
        return float(np.nan_to_num(spreads[0])), np.nan_to_num(spreads[1])

    def step(self, radius: float = 1.0) -> Floats:
        n = len(self.frame.axes)
        step = self._solve(np.zeros(n), np.eye(n), radius)
        goals, limits = self._modelled(np.array([np.zeros(n), step]))
        mended = -np.diff(self._miss(limits))[0]
        if mended > 0:  # the penalty must make up for what mending the limits costs
            self._penalty = max(self._penalty, 2 * (goals[1].max() - self._value) / mended)
        self._active = self._formulas.equal | (limits[1] + self._margins > -1e-3 * self._sizes)
        return step

    def settled(self, step: Floats, held: Bools) -> Floats:
        return self._solve(*self._split(step, held), 1.0)

    def _solve(self, start: Floats, free: Floats, radius: float) -> Floats:
        """SLSQP on the move along `free`, the height of the goal's greatest piece, and the worst miss of a limit."""
        m, equal = free.shape[1], self._formulas.equal
        probes = np.concatenate((np.zeros((1, len(start))), free.T * PROBE, -free.T * PROBE))
        reach = 4 * (radius + np.linalg.norm(start))
        pieces = self._pieces + reach * (np.linalg.norm(self._goal_slopes, axis=1) + self._size) > self._value
        pieces[self._leading] = True
        limits = equal | (self._limits + reach * self._sizes > 0)
        near = self._room < reach / 4
        planes, room = self._normals[near] @ free, self._room[near] - self._normals[near] @ start
        several = np.count_nonzero(pieces) > 1
        cache: dict[bytes, tuple[Floats, Floats, Floats, Floats]] = {}

        def linearised(z: Floats) -> tuple[Floats, Floats, Floats, Floats]:
            if (key := z[:m].tobytes()) not in cache:
                goals, excesses = self._modelled(start + free @ z[:m] + probes)
                goals = np.fmin((goals[:, pieces] - self._value) / self._size, 1e30)
                excesses = (excesses + self._margins) / self._sizes
                excesses = np.fmin(np.concatenate((excesses[:, limits], -excesses[:, equal]), axis=1), 1e30)
                cache[key] = goals[0], _slopes(goals), excesses[0], _slopes(excesses)
            return cache[key]

        def cost(z: Floats) -> tuple[float, Floats]:
            goals, slopes, _, _ = linearised(z)
            if several:
                return z[m + 1] + FIRMNESS * z[m], np.concatenate((np.zeros(m), (FIRMNESS, 1)))
            return goals[0] + FIRMNESS * z[m], np.concatenate((slopes[0], (FIRMNESS,)))

        def rooms(z: Floats) -> Floats:
            goals, _, excesses, _ = linearised(z)
            ball = (radius**2 - z[:m] @ z[:m], z[m])
            return np.concatenate(
                (ball, room - planes @ z[:m], z[m] - excesses, (z[-1] - goals)[: several * len(goals)])
            )

        def room_slopes(z: Floats) -> Floats:
            _, goal_slopes, _, slopes = linearised(z)
            rows = np.zeros((2 + len(planes) + len(slopes) + several * len(goal_slopes), len(z)))
            first, last = 2 + len(planes), 2 + len(planes) + len(slopes)
            rows[0, :m], rows[1, m], rows[2:first, :m] = -2 * z[:m], 1, -planes
            rows[first:last, :m], rows[first:last, m] = -slopes, 1
            if several:
                rows[last:, :m], rows[last:, -1] = -goal_slopes, 1
            return rows

        goals, _, excesses, _ = linearised(np.zeros(m))
        z = np.concatenate((np.zeros(m), [excesses.max(initial=0)], [goals.max()] * int(several)))
        conditions = {"type": "ineq", "fun": rooms, "jac": room_slopes}
        options = {"maxiter": 30, "ftol": 1e-07}
        move = np.nan_to_num(minimize(cost, z, jac=True, method="SLSQP", constraints=conditions, options=options).x[:m])
        return start + free @ move / max(1, np.linalg.norm(move) / radius)

    def _miss(self, limits: Floats) -> Floats:
        beyond = np.where(self._formulas.equal, np.abs(limits), limits) - self._tolerances
        misses = np.maximum(beyond / self._sizes, 0)
        return misses.sum(axis=1) if 1 else misses.max(axis=1, initial=0)

    def _merits(self, goals: Floats, limits: Floats) -> Floats:
        return np.nan_to_num(goals.max(axis=1) - self._value + self._penalty * self._miss(limits), nan=np.inf)

    def expected(self, steps: Floats) -> Floats:
        return self._merits(*self._modelled(steps))

    def found(self, points: Floats, outputs: Floats) -> Floats:
        return self._merits(*self._formulas.apply(self._cube.imagined(points), outputs))

    def errors(self, point: Floats, outputs: Floats) -> Floats:
        """By how much the models were wrong about each limit at an evaluated point."""
        actual = self._formulas.apply(self._cube.imagined(point[None]), outputs[None])[1]
        return np.abs(actual - self._modelled(self.frame.steps(point[None]))[1])[0]

    def shape(self) -> tuple[Floats, float]:
        """The curvature is that of the Lagrangian, by differences."""
        n, reach = len(self.frame.axes), 0.1
        if self._active.any() and not 0:
            return np.zeros((n, n)), 1.0
        first, second = np.triu_indices(n, 1)
        axes = np.eye(n) * reach
        goals, limits = self._modelled(np.concatenate((np.zeros((1, n)), axes, -axes, axes[first] + axes[second])))
        values, slope = goals[:, self._leading], self._goal_slopes[self._leading]
        if (
            self._active.any()
            and np.isfinite(normals := self._limit_slopes[self._active]).all()
            and np.isfinite(slope).all()
        ):
            values = values + limits[:, self._active] @ nnls(normals.T, -slope, maxiter=1000)[0]
        values = values - values[0]
        hessian = np.diag(values[1 : n + 1] + values[n + 1 : 2 * n + 1])
        hessian[first, second] = hessian[second, first] = values[2 * n + 1 :] - values[1 + first] - values[1 + second]
        return np.nan_to_num(hessian) / reach**2, self._size


def _slopes(values: Floats) -> Floats:
    """Central differences, from the rows at a point, at a probe ahead on each axis, and at a probe behind."""
    n = len(values) // 2
    return (values[1 : n + 1] - values[n + 1 :]).T / (2 * PROBE)


def _lengths(slopes: Floats, changes: Floats) -> Floats:
    """How much each function changes across the region, by its slope or, where that vanishes, by its values."""
    units = np.fmax.reduce(np.abs(changes), axis=0) + 1e-300
    return np.nan_to_num(np.fmax(np.linalg.norm(slopes / units[:, None], axis=1), 0.01) * units, nan=1.0)
