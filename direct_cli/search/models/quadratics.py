"""A quadratic for each output, regressed on scattered points around a centre.

Each output is taken to be a quadratic, plus a cubic remainder, plus noise. The Hessian differs from an earlier one
as little as the points allow, as in Powell's methods, so n + 1 points are enough to start with. The remainder grows
with the distance from the centre, and so discounts far points. The sizes of the remainder and of the noise are the
likeliest on a grid (restricted maximum likelihood), so the same fit serves exact, rounded and noisy outputs.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeqrf, dorgqr, dpotrf, dtrtrs

from direct_cli.arrays import Floats, Ints

# Variances, with that of the change of the Hessian as 1, at a distance of 1.
REMAINDERS = (1e-09, 1e-05, 0.001, 0.03, 1.0)
NOISES = (1e-11, 1e-07, 0.0001, 0.01, 1.0, 100.0)
_LEVELS = len(NOISES)
_USUAL = 2 * _LEVELS
_MOST_TRIED = 12
_SLOPE_RIDGE = 1e-7  # keeps the slopes finite in directions that no point explores


class Quadratics(NamedTuple):
    """p quadratics in n variables, each 0 at the centre."""

    slopes: Floats  # (p, n)
    hessians: Floats  # (p, n, n)
    noises: Floats  # (p,), standard deviations
    misfits: Floats  # (p,), minus twice the log-likelihood, up to a constant
    choices: Ints  # (p,), places on the grid of remainders and noises

    def __call__(self, offsets: Floats) -> Floats:
        """(m, p) values at (m, n) offsets."""
        return offsets @ self.slopes.T + bends(offsets, self.hessians)

    def part(self, outputs: Ints) -> "Quadratics":
        return Quadratics._make(field[outputs] for field in self)


def bends(offsets: Floats, hessians: Floats) -> Floats:
    """(m, p) second-order terms."""
    if len(hessians) < 4:
        return 0.5 * ((offsets @ hessians) * offsets).sum(axis=2).T
    products = (offsets[:, :, None] * offsets[:, None, :]).reshape(len(offsets), -1)
    return 0.5 * products @ hessians.reshape(len(hessians), -1).T


def fit(offsets: Floats, changes: Floats, hessians: Floats, choices: "Ints | None" = None, turn: int = 0) -> Quadratics:
    """Fit (k, p) changes of the outputs at (k, n) offsets, starting from these Hessians. NaN marks a gap.

    With the `choices` of the last fit, only a line of the grid through each is tried. `turn` alternates the lines.
    """
    gaps = np.isnan(changes)
    if not gaps.any():
        return _fit_whole(offsets, changes, hessians, _candidates(choices, turn))
    patterns, groups = np.unique(gaps.T, axis=0, return_inverse=True)
    members = [np.flatnonzero(groups.ravel() == group) for group in range(len(patterns))]
    parts = [
        _fit_whole(offsets[~gap], changes[~gap][:, own], hessians[own], _candidates(choices, turn))
        for gap, own in zip(patterns, members, strict=True)
    ]
    return Quadratics._make(map(np.concatenate, zip(*parts, strict=True))).part(np.concatenate(members).argsort())


def _candidates(choices: "Ints | None", turn: int) -> list[int]:
    if choices is None:
        return list(range(len(REMAINDERS) * _LEVELS))
    found: set[int] = set()
    counts = np.bincount(choices)
    for choice in (-counts).argsort(kind="stable")[: np.count_nonzero(counts)].tolist():
        remainder, noise = divmod(choice, _LEVELS)
        if len(found) >= _MOST_TRIED:
            found.add(choice)
        elif turn % 2:
            found.update(range(remainder * _LEVELS, (remainder + 1) * _LEVELS))
        else:
            found.update(range(noise, len(REMAINDERS) * _LEVELS, _LEVELS))
    return sorted(found)


def _fit_whole(offsets: Floats, changes: Floats, hessians: Floats, candidates: list[int]) -> Quadratics:
    (k, n), p = offsets.shape, changes.shape[1]
    dots = offsets @ offsets.T
    squares = dots.diagonal()
    quadratic = 0.25 * dots * dots
    cubic = 1.0 * 4 * quadratic * dots
    cubic.flat[:: k + 1] += squares**3 * (0.1 + 0.0 * squares)
    floor = 1e-13 * squares**2
    expected = bends(offsets, hessians)
    # Each output in its own unit, so that nothing overflows.
    units = np.abs(changes).max(axis=0, initial=1e-300)
    columns = np.asfortranarray(np.column_stack((np.ones(k), offsets, (changes - expected) / units, expected / units)))
    linear = np.zeros((k + n, n + 1), order="F")
    linear[k:, 1:] = _SLOPE_RIDGE * np.eye(n)
    freedom = max(k - n - 1, 1)

    misfits, variances, scalings = np.full(p, np.inf), np.zeros(p), np.zeros(p)
    chosen, solved = np.full(p, _USUAL), {}
    best = np.full(p, np.inf)
    for choice in candidates:
        remainder, noise = divmod(choice, _LEVELS)
        covariance = quadratic + REMAINDERS[remainder] * cubic
        covariance.flat[:: k + 1] += floor + NOISES[noise]
        root, failed = dpotrf(covariance.T, lower=1, clean=0, overwrite_a=1)
        if failed:
            continue
        white = dtrtrs(root, columns, lower=1)[0]
        linear[:k] = white[:, : n + 1]
        triangle, reflectors = dgeqrf(linear)[:2]
        basis = dorgqr(triangle, reflectors)[0][:k]
        along = basis.T @ white[:, n + 1 :]
        rest = white[:, n + 1 :] - basis @ along
        residuals, earlier = rest[:, :p], rest[:, p:]
        # The earlier Hessian may be scaled too, since curvature often fades as a whole on the way down.
        scaling = (residuals * earlier).sum(axis=0) / (
            (earlier * earlier).sum(axis=0) + 1.0 * (residuals * residuals).sum(axis=0) + 1e-300
        )
        residuals = residuals - scaling * earlier
        variance = (residuals * residuals).sum(axis=0) / freedom + 1e-60
        determinant = np.log(root.diagonal()).sum() + np.log(np.abs(triangle.diagonal())).sum()
        misfit = freedom * np.log(variance) + 2 * determinant
        score = misfit + 0.5 * noise + 0.5 * abs(remainder - 2)
        if (won := score < best).any():
            best[won], misfits[won], variances[won], chosen[won] = score[won], misfit[won], variance[won], choice
            scalings[won] = scaling[won]
            solved[choice] = root, triangle, along[:, :p] - scaling * along[:, p:], residuals

    slopes, weights = np.full((p, n), np.nan), np.zeros((p, k))
    for choice, (root, triangle, along, residuals) in solved.items():
        if (own := chosen == choice).any():
            slopes[own] = dtrtrs(triangle[: n + 1], along[:, own])[0][1:].T
            weights[own] = dtrtrs(root, residuals[:, own], lower=1, trans=1)[0].T
    change = 0.5 * (offsets.T * (weights * units[:, None])[:, None, :]) @ offsets
    return Quadratics(
        slopes * units[:, None],
        hessians * (1 + scalings)[:, None, None] + change,
        np.sqrt(np.take(NOISES, chosen % _LEVELS) * variances) * units,
        misfits + 2 * freedom * np.log(units),
        chosen,
    )
