"""The parts of a quasi-Newton step: the BFGS update, and the least of a convex quadratic within bounds."""

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.numerics.least_distance import shortest_behind


def bounded_step(basis: Floats, gradient: Floats, lower: Floats, upper: Floats) -> "Floats | None":
    """The d that minimises gradient·d + ½|basis⁻¹d|² with lower ≤ d ≤ upper. None if rounding allows none."""
    step = free_step = -basis @ (gradient @ basis)
    below = above = np.zeros(len(step), bool)
    # Few bounds matter, so each joins the conditions only once a step has crossed it.
    while ((step < lower) & ~below | (step > upper) & ~above).any():
        below, above = below | (step < lower), above | (step > upper)
        room = np.concatenate(((free_step - lower)[below], (upper - free_step)[above]))
        if (shortest := shortest_behind(np.concatenate((-basis[below], basis[above])), room)) is None:
            return None
        step = free_step + basis @ shortest
    return step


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
