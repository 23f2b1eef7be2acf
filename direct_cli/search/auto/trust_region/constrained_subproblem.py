"""The goal and the limits on top of the modelled outputs, and the best step on them."""

import numpy as np
from scipy.optimize import nnls

from direct_cli.arrays import Bools, Floats
from direct_cli.numerics.differences import central_moves, central_slopes
from direct_cli.numerics.minimax import Minimax
from direct_cli.search.auto.cube import Cube
from direct_cli.search.auto.trust_region.output_models import OutputModels
from direct_cli.search.auto.trust_region.piecewise_max import PiecewiseMax
from direct_cli.search.auto.trust_region.subproblem import Subproblem
from direct_cli.search.auto.tuning import TUNING

CURVATURE_STEP = 0.1  # in radii


class ConstrainedSubproblem(Subproblem):
    """The merit is the goal plus a penalty on the misses. Each function is measured by its change across the region."""

    def __init__(
        self, models: OutputModels, planes: tuple[Floats, Floats], cube: Cube, errors: "Floats | None"
    ) -> None:
        """`errors` are by how much the models were last wrong about each limit, which widens its margin."""
        super().__init__(models, planes)
        assert cube.space.formulas is not None
        self._cube, self._formulas = cube, cube.space.formulas
        self.piecewise: list[PiecewiseMax] = []
        axes, equal = np.eye(len(self.frame.axes)), self._formulas.equal
        goals, limits = self._modelled(np.concatenate((central_moves(axes), central_moves(axes, CURVATURE_STEP))))
        self._goals, self._limits, self._leading = goals[0], limits[0], int(goals[0].argmax())
        self._value = goals[0, self._leading]
        self._goal_slopes, sizes = _slopes_and_sizes(goals)
        self._limit_slopes, self._sizes = _slopes_and_sizes(limits)
        self._size = sizes[self._leading]
        self.noise, noises = self._noises()
        wanted = np.maximum(noises, 0 if errors is None else np.nan_to_num(errors) * TUNING.error_margin)
        wanted *= ~self._formulas.free
        self._margins = np.where(equal, 0, np.minimum(wanted + 1e-9 * self._sizes, TUNING.widest_margin * self._sizes))
        self._tolerances = np.where(equal, cube.space.tolerance / 2, 0)
        self._penalty, self._active = TUNING.miss_penalty * self._size, equal

    def step(self, radius: float = 1.0) -> Floats:
        n = len(self.frame.axes)
        step = self._solve(np.zeros(n), np.eye(n), radius)
        goals, limits = self._modelled(np.array([np.zeros(n), step]))
        if (mended := -np.diff(self._miss(limits))[0]) > 0:  # the penalty must make up for what mending costs
            self._penalty = max(self._penalty, 2 * (goals[1].max() - self._value) / mended)
        self._active = self._formulas.equal | (limits[1] + self._margins > -1e-3 * self._sizes)
        self.is_at_limit = bool(self._active.any())
        return step

    def with_held(self, step: Floats, held: Bools) -> Floats:
        return self._solve(*self._split(step, held), 1.0)

    def predicted(self, steps: Floats) -> Floats:
        return self._merits(*self._modelled(steps))

    def observed(self, points: Floats, outputs: Floats) -> Floats:
        return self._merits(*self._judged(points, outputs))

    def misses(self, points: Floats, outputs: Floats) -> Floats:
        """The distances, in radii, by which evaluated points miss the limits."""
        return self._miss(self._judged(points, outputs)[1])

    def errors(self, point: Floats, outputs: Floats) -> Floats:
        """By how much the models were wrong about each limit at an evaluated point."""
        return np.abs(self._judged(point[None], outputs[None])[1] - self._modelled(self.frame.steps(point[None]))[1])[0]

    def curvature(self) -> tuple[Floats, float]:
        """The Hessian is that of the Lagrangian, by differences."""
        n = len(self.frame.axes)
        first, second = np.triu_indices(n, 1)
        probes = central_moves(np.eye(n), CURVATURE_STEP)
        goals, limits = self._modelled(np.concatenate((probes, probes[1 + first] + probes[1 + second])))
        values, slope = goals[:, self._leading], self._goal_slopes[self._leading] / self._size
        normals = (self._limit_slopes / self._sizes[:, None])[self._active]
        limits = (limits / self._sizes)[:, self._active]
        if len(normals) and np.isfinite(normals).all() and np.isfinite(slope).all():
            values = values + self._size * limits @ nnls(normals.T, -slope, maxiter=1000)[0]
        values = values - values[0]
        hessian = np.diag(values[1 : n + 1] + values[n + 1 : 2 * n + 1])
        hessian[first, second] = hessian[second, first] = values[2 * n + 1 :] - values[1 + first] - values[1 + second]
        return np.nan_to_num(hessian) / CURVATURE_STEP**2, self._size

    def sides(self) -> Floats:
        """By output, 1 if more of it is worse, and -1 if less is.

        The nearest limit that it enters decides, or else the goal. It is 0 if it enters no goal or limit within reach.
        """
        centre, slopes = self.models.centre, self.models.quadratics.slopes
        if len(centre) > TUNING.most_for_pieces:
            return np.zeros(len(centre))
        nudges = np.vstack((0 * centre, np.diag(1e-6 * np.abs(centre) + 1e-3 * np.linalg.norm(slopes, axis=1))))
        goals, limits = self._at_centre(centre + nudges)
        distances = np.where(self._formulas.equal, np.inf, -self._limits / self._sizes)
        nearest = distances.argsort(kind="stable")[: np.count_nonzero(distances < 2)]
        both = np.column_stack((limits[:, nearest], goals[:, self._leading]))
        signs = np.nan_to_num(np.sign(both[1:] - both[0]))
        return signs[np.arange(len(centre)), (signs != 0).argmax(axis=1)]

    def _solve(self, start: Floats, free: Floats, radius: float) -> Floats:
        """The best step that is `start` plus a move along the columns of `free`. What is out of reach is left out."""
        equal, reach = self._formulas.equal, radius + np.linalg.norm(start)
        goals = self._goals + 4 * reach * (np.linalg.norm(self._goal_slopes, axis=1) + self._size) > self._value
        goals[self._leading] = True
        layered_goals, layered_limits = self._layered(start + central_moves(free.T))
        goals = _are_distinct(layered_goals) & goals
        limits = _are_distinct(layered_limits) & (equal | (self._limits + 4 * reach * self._sizes > 0))

        def functions(moves: Floats) -> tuple[Floats, Floats]:
            heights, excesses = self._layered(start + moves @ free.T)
            excesses = (excesses + self._margins) / self._sizes
            return (heights[:, goals] - self._value) / self._size, np.hstack(
                (excesses[:, limits], -excesses[:, 0, equal])
            )

        normals, room = self._normals[self._room < reach], self._room[self._room < reach]
        return start + free @ Minimax(functions, normals @ free, room - normals @ start, radius).solve()

    def _judged(self, points: Floats, outputs: Floats) -> tuple[Floats, Floats]:
        return self._formulas.apply(self._cube.unrounded(points), outputs)

    def _at_centre(self, outputs: Floats) -> tuple[Floats, Floats]:
        return self._judged(np.repeat(self.frame.centre[None], len(outputs), axis=0), outputs)

    def _modelled(self, steps: Floats) -> tuple[Floats, Floats]:
        outputs = self.models(steps)
        for model in self.piecewise:
            if model.is_trusted:
                outputs[:, model.output] = model.whole(steps)
        return self._judged(self.frame.points(steps), outputs)

    def _layered(self, steps: Floats) -> tuple[Floats, Floats]:
        """(m, layers, columns) goals and limits, with a layer for each piece of the piecewise outputs."""
        pieces = {model.output: model(steps) for model in self.piecewise if model.is_trusted}
        count = max((piece.shape[1] for piece in pieces.values()), default=1)
        outputs = np.repeat(self.models(steps)[:, None], count, axis=1)
        for output, piece in pieces.items():
            outputs[:, :, output] = piece[:, np.arange(count) % piece.shape[1]]
        points = np.repeat(self.frame.points(steps), count, axis=0)
        goals, limits = self._judged(points, outputs.reshape(len(points), -1))
        return goals.reshape(len(steps), count, -1), limits.reshape(len(steps), count, -1)

    def _noises(self) -> tuple[float, Floats]:
        """What the noise of the outputs does to the goal and to each limit, from a few fixed patterns of signs."""
        noises = self.models.quadratics.noises
        signs = 1 - 2 * (np.arange(len(noises)) >> np.arange(4)[:, None] & 1)
        goals, limits = self._at_centre(self.models.centre + signs * noises)
        moves = np.column_stack((goals.max(axis=1) - self._value, limits - self._limits))
        spreads = np.nan_to_num(np.hypot.reduce(moves, axis=0) / np.sqrt(len(signs)))
        return float(spreads[0]), spreads[1:]

    def _miss(self, limits: Floats) -> Floats:
        beyond = np.where(self._formulas.equal, np.abs(limits), limits) - self._tolerances
        return np.linalg.norm(np.maximum(beyond / self._sizes, 0), axis=1)

    def _merits(self, goals: Floats, limits: Floats) -> Floats:
        return np.nan_to_num(goals.max(axis=1) - self._value + self._penalty * self._miss(limits), nan=np.inf)


def _slopes_and_sizes(values: Floats) -> tuple[Floats, Floats]:
    """From values at close and at wider probes. The size is the slope's length or, where that vanishes, the change."""
    close, wide = np.split(values, 2)
    slopes, (ahead, behind) = central_slopes(close), np.split(np.abs(wide[1:] - wide[0]), 2)
    sizes = np.fmax(np.hypot.reduce(slopes, axis=1), 0.3 * np.fmax.reduce(np.fmin(ahead, behind), axis=0))
    return slopes, np.nan_to_num(sizes, nan=1.0) + 1e-300


def _are_distinct(layered: Floats) -> Bools:
    """By layer and column, whether it is the first layer or differs from that."""
    distinct = (layered != layered[:, :1]).any(axis=0)
    distinct[0] = True
    return np.asarray(distinct, bool)
