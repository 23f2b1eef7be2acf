"""The trust-region subproblem: the least of a quadratic in the unit ball, behind some planes."""

import math

import numpy as np

from direct_cli.arrays import Floats


def least_in_ball(slope: Floats, hessian: Floats, radius: float) -> Floats:
    """The global minimiser, by Newton's method on the secular equation (Moré and Sorensen 1983)."""
    curvatures, axes = np.linalg.eigh(hessian)
    slope = slope @ axes
    size = max(math.sqrt(slope @ slope) / radius, -curvatures[0], curvatures[-1] * 1e-4)
    if not size > 0:
        return np.zeros(len(slope))
    slope, curvatures = slope / (size * radius), curvatures / size
    shifted = curvatures - min(curvatures[0], 0) + 1e-13
    shifted += max((np.abs(slope) - shifted).max(), 0)
    for _ in range(30):
        step = -slope / shifted
        length = math.sqrt(step @ step)
        if length < 1.001:
            break
        shifted += (length - 1) * length**2 / (step @ (step / shifted))
    if length < 0.999 and curvatures[0] < -1e-10:  # the hard case: no slope along the most negative curvature
        step[0] = math.copysign(math.sqrt(1 - length**2 + step[0] ** 2), step[0])
    return axes @ step * (radius / max(length, 1))


def least_behind_planes(slope: Floats, hessian: Floats, normals: Floats, room: Floats, radius: float = 1.0) -> Floats:
    """A low point of the ball with normals·step ≤ room, for room ≥ 0.

    It heads for the minimiser, and each plane that it meets on the way holds from then on.
    """
    step, target = np.zeros(len(slope)), least_in_ball(slope, hessian, radius)
    free = np.eye(len(slope))
    while True:
        over = normals @ target - room
        crossed = np.flatnonzero(over > 1e-12)
        if not len(crossed):
            return target
        left = np.maximum(room[crossed] - normals[crossed] @ step, 0)
        shares = left / (left + over[crossed])
        # Of planes that are met at once, the one that is crossed furthest is the likeliest to matter.
        first = (shares - 1e-9 * over[crossed]).argmin()
        step = step + shares[first] * (target - step)
        free = free @ _complement(normals[crossed[first]] @ free)
        fixed = step - free @ (step @ free)
        if not free.shape[1] or (remaining := radius**2 - fixed @ fixed) < 1e-12:
            return step
        reduced = (slope + hessian @ fixed) @ free, free.T @ hessian @ free
        target = fixed + free @ least_in_ball(*reduced, math.sqrt(remaining))


def _complement(direction: Floats) -> Floats:
    """Orthonormal columns at right angles to `direction`, from a Householder reflection."""
    mirror = direction.copy()
    mirror[0] += math.copysign(math.sqrt(direction @ direction) or 1.0, direction[0])
    return (np.eye(len(mirror)) - np.outer(mirror, mirror * (2 / (mirror @ mirror))))[:, 1:]
