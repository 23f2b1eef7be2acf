"""The subproblem of a quasi-Newton step: a quadratic model under bounds and linearised constraints."""

import numpy as np

from direct_cli.arrays import Floats


def constrained_step(
    basis: Floats, gradient: Floats, lower: Floats, upper: Floats, normals: Floats, room: Floats
) -> tuple[Floats, Floats] | None:
    """The d that minimises gradient·d + ½|basis⁻¹d|² with lower ≤ d ≤ upper and normals·d ≤ room.

    Returns d and the multipliers of `normals`, or None if these conditions contradict each other.
    """
    step = free_step = -basis @ (gradient @ basis)
    below, above = step < lower, step > upper
    if (normals @ step <= room).all() and not (below | above).any():
        return step, np.zeros(len(room))
    # Few bounds matter, so each joins the conditions only once a step has crossed it.
    while True:
        below, above = below | (step < lower), above | (step > upper)
        rows = np.concatenate((normals @ basis, -basis[below], basis[above]))
        limits = room - normals @ free_step, (free_step - lower)[below], (upper - free_step)[above]
        if (shortest := _least_distance(rows, np.concatenate(limits))) is None:
            return None
        step = free_step + basis @ shortest[0]
        if not ((step < lower) & ~below | (step > upper) & ~above).any():
            return step, shortest[1][: len(room)]


def conjugate_basis(curvature: Floats) -> "Floats | None":
    """Conjugate columns of unit curvature, of which the k-th moves only the first k variables."""
    try:
        return np.linalg.inv(np.linalg.cholesky(curvature)).T
    except np.linalg.LinAlgError:
        return None


def bfgs_update(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """Nocedal and Wright 2006, (6.19), for a `change` of the gradient. An update that overflows is skipped."""
    expected = curvature @ step
    updated = curvature + np.outer(change, change / (step @ change)) - np.outer(expected, expected / (step @ expected))
    return updated if np.isfinite(updated).all() else curvature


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
