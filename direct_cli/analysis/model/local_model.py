"""A model of the outputs around the best point, with the goal and the limits on top of it."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from direct_cli.analysis.evaluations import Evaluations
from direct_cli.analysis.model.polynomials import DRAWS, DRAWS_A_SHAPE, Polynomials, draw_polynomials
from direct_cli.analysis.model.series import FEWEST_SPARE, Hyperparameters, Kernel, smoothness_of
from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.problem.model import Constraint
from direct_cli.text.digits import printed_resolution

MOST_VARIABLES = 40
MOST_OUTPUTS = 2_000
MOST_COEFFICIENTS = 150_000  # of the quadratics of all outputs together
MOST_SAMPLES = 400
_NARROW = 0.4  # the width of a variable that is worth a second fit
_FINEST = 1e-9  # of the typical change of an output; the fit's own rounding would show below this
_OUTLIER = 1e50  # times the typical change of an output; beyond it squares would overflow
NEAREST = 1e-7  # of the unit cube; samples nearer than this share one shell


class Unanswerable(Exception):
    """A constraint cannot be worked out at a point of the model that was never evaluated."""


@dataclass(frozen=True, eq=False)
class LocalModel:
    evaluations: Evaluations
    best: int
    axes: Ints  # of the unit cube: all but the named choices
    columns: Ints  # the outputs that are modelled
    rows: Ints  # the samples, nearest first
    kernel: Kernel
    polynomials: Polynomials  # of those outputs, and last of f itself
    shape_of_f: Hyperparameters
    scatter: float  # of f about its model, be that noise or detail that the samples do not resolve
    extents: Floats  # (2, axes): how far below and above the best point the samples lie that the models hold for
    rounding: float  # of f at the best point: one unit in the last printed digits

    def at(self, offsets: Floats, changes: Floats) -> tuple[Floats, Floats]:
        """The points and outputs, as (draws · m) rows, of (m, axes) offsets and each draw's changes there.

        They start from the outputs that were seen at the best point, so that it stays feasible in every draw.
        """
        evaluations = self.evaluations
        unit_points = np.tile(evaluations.unit_points[self.best], (len(offsets), 1))
        unit_points[:, self.axes] += offsets
        outputs = np.tile(evaluations.outputs[self.best], (DRAWS * len(offsets), 1))
        outputs[:, self.columns] += changes.reshape(len(outputs), -1)[:, : len(self.columns)]
        # Going to the unit cube and back rounds, which could take the best point itself across a limit.
        points = np.tile(evaluations.points[self.best], (len(offsets), 1))
        origin = evaluations.user_points(evaluations.unit_points[[self.best]])
        return np.tile(points + (evaluations.user_points(unit_points) - origin), (DRAWS, 1)), outputs

    def goal(self, points: Floats, outputs: Floats) -> Floats:
        """(draws, m, k) smooth pieces, of which the greatest is the value to minimise."""
        problem = self.evaluations.problem
        pieces = problem.goal.pieces(points, outputs, problem.sign) if problem.goal else problem.sign * outputs[:, :1]
        return pieces.reshape(DRAWS, len(points) // DRAWS, -1)

    def limit(self, constraint: Constraint, points: Floats, outputs: Floats) -> Floats:
        """(draws, m, k) smooth pieces, which are met at 0 or below, or for an equality near 0."""
        count = len(points) // DRAWS
        if constraint.uses_outputs:
            pieces = constraint.pieces(points, outputs)
            return pieces.reshape(DRAWS, count, pieces.shape[1])
        try:
            pieces = constraint.pieces(points[:count], outputs[:count])
        except Exception as error:  # a Python function need not take a point between two integers
            raise Unanswerable from error
        return np.broadcast_to(pieces, (DRAWS, *pieces.shape))


def fit_local_model(evaluations: Evaluations) -> LocalModel | None:
    """The model around the best point. None if there are too few samples, or too many variables or outputs."""
    axes = np.flatnonzero([not variable.labels for variable in evaluations.searched])
    best, n = evaluations.best, len(axes)
    if best is None or not 0 < n <= MOST_VARIABLES or (columns := _used_outputs(evaluations, best)) is None:
        return None
    usable = np.flatnonzero(evaluations.comparable & ~evaluations.failed & (evaluations.distances < 10 * n))
    if len(usable) <= n + FEWEST_SPARE or len(columns) * n * (n + 1) / 2 > MOST_COEFFICIENTS:
        return None
    is_repeat = (evaluations.outputs == evaluations.outputs[best]).all(axis=1)
    columns = columns if evaluations.problem.goal else columns[::-1]  # f goes last
    fit = partial(_fitted, evaluations, best, axes, columns, usable, is_repeat[usable])
    model = fit(np.ones(n))
    # Samples that differ mostly in a variable with little effect are nearer than they look.
    if model and (widths := _widths(model)).min() < _NARROW:
        return fit(widths)
    return model


def _fitted(
    evaluations: Evaluations, best: int, axes: Ints, columns: Ints, usable: Ints, is_repeat: Bools, widths: Floats
) -> LocalModel | None:
    n, weights = len(axes), np.zeros(len(evaluations.searched))
    weights[axes] = widths**2
    distances = np.sqrt(np.einsum("ij,ij,j->i", evaluations.offsets, evaluations.offsets, weights)[usable])
    rows = usable[spread_over_scales(distances, is_repeat, min(100 + 8 * n + n * n // 2, MOST_SAMPLES))]
    values, origins = (evaluations.outputs[at][..., columns] for at in (rows, best))
    if evaluations.problem.goal:
        values, origins = np.column_stack((values, evaluations.f[rows])), np.append(origins, evaluations.f[best])
    if not np.isfinite(changes := values - origins).all():
        return None
    floors = printed_resolution(values, np.maximum(np.abs(origins), np.median(np.abs(values), axis=0))) / 2
    rounding = _rounding(evaluations, best, columns, printed_resolution(values, origins))
    floors[-1] = max(floors[-1], rounding / 2)
    units = np.maximum(np.quantile(np.abs(changes), 0.75, axis=0), np.maximum(floors, 1e-290))
    changes, offsets = (changes / units).clip(-_OUTLIER, _OUTLIER), evaluations.offsets[rows][:, axes]
    kernel = Kernel(offsets * widths)
    smoothness = smoothness_of(kernel, changes, np.maximum(floors / units, _FINEST))
    polynomials = draw_polynomials(kernel, changes, smoothness, widths).rescaled(widths, units, origins)
    count = int(np.median([shapes[0].samples for shapes in smoothness.shapes[: len(columns)]]))
    extents = np.array([-offsets[:count].min(axis=0), offsets[:count].max(axis=0)])
    shape_of_f = smoothness.shapes[-1][0]
    scatter = float(shape_of_f.noise * smoothness.scales[-1, 0] * units[-1])
    return LocalModel(
        evaluations, best, axes, columns, rows, kernel, polynomials, shape_of_f, scatter, extents, rounding
    )


def _widths(model: LocalModel) -> Floats:
    """For each variable, a width that grows with its greatest effect on an output. The largest is 1."""
    terms = model.polynomials.along[: 1 + DRAWS_A_SHAPE, :2] * np.array([1, model.extents.max()])[:, None, None]
    possible, certain = np.abs(terms).mean(axis=0).sum(axis=0), np.maximum(np.abs(terms[0]) - terms.std(axis=0), 0)
    shares = np.nan_to_num(possible / certain.sum(axis=0).max(axis=0)).max(axis=1).clip(0, 1)
    return np.maximum(shares**0.4, 0.02) if shares.any() else np.ones(len(shares))


def _rounding(evaluations: Evaluations, best: int, columns: Ints, last_places: Floats) -> float:
    """The rounding of f. A goal has every digit, but carries the rounding of the outputs that it is made of."""
    if not evaluations.problem.goal:
        return float(last_places[-1])
    points, outputs = (np.tile(table[best], (16, 1)) for table in (evaluations.points, evaluations.outputs))
    outputs[:, columns] += np.random.default_rng(0).choice((-1, 1), (16, len(columns))) * last_places[:-1]
    changes = evaluations.problem.values(points, outputs) - evaluations.f[best]
    return float(np.fmax(np.abs(changes).mean(), last_places[-1]))


def _used_outputs(evaluations: Evaluations, best: int) -> "Ints | None":
    """The outputs that f or a limit depends on. Each is made NaN in turn, to see what changes."""
    problem, count = evaluations.problem, evaluations.outputs.shape[1]
    limits = [constraint for constraint in problem.constraints if constraint.uses_outputs]
    if not (limits or problem.goal):
        return np.zeros(1, int)
    if count > MOST_OUTPUTS:
        return None
    points, outputs = (np.tile(table[best], (count + 1, 1)) for table in (evaluations.points, evaluations.outputs))
    np.fill_diagonal(outputs, np.nan)
    results = np.column_stack([problem.values(points, outputs), *(each.elements(points, outputs) for each in limits)])
    used = np.flatnonzero((results[:-1] != results[-1]).any(axis=1))
    return used if len(used) else None


def spread_over_scales(distances: Floats, is_repeat: "np.ndarray", count: int) -> Ints:
    """Up to `count` rows, nearest first, drawn evenly from shells whose radii grow threefold.

    A converged search has most of its samples in one tiny cluster, so the nearest ones alone would show no curvature.
    Rows that repeat the best point's outputs say little, and share a shell wherever they lie.
    """
    shells = np.floor(np.log(np.maximum(distances, NEAREST) / NEAREST) / np.log(3)).astype(np.int16)
    shells[is_repeat] = -1
    random, rows, ranks = np.random.default_rng(0), [], []
    for shell in np.flatnonzero(np.bincount(shells + 1)) - 1:
        members = np.flatnonzero(shells == shell)
        rows.append(random.choice(members, min(len(members), count), replace=False))
        ranks.append(np.arange(len(rows[-1])) * (4 if shell < 0 else 1))
    chosen = np.concatenate(rows)[np.concatenate(ranks).argsort(kind="stable")[:count]]
    return chosen[distances[chosen].argsort(kind="stable")]
