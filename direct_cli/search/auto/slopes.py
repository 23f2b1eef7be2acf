"""Finite differences for a descent, along the directions in which its model has unit curvature."""

import math
from collections.abc import Callable

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.auto.cube import Cube, Sample
from direct_cli.search.local.quasi_newton.quadratic import conjugate_basis
from direct_cli.search.protocol import Outcome, Rounds

LONGEST_PROBE = 1e-4  # in the unit cube

# Evaluates the current point moved by each row. Returns the points as they were evaluated, and their outcome.
Evaluate = Callable[[Floats], Rounds[tuple[Floats, Outcome]]]


def probe_moves(cube: Cube, here: Sample, curvature: Floats, length: float) -> "Floats | None":
    """A move for each real variable, of this `length` by the curvature. Next to a bound it points straight in."""
    x, grain = here.x[cube.real], cube.grain[cube.real]
    near = np.minimum(x, 1 - x) < np.maximum(LONGEST_PROBE, 4 * grain)
    order = near.argsort(kind="stable")
    if (basis := conjugate_basis(curvature[order][:, order])) is None:
        return None
    moves = np.empty_like(basis)
    moves[:, order] = basis.T
    for row in range(len(x) - np.count_nonzero(near), len(x)):
        axis = order[row]
        moves[row] = 0
        moves[row, axis] = math.copysign(curvature[axis, axis] ** -0.5, 0.5 - x[axis])
    sizes = np.minimum(length, LONGEST_PROBE / np.abs(moves).max(axis=1))
    return moves * np.maximum(sizes, 4 / np.abs(moves / grain).max(axis=1))[:, None]


def differences(
    cube: Cube, here: Sample, moves: Floats, central: bool, evaluate: Evaluate
) -> Rounds[tuple[Floats, Floats]]:
    """The moves as taken, and by row the changes of the value and of each constraint.

    Where a probe fails, the opposite one stands in; where both do, the change counts as none.
    """

    def one_way(moves: Floats) -> Rounds[tuple[Floats, Floats]]:
        points, outcome = yield from evaluate(moves)
        before = np.append(here.value, here.excesses)
        after = np.column_stack((outcome.values, *([] if outcome.excesses is None else [outcome.excesses])))
        return (points - here.x)[:, cube.real], np.where(np.isfinite(before), after - before, 0)

    taken, changes = yield from one_way(moves)
    if (again := np.isnan(changes).any(axis=1) | central).any():
        back, back_changes = yield from one_way(-moves[again])
        ahead_known = ~np.isnan(changes[again]).any(axis=1, keepdims=True)
        back_known = ~np.isnan(back_changes).any(axis=1, keepdims=True)
        taken[again] = taken[again] * (ahead_known | ~back_known) - back * back_known
        changes[again] = np.where(ahead_known, changes[again], 0) - np.where(back_known, back_changes, 0)
    return taken, changes
