"""The optimum of a quadratic within quadratic limits, close to where it starts."""

from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats

NEAR = 0.05  # of the unit cube: how far from the best point a quadratic is believed
_STEPS = 3


class QuadraticProgram(NamedTuple):
    """Quadratics, of which the first is minimised and the others must not exceed 0."""

    values: Floats
    slopes: Floats
    hessians: Floats

    def at(self, step: Floats) -> tuple[Floats, Floats]:
        bends = self.hessians @ step
        return self.values + (self.slopes + bends / 2) @ step, self.slopes + bends


class LocalOptimum(NamedTuple):
    step: Floats
    multipliers: Floats
    is_minimum: bool = False
    is_steady: bool = False  # whether the multipliers can be believed


def descend(draw: QuadraticProgram, negligible: float) -> LocalOptimum:
    """Sequential quadratic programming from the best point."""
    n = draw.slopes.shape[1]
    unknown = LocalOptimum(np.full(n, np.nan), np.full(len(draw.values) - 1, np.nan))
    if not all(np.isfinite(part).all() for part in draw):
        return unknown
    # A direction that gains next to nothing must not lead far away.
    damping = negligible / NEAR**2
    stiffness = np.linalg.norm(draw.slopes[0]) / NEAR + damping
    step, is_convex = np.zeros(n), True
    found = _solve_subproblem(np.eye(n) / stiffness**0.5, draw.slopes[0], draw.slopes[1:], -draw.values[1:])
    for _ in range(_STEPS):
        if found is None:
            break
        values, slopes = draw.at(step)
        hessian = draw.hessians[0] + np.tensordot(found[1], draw.hessians[1:], 1) + damping * np.eye(n)
        root, is_convex = _inverse_root(hessian, slopes[1:][found[1] > 0], stiffness, damping)
        found = _solve_subproblem(root, slopes[0] + damping * step, slopes[1:], -values[1:])
        if found is None:
            break
        step = step + found[0]
        if (length := np.linalg.norm(step)) > NEAR:
            return LocalOptimum(step * (NEAR / length), found[1])
        if np.linalg.norm(found[0]) < 1e-3 * NEAR:
            break
    if found is None:
        return unknown
    binding = np.flatnonzero(found[1] > 0)
    # Multipliers that differ much from those at the best point itself rest on more than the model knows.
    here = np.linalg.lstsq(_unit_rows(draw.slopes[1:][binding]).T, -draw.slopes[0], rcond=None)[0]
    there = found[1][binding] * np.linalg.norm(draw.slopes[1:][binding], axis=1)
    is_steady = np.linalg.norm(here - there) <= 0.2 * np.linalg.norm(there)
    return LocalOptimum(step, found[1], is_convex, bool(is_steady))


def gain_of(draw: QuadraticProgram, step: Floats, multipliers: Floats) -> float:
    """The fall of f, less what it would cost to meet the limits that the step exceeds."""
    values = draw.at(step)[0]
    return float(draw.values[0] - values[0] - multipliers @ np.maximum(values[1:], 0))


def _inverse_root(hessian: Floats, normals: Floats, stiffness: float, least: float) -> tuple[Floats, bool]:
    """A root of the inverse Hessian, made definite, and whether the Hessian is convex along the binding limits."""
    across, axes = len(normals), np.eye(len(hessian))
    if across:
        axes = np.linalg.qr(_unit_rows(normals).T, mode="complete")[0]
    curvatures, directions = np.linalg.eigh(axes[:, across:].T @ hessian @ axes[:, across:])
    stiff = np.abs(((hessian @ axes[:, :across]) * axes[:, :across]).sum(axis=0)) + 1e-3 * stiffness
    along = axes[:, across:] @ directions / np.sqrt(np.maximum(np.abs(curvatures), least))
    return np.hstack((axes[:, :across] / np.sqrt(stiff), along)), bool((curvatures > 0).all())


def _unit_rows(rows: Floats) -> Floats:
    return rows / (np.linalg.norm(rows, axis=1)[:, None] + 1e-300)


def _solve_subproblem(root: Floats, slope: Floats, normals: Floats, room: Floats) -> tuple[Floats, Floats] | None:
    """The step with normals·step ≤ room that minimises a quadratic, and the multipliers. None if there is no such step.

    The inverse of the Hessian is root·rootᵀ, which turns this into a problem of least distance (Lawson and Hanson
    1974, chapter 23).
    """
    planes, centre = normals @ root, -slope @ root
    lengths = np.sqrt((planes * planes).sum(axis=1)) + 1e-300
    planes, over = planes / lengths[:, None], (planes @ centre - room) / lengths
    size = over.max(initial=0)
    if size <= 0:
        return root @ centre, np.zeros(len(room))
    from scipy.optimize import nnls  # slow to import, and needed only where a limit or a bound is in the way

    columns = np.vstack((planes.T, np.maximum(over / size, -1e6)))
    try:
        weights = nnls(columns, np.eye(len(columns))[-1], maxiter=30 + 10 * len(room))[0]
    except (RuntimeError, ValueError):  # it did not converge, or the model has overflowed
        return None
    if not (left := 1 - columns[-1] @ weights) > 1e-10:
        return None
    weights *= size / left
    return root @ (centre - weights @ planes), weights / lengths
