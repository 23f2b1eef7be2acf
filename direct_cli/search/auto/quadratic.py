"""The subproblem of a descent step: a quadratic model under the bounds and linearised constraints."""

import numpy as np

from direct_cli.arrays import Floats


def constrained_step(
    basis: Floats, gradient: Floats, x: Floats, normals: Floats, room: Floats
) -> tuple[Floats, Floats] | None:
    """The d that minimises gradient·d + ½|basis⁻¹d|² with normals·d ≤ room and x + d in the unit cube.

    Returns d and the multipliers of `normals`, or None if these conditions contradict each other.
    """
    free_step = -basis @ (gradient @ basis)
    step, multipliers = free_step, np.zeros(len(room))
    below, above = np.zeros(len(x), bool), np.zeros(len(x), bool)
    if (normals @ step <= room).all() and (np.abs(x + step - 0.5) <= 0.5).all():
        return step, multipliers
    # Few bounds matter, so each joins the conditions only once a step has crossed it.
    while True:
        below, above = below | (x + step < 0), above | (x + step > 1)
        rows = np.concatenate((normals @ basis, -basis[below], basis[above]))
        target = x + free_step
        shortest = _least_distance(
            rows, np.concatenate((room - normals @ free_step, target[below], 1 - target[above]))
        )
        if shortest is None:
            return None
        step = free_step + basis @ shortest[0]
        if not ((x + step < 0) & ~below | (x + step > 1) & ~above).any():
            return step, shortest[1][: len(room)]


def _least_distance(rows: Floats, limits: Floats) -> tuple[Floats, Floats] | None:
    """The shortest w with rows·w ≤ limits, and its multipliers (Lawson and Hanson 1974, chapter 23)."""
    from scipy.optimize import nnls

    lengths = np.linalg.norm(rows, axis=1)
    lengths[lengths == 0] = 1
    reach = (-limits / lengths).max(initial=0)
    if reach == 0:
        return np.zeros(rows.shape[1]), np.zeros(len(rows))
    system = -np.vstack((rows.T, limits / reach)) / lengths
    last = np.zeros(len(system))
    last[-1] = 1
    try:
        weights = nnls(system, last, maxiter=30 + 10 * len(rows))[0]
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return None
    residual = system @ weights - last
    if not residual[-1] < -1e-11:
        return None
    return -reach * residual[:-1] / residual[-1], -reach * weights / lengths / residual[-1]
