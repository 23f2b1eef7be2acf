"""What happens to f and the limits when one variable moves from the best point, and the others stay."""

from typing import NamedTuple

import numpy as np

from direct_cli.analysis.model.local_model import LocalModel
from direct_cli.analysis.model.polynomials import DRAWS
from direct_cli.arrays import Floats

BOUND, VALUE = -2, -1  # what ends a move, where it is not a constraint's position
NO_ROOM = 1e-4  # of a variable's range; a move this short is as good as none
_EXTRAPOLATION = 3  # times the furthest that the model's samples lie that way
_SHARES = np.concatenate(([0], np.geomspace(1e-9, 1e-3, 16), np.geomspace(1.5e-3, 0.07, 12), np.linspace(0.1, 1, 19)))


class Crossing(NamedTuple):
    lengths: Floats  # by draw, as shares of the variable's range
    cause: int  # in the first draw


class Axis:
    """One variable of the model. Moves are in the unit cube, and `way` is -1 or 1."""

    def __init__(self, model: LocalModel, at: int) -> None:
        self._model, self._at = model, at
        self.evaluations, self.index = model.evaluations, int(model.axes[at])
        self.variable = self.evaluations.searched[self.index]
        self.centre = float(self.evaluations.unit_points[model.best, self.index])

    def room(self, way: int) -> float:
        return 1 - self.centre if way > 0 else self.centre

    def user_values(self, moves: Floats) -> Floats:
        space, variable = self.evaluations.space, self.variable
        searched = space.middle[self.index] + (2 * (self.centre + moves) - 1) * space.half_width[self.index]
        return variable.to_user_between(searched).clip(variable.lower, variable.upper)

    def profile(self, moves: Floats) -> tuple[Floats, Floats]:
        """(draws, moves) values to minimise, and (draws, moves, constraints) amounts by which limits are exceeded."""
        model, constraints = self._model, self.evaluations.problem.constraints
        offsets = np.zeros((len(moves), len(model.axes)))
        offsets[:, self._at] = moves
        points, outputs = model.at(offsets, model.polynomials.changes_along(self._at, moves))
        excesses = np.empty((DRAWS, len(moves), len(constraints)))
        for column, constraint in enumerate(constraints):
            pieces = model.limit(constraint, points, outputs)
            pieces = np.abs(pieces) - self.evaluations.judge.tolerance if constraint.equality else pieces
            excesses[:, :, column] = pieces.max(axis=2, initial=-1.0 if not pieces.shape[2] else -np.inf)
        return model.goal(points, outputs).max(axis=2), excesses

    def crossing(self, way: int, allowances: Floats) -> Crossing:
        """Where f first worsens by more than the first allowance, or a limit is exceeded by more than its own."""
        moves = self.room(way) * _SHARES
        lengths, _ = found = self._crossing(way, moves, allowances)
        if not 0 < lengths[0] < moves[-1]:
            return found
        closer = np.minimum(lengths[0] * np.geomspace(0.4, 2.5, 21), moves[-1])
        return self._crossing(way, np.union1d(moves, closer), allowances)

    def _crossing(self, way: int, moves: Floats, allowances: Floats) -> Crossing:
        values, excesses = self.profile(way * moves)
        excesses = np.dstack((values - values[:, :1], excesses)) - allowances
        excesses[:, 0] = np.minimum(excesses[:, 0], 0)
        is_over = ~(excesses <= 0)
        after = np.maximum(is_over.argmax(axis=1), 1)
        low, high = (np.take_along_axis(excesses, place[:, None], axis=1)[:, 0] for place in (after - 1, after))
        lengths = moves[after - 1] + np.nan_to_num(low / (low - high)) * (moves[after] - moves[after - 1])
        lengths = np.where(is_over.any(axis=1), lengths, np.inf)
        cause = int(lengths[0].argmin()) - 1 if is_over[0].any() else BOUND
        return Crossing(np.minimum(lengths.min(axis=1), moves[-1]), cause)

    def samples(self, way: int) -> tuple[Floats, Floats]:
        """The samples that differ from the best point only this way: how far each lies, and how much worse it is."""
        evaluations = self.evaluations
        along = way * evaluations.offsets[:, self.index]
        rows = np.flatnonzero((along > 0) & (along >= evaluations.distances * (1 - 1e-14)))
        rows = rows[evaluations.comparable[rows] & evaluations.admitted[rows]]
        return along[rows], evaluations.values[rows] - evaluations.values[self._model.best]

    def explored(self, way: int) -> float:
        """How far this way the model is believed."""
        extents = self._model.extents[:, self._at]
        return float(max(_EXTRAPOLATION * extents[int(way > 0)], extents.max() / 4, NO_ROOM))

    def may_fail(self, move: float) -> bool:
        """Whether the sample nearest to the end of a move has failed. The model knows nothing of failures."""
        evaluations = self.evaluations
        if not evaluations.failed.any():
            return False
        rows = np.flatnonzero(evaluations.comparable & (evaluations.distances <= 2 * abs(move)))
        apart = evaluations.distances[rows] ** 2 - 2 * move * evaluations.offsets[rows, self.index]
        return bool(evaluations.failed[rows[apart.argmin()]])
