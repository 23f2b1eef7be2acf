"""A quadratic for each output, regressed on scattered points around a centre.

Each output is taken to be a random quadratic, plus a remainder, plus noise: a Gaussian process. Its Hessian is as
small as the points allow, as in Powell's methods, so n + 1 points are enough to start with. The remainder grows with
the distance from the centre, and so discounts far points. The sizes of the remainder and of the noise are the
likeliest on a grid (restricted maximum likelihood), so the same fit serves exact, rounded and noisy outputs.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeqrf, dorgqr, dpotrf, dtrtrs

from direct_cli.arrays import Bools, Floats, Ints

# The grid of variances at a distance of 1, with that of the quadratic as 1. A remainder is a cubic and a spline.
REMAINDERS = np.array(((1e-9, 0), (1e-5, 0), (1e-3, 1e-4), (1e-2, 1e-2), (3e-2, 1), (1, 100)))
NOISES = (1e-11, 1e-7, 1e-4, 1e-2, 1.0, 1e2)

_LEVELS = len(NOISES)
_USUAL_REMAINDER = 2
USUAL = _USUAL_REMAINDER * _LEVELS  # a place on the grid
_MOST_TRIED = 12
_UNEXPLAINED = 0.03  # the share of the cubic's variance that is each point's own
_SLOPE_RIDGE = 1e-7  # keeps the slopes finite in directions that no point explores


class Prior(NamedTuple):
    """What is expected of an output before its values are seen. Prices are added to minus twice the log-likelihood."""

    noise_price: float  # of a level of the grid; noise can explain anything, and so needs more evidence
    remainder_price: float


class Quadratics(NamedTuple):
    """The models of p outputs in n variables, fitted to k points. Each is 0 at the centre."""

    levels: Floats  # (p,), what the fit had at the centre before that was taken off
    slopes: Floats  # (p, n)
    hessians: Floats  # (p, n, n)
    noises: Floats  # (p,), standard deviations
    misfits: Floats  # (p,), minus twice the log-likelihood, up to a constant; infinite if there is no model
    choices: Ints  # (p,), places on the grid
    weights: Floats  # (p, k), of the remainder's kernel at each point

    def __call__(self, offsets: Floats, nodes: Floats) -> Floats:
        """(m, p) values at (m, n) offsets, given the points that they were fitted to."""
        if len(self.hessians) < 4:
            bends = ((offsets @ self.hessians) * offsets).sum(axis=2).T
        else:
            products = (offsets[:, :, None] * offsets[:, None, :]).reshape(len(offsets), -1)
            bends = products @ self.hessians.reshape(len(self.hessians), -1).T
        (cubic, rough), kernels = REMAINDERS[self.choices // _LEVELS].T, _kernels(offsets, nodes)
        remainders = cubic * (kernels[0] @ self.weights.T) + rough * (kernels[1] @ self.weights.T)
        return offsets @ self.slopes.T + 0.5 * bends + remainders

    def expansion(self, offset: Floats, nodes: Floats) -> tuple[Floats, Floats]:
        """The slope and the Hessian of the first output at an offset."""
        cubic, rough = REMAINDERS[self.choices[0] // _LEVELS][:, None] * self.weights[0]
        dots, apart = nodes @ offset, offset - nodes
        distances = np.sqrt((apart * apart).sum(axis=1)) + 1e-100
        lengths = np.sqrt((nodes * nodes).sum(axis=1))
        slope = 3 * ((cubic * dots * dots + rough * lengths) @ nodes + (rough * distances) @ apart)
        hessian = 6 * (nodes.T * (cubic * dots)) @ nodes + 3 * (apart.T * (rough / distances)) @ apart
        hessian.flat[:: len(offset) + 1] += 3 * rough @ distances
        return self.slopes[0] + self.hessians[0] @ offset + slope, self.hessians[0] + hessian

    def fit_badly(self, roundings: Floats) -> Bools:
        """By output, whether it needs a large remainder, or more noise than its rounding explains."""
        remainders, noises = np.divmod(self.choices, _LEVELS)
        return (remainders > _USUAL_REMAINDER) | (noises > 1) & (self.noises > 2 * roundings)

    def part(self, outputs: Ints) -> "Quadratics":
        return Quadratics._make(field[outputs] for field in self)

    @staticmethod
    def joined(parts: "list[Quadratics]") -> "Quadratics":
        return parts[0] if len(parts) == 1 else Quadratics._make(map(np.concatenate, zip(*parts, strict=True)))


def fit(offsets: Floats, changes: Floats, prior: Prior, choices: "Ints | None" = None, turn: int = 0) -> Quadratics:
    """Fit (k, p) changes of the outputs at (k, n) offsets. NaN marks a gap.

    With the `choices` of the last fit, only a line of the grid through each is tried. `turn` alternates the lines.
    """
    gaps, candidates = np.isnan(changes), _candidates(choices, turn)
    if not gaps.any():
        return _fit_whole(offsets, changes, prior, candidates)
    patterns, groups = np.unique(gaps.T, axis=0, return_inverse=True)
    members = [np.flatnonzero(groups.ravel() == group) for group in range(len(patterns))]
    parts = []
    for gap, own in zip(patterns, members, strict=True):
        part = _fit_whole(offsets[~gap], changes[~gap][:, own], prior, candidates)
        weights = np.zeros((len(own), len(gap)))
        weights[:, ~gap] = part.weights
        parts.append(part._replace(weights=weights))
    return Quadratics.joined(parts).part(np.concatenate(members).argsort())


def _kernels(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """The covariances of a random cubic, and of a cubic spline with no value or slope at the centre."""
    dots = first @ second.T
    a, b = (first * first).sum(axis=1)[:, None], (second * second).sum(axis=1)
    apart = np.maximum(a + b - 2 * dots, 0)
    root_a, root_b = np.sqrt(a), np.sqrt(b)
    return dots * dots * dots, apart * np.sqrt(apart) - a * root_a - b * root_b + 3 * dots * (root_a + root_b)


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


def _fit_whole(offsets: Floats, changes: Floats, prior: Prior, candidates: list[int]) -> Quadratics:
    (k, n), p = offsets.shape, changes.shape[1]
    dots = offsets @ offsets.T
    squares, quadratic = dots.diagonal(), 0.25 * dots * dots
    cubic, rough = _kernels(offsets, offsets)
    cubic.flat[:: k + 1] += _UNEXPLAINED * squares**3
    quadratic.flat[:: k + 1] += 1e-13 * squares**2  # so that rounding leaves the covariance positive
    units = np.abs(changes).max(axis=0, initial=1e-300)  # so that nothing overflows
    columns = np.asfortranarray(np.column_stack((np.ones(k), offsets, changes / units)))
    linear = np.zeros((k + n, n + 1), order="F")
    linear[k:, 1:] = _SLOPE_RIDGE * np.eye(n)
    freedom = max(k - n - 1, 1)

    best, misfits, variances = np.full(p, np.inf), np.full(p, np.inf), np.zeros(p)
    chosen, solved = np.full(p, USUAL), {}
    for choice in candidates if k else ():
        remainder, noise = divmod(choice, _LEVELS)
        covariance = quadratic + REMAINDERS[remainder, 0] * cubic + REMAINDERS[remainder, 1] * rough
        covariance.flat[:: k + 1] += NOISES[noise]
        root, failed = dpotrf(covariance.T, lower=1, clean=0, overwrite_a=1)
        if failed:
            continue
        # Generalised least squares for the level and the slope: whiten, then QR.
        white = dtrtrs(root, columns, lower=1)[0]
        linear[:k] = white[:, : n + 1]
        triangle, reflectors = dgeqrf(linear)[:2]
        basis = dorgqr(triangle, reflectors)[0][:k]
        along = basis.T @ white[:, n + 1 :]
        residuals = white[:, n + 1 :] - basis @ along
        variance = (residuals * residuals).sum(axis=0) / freedom + 1e-60
        determinant = np.log(root.diagonal()).sum() + np.log(np.abs(triangle.diagonal())).sum()
        misfit = freedom * np.log(variance) + 2 * determinant
        score = misfit + prior.noise_price * noise + prior.remainder_price * abs(remainder - _USUAL_REMAINDER)
        if (won := score < best).any():
            best[won], misfits[won], variances[won], chosen[won] = score[won], misfit[won], variance[won], choice
            solved[choice] = root, triangle, along, residuals

    planes, weights = np.full((p, n + 1), np.nan), np.zeros((p, k))
    for choice, (root, triangle, along, residuals) in solved.items():
        if (own := chosen == choice).any():
            planes[own] = dtrtrs(triangle[: n + 1], along[:, own])[0].T
            weights[own] = dtrtrs(root, residuals[:, own], lower=1, trans=1)[0].T
    planes, weights = planes * units[:, None], weights * units[:, None]
    hessians = 0.5 * (offsets.T * weights[:, None, :]) @ offsets
    is_sound = np.isfinite(planes.sum(axis=1) + hessians.sum(axis=(1, 2)) + misfits)
    noises = np.sqrt(np.take(NOISES, chosen % _LEVELS) * variances) * units
    misfits = np.where(is_sound, misfits + 2 * freedom * np.log(units), np.inf)
    return Quadratics(planes[:, 0], planes[:, 1:], hessians, noises, misfits, chosen, weights)
