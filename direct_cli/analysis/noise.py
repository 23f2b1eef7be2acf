"""The noise of f, and the value to expect at the best point, whose own value is the luckiest of many."""

from typing import NamedTuple

import numpy as np

from direct_cli.analysis.model.local_model import LocalModel
from direct_cli.analysis.model.series import NO_PRIOR, whitened
from direct_cli.arrays import Floats

FEWEST_RESIDUALS = 35  # degrees of freedom; the estimate then has a standard error of 12 %
# Tests for noise, of which one must pass: this many pairs of samples, this close, show this share of the variance.
_CLOSE_PAIRS = ((10, 0.003, 0.4), (20, 0.005, 0.5), (30, 0.02, 0.6))


class Noise(NamedTuple):
    size: float  # a standard deviation
    expected_f: float | None


def noise_of(model: LocalModel) -> Noise | None:
    """The noise, if the scatter exceeds the rounding and is as large between close samples as between the others.

    Ripples and kinks that the samples do not resolve scatter too, but less and less as samples get closer.
    """
    shape, kernel, evaluations = model.shape_of_f, model.kernel, model.evaluations
    rows = model.rows[: shape.samples]
    changes = evaluations.f[rows] - evaluations.f[model.best]
    inverse = whitened(kernel.covariance(shape), np.eye(shape.samples))[0]
    width = kernel.linear.shape[1]
    basis = np.linalg.qr(np.vstack((inverse @ kernel.linear[: shape.samples], NO_PRIOR * np.eye(width))))[0][:-width]
    inverse = shape.noise * (inverse - basis @ (basis.T @ inverse))
    # The noise that the fit finds in each sample, and the share of a true noise that it would find (MacKay 1992).
    residuals, shares = inverse.T @ (inverse @ changes), (inverse * inverse).sum(axis=0)
    unit = np.abs(residuals).max()
    squares = (residuals / unit) ** 2
    size = float(unit * np.sqrt(squares.sum() / shares.sum()))
    used = np.flatnonzero((shares > 0.3) & (rows != model.best))
    if shares.sum() < FEWEST_RESIDUALS or len(used) < FEWEST_RESIDUALS or not size > model.rounding:
        return None
    if _scatter_about_curves(kernel.offsets[used], changes[used] / size) < 0.5:
        return None
    if not _is_white(kernel.offsets[used], residuals[used] / np.sqrt(shares[used]) / size):
        return None
    centres = model.polynomials.centre[:, -1]
    return Noise(size, float(centres[0]) if np.abs(centres - centres[0]).max() < size else None)


def _scatter_about_curves(offsets: Floats, values: Floats) -> float:
    """The scatter about a sum of cubics, one in each variable. On DIRECT's grid such a sum can pass for noise."""
    offsets = offsets / (np.abs(offsets).max(axis=0) + 1e-300)
    columns = np.hstack((np.ones((len(offsets), 1)), offsets, offsets**2, offsets**3))
    weights, _, rank, _ = np.linalg.lstsq(columns, values, rcond=None)
    return (
        float(np.linalg.norm(values - columns @ weights) / (len(values) - rank) ** 0.5) if len(values) > rank + 8 else 0
    )


def _is_white(offsets: Floats, residuals: Floats) -> bool:
    """Whether residuals of unit variance differ as much as ever between the samples that are closest together."""
    apart = np.linalg.norm(offsets[:, None] - offsets, axis=2)
    np.fill_diagonal(apart, np.inf)
    pairs = np.unique(np.sort(np.column_stack((np.arange(len(apart)), apart.argmin(axis=1))), axis=1), axis=0)
    first, second = pairs[apart[tuple(pairs.T)].argsort(kind="stable")].T
    halves = (residuals[first] - residuals[second]) ** 2 / 2
    # Normal noise has a median of 0.45 here. A jump in f has a few large residuals and many small ones.
    if not (halves.mean() > 0.6 and np.median(halves) > 0.18):
        return False
    widest = np.linalg.norm(offsets, axis=1).max() / 4  # close pairs must be much closer than the others
    return any(
        len(halves) >= count
        and apart[first[count - 1], second[count - 1]] <= min(gap, widest)
        and least < halves[:count].mean() < 3
        for count, gap, least in _CLOSE_PAIRS
    )
