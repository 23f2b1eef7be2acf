"""Slopes by finite differences, of functions that take many points at once."""

import numpy as np

from direct_cli.arrays import Floats

CENTRAL_STEP = 1e-3  # suits a ball of radius 1


def central_moves(directions: Floats, step: float = CENTRAL_STEP) -> Floats:
    """No move, a move ahead along each row, and a move back along each."""
    return np.concatenate((np.zeros((1, directions.shape[1])), directions * step, -directions * step))


def central_slopes(values: Floats) -> Floats:
    """(functions, n) slopes from the values at `central_moves`."""
    n = len(values) // 2
    return (values[1 : n + 1] - values[n + 1 :]).T / (2 * CENTRAL_STEP)


def inward_steps(point: Floats, step: float) -> Floats:
    """Signed steps towards the middle of the unit cube, for functions that have no value outside it."""
    return np.copysign(step, 0.5 - point)


def forward_slopes(values: Floats, steps: Floats) -> Floats:
    """From values whose last axis holds the point itself, and then the point moved by each step."""
    return (values[..., 1 : len(steps) + 1] - values[..., :1]) / steps
