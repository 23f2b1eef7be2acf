"""Small quadratic programs. SciPy has solvers for them, but takes longer to import than a whole analysis."""

import numpy as np

from direct_cli.arrays import Floats


def nonnegative_fit(columns: Floats, target: Floats) -> Floats:
    """The weights ≥ 0 that bring the columns' sum nearest to `target` (Lawson and Hanson 1974, chapter 23)."""
    weights, free = np.zeros(columns.shape[1]), np.zeros(columns.shape[1], bool)
    for _ in range(3 * len(target) + 10 if len(weights) else 0):
        pull = np.where(free, -np.inf, (target - columns @ weights) @ columns)
        if not pull.max() > 1e-13:
            break
        free[pull.argmax()] = True
        while free.any():
            trial = np.zeros(len(weights))
            trial[free] = np.linalg.lstsq(columns[:, free], target, rcond=None)[0]
            blocked = np.flatnonzero(free & (trial <= 0))
            if not len(blocked):
                weights = trial
                break
            shares = weights[blocked] / (weights[blocked] - trial[blocked] + 1e-300)
            weights = np.maximum(weights + shares.min() * (trial - weights), 0)
            weights[blocked[shares.argmin()]] = 0
            free &= weights > 0
    return weights


def least_of_quadratic(root: Floats, slope: Floats, normals: Floats, room: Floats) -> tuple[Floats, Floats] | None:
    """The step with normals·step ≤ room that minimises a quadratic, and the multipliers. None if there is no such step.

    The inverse of the Hessian is root·rootᵀ, which turns this into a problem of least distance.
    """
    planes, centre = normals @ root, -slope @ root
    lengths = np.sqrt((planes * planes).sum(axis=1)) + 1e-300
    planes, over = planes / lengths[:, None], (planes @ centre - room) / lengths
    size = over.max(initial=0)
    if size <= 0:
        return root @ centre, np.zeros(len(room))
    columns = np.vstack((planes.T, np.maximum(over / size, -1e6)))
    weights = nonnegative_fit(columns, np.eye(len(columns))[-1])
    if not (left := 1 - columns[-1] @ weights) > 1e-10:
        return None
    weights *= size / left
    return root @ (centre - weights @ planes), weights / lengths
