"""The trust-region subproblem with limits: the least of the greatest of some smooth functions, in a ball."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from direct_cli.arrays import Floats
from direct_cli.numerics.differences import central_moves, central_slopes

MISS_PRICE = 100.0  # of missing a limit, with the goal's slope as 1


class Minimax:
    """The move in the ball, behind the planes, that has the least greatest goal and no limit above 0.

    If no move meets the limits, it is the one that misses them least. The functions should have slopes near 1.
    """

    def __init__(
        self, functions: Callable[[Floats], tuple[Floats, Floats]], normals: Floats, room: Floats, radius: float
    ) -> None:
        """`functions` gives the goals and the limits for rows of moves."""
        self._functions, self._normals, self._room, self._radius = functions, normals, room, radius
        self._n = normals.shape[1]
        self._probes = central_moves(np.eye(self._n))
        self._known: dict[bytes, tuple[Floats, Floats, Floats, Floats]] = {}

    def solve(self) -> Floats:
        """SLSQP on the move, on the worst miss of a limit and, with several goals, on the height of the greatest."""
        n = self._n
        goals, _, limits, _ = self._linearised(np.zeros(n))
        start = np.concatenate((np.zeros(n), [limits.max(initial=0)], [goals.max()] if len(goals) > 1 else []))
        found = _slsqp(self._cost, start, self._rooms, self._room_slopes, 30, 1e-6)
        move = found[:n]
        if found[n] > 1e-6 and start[n] > 0:
            mended = _slsqp(self._missed, move, self._within, self._within_slopes, 15, 1e-3)
            move = min(move, mended, key=lambda move: self._missed(move)[0])
        return move / max(1, np.linalg.norm(move) / self._radius)

    def _linearised(self, z: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        if (key := z[: self._n].tobytes()) not in self._known:
            goals, limits = (np.fmin(part, 1e30) for part in self._functions(z[: self._n] + self._probes))
            self._known[key] = goals[0], central_slopes(goals), limits[0], central_slopes(limits)
        return self._known[key]

    def _cost(self, z: Floats) -> tuple[float, Floats]:
        n, (goals, slopes, _, _) = self._n, self._linearised(z)
        if len(goals) > 1:
            return z[-1] + MISS_PRICE * z[n], np.concatenate((np.zeros(n), (MISS_PRICE, 1)))
        return goals[0] + MISS_PRICE * z[n], np.concatenate((slopes[0], (MISS_PRICE,)))

    def _rooms(self, z: Floats) -> Floats:
        n, (goals, _, limits, _) = self._n, self._linearised(z)
        return np.concatenate(
            (self._within(z[:n]), z[n : n + 1], z[n] - limits, z[-1] - goals if len(goals) > 1 else [])
        )

    def _room_slopes(self, z: Floats) -> Floats:
        n, (_, goal_slopes, _, slopes) = self._n, self._linearised(z)
        first = len(self._room) + 1
        last = first + 1 + len(slopes)
        rows = np.zeros((last + (len(goal_slopes) if len(goal_slopes) > 1 else 0), len(z)))
        rows[:first, :n], rows[first + 1 : last, :n], rows[first:last, n] = self._within_slopes(z[:n]), -slopes, 1
        if len(goal_slopes) > 1:
            rows[last:, :n], rows[last:, -1] = -goal_slopes, 1
        return rows

    def _missed(self, move: Floats) -> tuple[float, Floats]:
        """A logarithm, so that a limit that falls off exponentially is followed all the way."""
        _, _, limits, slopes = self._linearised(move)
        misses = np.maximum(limits, 0)
        total = misses @ misses + 1e-60
        return math.log(total) / 10, misses @ slopes / total / 5

    def _within(self, move: Floats) -> Floats:
        return np.concatenate(([self._radius**2 - move @ move], self._room - self._normals @ move))

    def _within_slopes(self, move: Floats) -> Floats:
        return np.concatenate((-2 * move[None], -self._normals))


def _slsqp(
    cost: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    rooms: Callable[[Floats], Floats],
    room_slopes: Callable[[Floats], Floats],
    iterations: int,
    tolerance: float,
) -> Floats:
    conditions, options = {"type": "ineq", "fun": rooms, "jac": room_slopes}, {"maxiter": iterations, "ftol": tolerance}
    return np.nan_to_num(minimize(cost, start, jac=True, method="SLSQP", constraints=conditions, options=options).x)
