"""Where each draw of the model has its optimum: what that gains on the best point, and what binds it there.

Each draw becomes a quadratic within quadratic limits, which sequential quadratic programming (SQP) solves.
"""

from typing import NamedTuple

import numpy as np

from direct_cli.analysis.model.local_model import LocalModel
from direct_cli.analysis.model.polynomials import DRAWS
from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.numerics.differences import forward_slopes, inward_steps

_DIFFERENCE = 1e-5  # the step of the finite differences, which are taken on the model
_MOST_PIECES = 200
NEAR = 0.05  # of the unit cube: how far from the best point a quadratic is believed
_STEPS = 3  # of SQP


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


class Optima(NamedTuple):
    """By draw, and NaN where a draw has no optimum nearby. Multipliers are in the minimised sign."""

    gains: Floats  # by a step to the draw's own optimum
    sure_gain: float  # the least that any draw gains by a step towards the first draw's optimum
    is_minimum: Bools  # whether the step ended at a minimum, so that nothing more can be gained
    limits: Floats  # (draws, constraints), the multiplier of each one's pieces together
    bounds: Floats  # (draws, axes of the unit cube): above 0 at an upper bound, and below at a lower one
    distances: Floats  # (constraints,), from the best point to each limit


def optima_of(model: LocalModel, negligible: float) -> Optima | None:
    """Each draw's optimum in the real variables, or None if there are none. A `negligible` gain does not count."""
    evaluations, constraints = model.evaluations, model.evaluations.problem.constraints
    moving = np.flatnonzero(~evaluations.space.discrete[model.axes])
    if not (n := len(moving)):
        return None
    draws, owners, signs, distances = _quadratics(model, moving)
    random = np.random.default_rng(0)
    found = [_descend(_loosened(draw, random), negligible) for draw in draws]
    gains = np.array([_gain_of(draw, own.step, own.multipliers) for draw, own in zip(draws, found, strict=True)])
    step, weights = found[0].step, found[0].multipliers
    sure_gain = np.max([np.min([_gain_of(draw, share * step, weights) for draw in draws]) for share in (1, 0.3, 0.1)])
    multipliers = np.array([own.multipliers for own in found])
    # With more than all the weight on the goal's other pieces, one of those would lead further down.
    is_kinked = multipliers[:, : len(owners)][:, owners < 0].sum(axis=1) > 1 + 1e-6
    is_minimum = np.array([own.is_minimum for own in found]) & ~is_kinked
    is_sound = np.array([own.is_steady for own in found]) & ~is_kinked
    limits = (multipliers[:, : len(owners)] * signs) @ (owners[:, None] == np.arange(len(constraints)))
    bounds = np.full((DRAWS, len(evaluations.searched)), np.nan)
    bounds[:, model.axes[moving]] = multipliers[:, -2 * n : -n] - multipliers[:, -n:]
    limits[~is_sound] = bounds[~is_sound] = np.nan
    return Optima(gains, float(sure_gain), is_minimum, limits, bounds, distances)


def _loosened(draw: QuadraticProgram, random: np.random.Generator) -> QuadraticProgram:
    """The draw with its limits loosened at random, so that the draws disagree on the prices of redundant limits."""
    loosening = 1e-5 * random.random(len(draw.values) - 1) ** 4 * np.linalg.norm(draw.slopes[1:], axis=1)
    return draw._replace(values=draw.values - np.append(0, loosening))


def _quadratics(model: LocalModel, moving: Ints) -> tuple[list[QuadraticProgram], Ints, Floats, Floats]:
    """Each draw's goal, near limits and bounds; those limits' owners and signs; and how far each constraint is."""
    constraints, n = model.evaluations.problem.constraints, len(moving)
    centre = model.evaluations.unit_points[model.best, model.axes[moving]]
    moves, (first, second) = inward_steps(centre, _DIFFERENCE), np.triu_indices(n)
    offsets = np.zeros((1 + n + len(first), len(model.axes)))
    offsets[1:, moving] = np.vstack((np.diag(moves), np.diag(moves)[first] + np.diag(moves)[second]))
    pieces, owners, signs = _pieces(model, offsets)
    slopes = forward_slopes(pieces, moves)
    gaps = np.nan_to_num(-pieces[:, :, 0] / np.linalg.norm(slopes, axis=2), nan=np.inf)
    distances = np.array([gaps[0, owners == at].min(initial=np.inf) for at in range(len(constraints))])
    near = gaps.min(axis=0)[1:].argsort(kind="stable")[:_MOST_PIECES] + 1
    near = near[gaps.min(axis=0)[near] < 10 * NEAR]
    pieces, slopes = pieces[:, np.append(0, near)], slopes[:, np.append(0, near)]

    mixed = (pieces[:, :, n + 1 :] - pieces[:, :, 1 + first]) - (pieces[:, :, 1 + second] - pieces[:, :, :1])
    hessians = np.zeros((*slopes.shape, n))
    hessians[:, :, first, second] = hessians[:, :, second, first] = mixed / (moves[first] * moves[second])
    slopes -= hessians.diagonal(axis1=2, axis2=3) * moves / 2
    values = np.hstack((pieces[:, :, 0], np.tile(np.append(centre - 1, -centre), (DRAWS, 1))))
    slopes = np.concatenate((slopes, np.tile(np.vstack((np.eye(n), -np.eye(n))), (DRAWS, 1, 1))), axis=1)
    hessians = np.concatenate((hessians, np.zeros((DRAWS, 2 * n, n, n))), axis=1)
    draws = [QuadraticProgram(*draw) for draw in zip(values, slopes, hessians, strict=True)]
    return draws, owners[near], signs[near], distances


def _pieces(model: LocalModel, offsets: Floats) -> tuple[Floats, Ints, Floats]:
    """(draws, pieces, offsets) values, and each piece's constraint and sign.

    The goal's leading piece comes first. That its others stay below that one is a limit of no constraint.
    An equality becomes two opposite limits.
    """
    points, outputs = model.at(offsets, model.polynomials.changes(offsets))
    goal = model.goal(points, outputs)
    top = int(goal[0, 0].argmax())
    parts = [(goal[:, :, [top]], -1, 1.0), (np.delete(goal, top, axis=2) - goal[:, :, [top]], -1, 1.0)]
    for at, constraint in enumerate(model.evaluations.problem.constraints):
        pieces = model.limit(constraint, points, outputs)
        if constraint.equality:
            pieces = pieces - pieces[:, :1]
            parts.append((-pieces, at, -1.0))
        parts.append((pieces, at, 1.0))
    tables, owners, signs = zip(*parts, strict=True)
    widths = [table.shape[2] for table in tables]
    return np.concatenate(tables, axis=2).transpose(0, 2, 1), np.repeat(owners, widths), np.repeat(signs, widths)


def _descend(draw: QuadraticProgram, negligible: float) -> LocalOptimum:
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


def _gain_of(draw: QuadraticProgram, step: Floats, multipliers: Floats) -> float:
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
