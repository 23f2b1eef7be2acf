"""A quadratic for each output, regressed on scattered points around a centre.

Each output is taken to be a random quadratic, plus a remainder, plus noise: a Gaussian process. Its Hessian is as near
to a multiple of the identity as the points allow, so n + 1 points are enough to start with. The remainder grows with
the distance from the centre, and so discounts far points. The form of the Hessian and the sizes of the remainder and
the noise are the likeliest on a grid (restricted maximum likelihood). So one fit serves exact and noisy outputs.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeqrf, dorgqr, dpotrf, dtrtrs

from direct_cli.arrays import Bools, Floats, Ints

# The grid of variances at a distance of 1, with that of the quadratic as 1. A remainder is a cubic and a spline.
REMAINDERS = np.array(((1e-9, 0), (1e-5, 0), (1e-3, 1e-4), (1e-2, 1e-2), (3e-2, 1), (1, 100)))
NOISES = np.array((1e-11, 1e-7, 1e-4, 1e-2, 1.0, 1e2))

_MOST_TRIED = 12  # choices
_SLOPE_RIDGE = 1e-7  # keeps the slopes finite in directions that no point explores


class Prior(NamedTuple):
    """What is expected of an output before its values are seen. Prices are added to minus twice the log-likelihood."""

    isotropic: float  # the variance of the Hessian's multiple of the identity over n², with that of an entry as 1
    cross_terms: float  # the variance of an entry of a Hessian that is taken to be diagonal
    diagonal_price: float
    noise_price: float  # of a level of the grid; noise can explain anything, and so needs more evidence
    remainder_price: float
    unexplained_cubic: float  # the share of the cubic's variance that is each point's own
    unexplained_quadratic: tuple[float, float]  # the same for the quadratic, if it is full and if it is diagonal


class Choice(NamedTuple):
    """A place on the grid."""

    is_diagonal: int
    remainder: int
    noise: int


USUAL = Choice(0, 2, 0)


class Quadratics(NamedTuple):
    """The models of p outputs in n variables, fitted to k points. Each is 0 at the centre."""

    levels: Floats  # (p,), what the fit had at the centre before that was taken off
    slopes: Floats  # (p, n)
    hessians: Floats  # (p, n, n)
    noises: Floats  # (p,), standard deviations
    misfits: Floats  # (p,), minus twice the log-likelihood, up to a constant; infinite if there is no model
    choices: Ints  # (p, 3), a Choice in each row
    cubics: Floats  # (p, k), the weight of each of the remainder's two kernels at each point
    splines: Floats

    def __call__(self, offsets: Floats, nodes: Floats) -> Floats:
        """(m, p) values at (m, n) offsets, given the points that they were fitted to."""
        if len(self.hessians) < 4:
            curved = ((offsets @ self.hessians) * offsets).sum(axis=2).T
        else:
            products = (offsets[:, :, None] * offsets[:, None, :]).reshape(len(offsets), -1)
            curved = products @ self.hessians.reshape(len(self.hessians), -1).T
        cubic, spline = _kernels(offsets, nodes)
        return offsets @ self.slopes.T + 0.5 * curved + cubic @ self.cubics.T + spline @ self.splines.T

    def expansion(self, offset: Floats, nodes: Floats) -> tuple[Floats, Floats]:
        """The slope and the Hessian of the first output at an offset."""
        cubic, spline = self.cubics[0], self.splines[0]
        dots, apart = nodes @ offset, offset - nodes
        distances = np.sqrt((apart * apart).sum(axis=1)) + 1e-100
        lengths = np.sqrt((nodes * nodes).sum(axis=1))
        slope = 3 * ((cubic * dots * dots + spline * lengths) @ nodes + (spline * distances) @ apart)
        hessian = 6 * (nodes.T * (cubic * dots)) @ nodes + 3 * (apart.T * (spline / distances)) @ apart
        hessian.flat[:: len(offset) + 1] += 3 * spline @ distances
        return self.slopes[0] + self.hessians[0] @ offset + slope, self.hessians[0] + hessian

    @property
    def are_diagonal(self) -> bool:
        return bool(self.choices[:, 0].all())

    def fit_badly(self, roundings: Floats) -> Bools:
        """By output, whether it needs a large remainder, or more noise than its rounding explains."""
        _, remainders, noises = self.choices.T
        return (remainders > USUAL.remainder) | (noises > 1) & (self.noises > 2 * roundings)

    def part(self, outputs: Ints) -> "Quadratics":
        return Quadratics._make(field[outputs] for field in self)

    @staticmethod
    def joined(parts: "list[Quadratics]") -> "Quadratics":
        return parts[0] if len(parts) == 1 else Quadratics._make(map(np.concatenate, zip(*parts, strict=True)))


def whole_grid() -> list[Choice]:
    return [Choice(*place) for place in np.ndindex(2, len(REMAINDERS), len(NOISES))]


def choices_near(last: list[Choice], turn: int, reach: int) -> list[Choice]:
    """The `last` choices, and a line of the grid through the commonest ones. Each `turn` takes another line."""
    found = set(last)
    for choice in sorted(sorted(found), key=last.count, reverse=True):
        if len(found) >= _MOST_TRIED:
            break
        field, size = ("noise", len(NOISES)) if turn % 2 else ("remainder", len(REMAINDERS))
        level = getattr(choice, field)
        found.update(choice._replace(**{field: k}) for k in range(max(level - reach, 0), min(level + reach + 1, size)))
        if turn % 2 == 0:
            found.add(choice._replace(is_diagonal=1 - choice.is_diagonal))
    return sorted(found)


def fit(
    offsets: Floats, changes: Floats, prior: Prior, tried: list[Choice], axes: "Floats | None" = None
) -> Quadratics:
    """Fit (k, p) changes of the outputs at (k, n) offsets. NaN marks a gap.

    The rows of `axes` are the unit vectors along which a Hessian may be diagonal; by default, those of the offsets.
    """
    gaps, axes = np.isnan(changes), np.eye(offsets.shape[1]) if axes is None else axes
    if not gaps.any():
        return _fit_whole(offsets, changes, prior, tried, axes)
    patterns, groups = np.unique(gaps.T, axis=0, return_inverse=True)
    members = [np.flatnonzero(groups.ravel() == group) for group in range(len(patterns))]
    parts = []
    for gap, own in zip(patterns, members, strict=True):
        part = _fit_whole(offsets[~gap], changes[~gap][:, own], prior, tried, axes)
        cubics, splines = np.zeros((2, len(own), len(gap)))
        cubics[:, ~gap], splines[:, ~gap] = part.cubics, part.splines
        parts.append(part._replace(cubics=cubics, splines=splines))
    return Quadratics.joined(parts).part(np.concatenate(members).argsort())


def _kernels(first: Floats, second: Floats, out: "Floats | None" = None) -> Floats:
    """The covariances of a random cubic, and of a cubic spline with no value or slope at the centre.

    It works in place, since allocating arrays of this size takes longer than filling them.
    """
    cubic, spline = out = np.empty((2, len(first), len(second))) if out is None else out
    a, b = (first * first).sum(axis=1)[:, None], (second * second).sum(axis=1)
    root_a, root_b, dots = np.sqrt(a), np.sqrt(b), first @ second.T
    np.add(a, b, out=spline)
    spline -= np.multiply(dots, 2, out=cubic)
    spline *= np.sqrt(np.abs(spline, out=cubic), out=cubic)  # |x - y|³
    spline -= np.add(a * root_a, b * root_b, out=cubic)
    spline += np.multiply(np.add(3 * root_a, 3 * root_b, out=cubic), dots, out=cubic)
    np.multiply(np.square(dots, out=cubic), dots, out=cubic)
    return out


class _Covariances:
    """The covariance of the values at some points for each choice, and the Hessians that a solution with it gives."""

    def __init__(self, offsets: Floats, prior: Prior, axes: Floats) -> None:
        self._offsets, self._prior, self._axes, n = offsets, prior, axes, offsets.shape[1]
        self._squares, self._along = (offsets * offsets).sum(axis=1), (offsets @ axes.T) ** 2
        # By form of the Hessian, the variances of its entries, of its multiple of the identity, and of its diagonal.
        self._variances = np.array(((1, prior.isotropic * n**2, 0), (prior.cross_terms, 1, n)))
        self._kernels = entries, isotropic, diagonal, *_ = np.empty((5, len(offsets), len(offsets)))
        np.square(np.matmul(offsets, offsets.T, out=entries), out=entries)
        np.outer(self._squares, self._squares, out=isotropic)
        np.matmul(self._along, self._along.T, out=diagonal)
        _kernels(offsets, offsets, out=self._kernels[3:])

    def of(self, choice: Choice) -> Floats:
        cubic, spline = REMAINDERS[choice.remainder]
        shares = np.array((*0.25 * self._variances[choice.is_diagonal], cubic, spline))
        covariance = (shares @ self._kernels.reshape(5, -1)).reshape(self._kernels.shape[1:])
        is_exact = not (choice.is_diagonal or choice.remainder)
        own = 0 if is_exact else self._prior.unexplained_quadratic[choice.is_diagonal]
        own = own + cubic * self._prior.unexplained_cubic * self._squares
        diagonal = covariance.reshape(-1)[:: len(covariance) + 1]
        diagonal *= 1 + 4e-13  # so that rounding leaves it positive
        diagonal += own * self._squares**2 + NOISES[choice.noise]
        return covariance

    def hessians(self, weights: Floats, is_diagonal: Ints) -> Floats:
        entries, isotropic, diagonal = 0.5 * self._variances[is_diagonal].T[:, :, None]
        hessians = (self._offsets.T * (entries * weights)[:, None]) @ self._offsets
        hessians += (self._axes.T * (diagonal * weights @ self._along)[:, None]) @ self._axes
        return hessians + (isotropic * weights @ self._squares)[:, None, None] * np.eye(len(self._axes))


def _fit_whole(offsets: Floats, changes: Floats, prior: Prior, tried: list[Choice], axes: Floats) -> Quadratics:
    (k, n), p = offsets.shape, changes.shape[1]
    covariances, freedom = _Covariances(offsets, prior, axes), max(k - n - 1, 1)
    units = np.abs(changes).max(axis=0, initial=1e-300)  # so that nothing overflows
    columns = np.asfortranarray(np.column_stack((np.ones(k), offsets, changes / units)))
    linear = np.zeros((k + n, n + 1), order="F")
    linear[k:, 1:] = _SLOPE_RIDGE * np.eye(n)

    best, misfits, variances = np.full(p, np.inf), np.full(p, np.inf), np.zeros(p)
    chosen, solved = np.zeros(p, np.int64), {}
    for at, choice in enumerate(tried if k else ()):
        root, is_indefinite = dpotrf(covariances.of(choice).T, lower=1, clean=0, overwrite_a=1)
        if is_indefinite:
            continue
        # Generalised least squares for the level and the slope: whiten, then QR.
        (white,) = _checked(dtrtrs(root, columns, lower=1))
        linear[:k] = white[:, : n + 1]
        triangle, reflectors, _ = _checked(dgeqrf(linear))
        basis = _checked(dorgqr(triangle, reflectors))[0][:k]
        along = basis.T @ white[:, n + 1 :]
        residuals = white[:, n + 1 :] - basis @ along
        variance = (residuals * residuals).sum(axis=0) / freedom + 1e-60
        misfit = freedom * np.log(variance) + 2 * np.log(root.diagonal()).sum()
        misfit += 2 * np.log(np.abs(triangle.diagonal())).sum()
        price = prior.diagonal_price * choice.is_diagonal + prior.noise_price * choice.noise
        score = misfit + price + prior.remainder_price * abs(choice.remainder - USUAL.remainder)
        if (won := score < best).any():
            best[won], misfits[won], variances[won], chosen[won] = score[won], misfit[won], variance[won], at
            solved[at] = root, triangle, along, residuals

    planes, weights = np.full((p, n + 1), np.nan), np.zeros((p, k))
    for at, (root, triangle, along, residuals) in solved.items():
        if (own := chosen == at).any():
            planes[own] = _checked(dtrtrs(triangle[: n + 1], along[:, own]))[0].T
            weights[own] = _checked(dtrtrs(root, residuals[:, own], lower=1, trans=1))[0].T
    planes, weights, choices = planes * units[:, None], weights * units[:, None], np.array(tried)[chosen]
    hessians, noises = covariances.hessians(weights, choices[:, 0]), np.sqrt(NOISES[choices[:, 2]] * variances) * units
    is_sound = np.isfinite(planes.sum(axis=1) + hessians.sum(axis=(1, 2)) + misfits)
    misfits = np.where(is_sound, misfits + 2 * freedom * np.log(units), np.inf)
    cubics, splines = REMAINDERS[choices[:, 1]].T[:, :, None] * weights
    return Quadratics(planes[:, 0], planes[:, 1:], hessians, noises, misfits, choices, cubics, splines)


def _checked(returned: tuple[Any, ...]) -> tuple[Any, ...]:
    """What a LAPACK routine returned, without its status. SciPy's wrappers take longer than these small solves."""
    if returned[-1]:
        raise np.linalg.LinAlgError
    return returned[:-1]
