"""Polynomials that could each be the truth, given the samples. A figure is supported where they agree on it."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from direct_cli.analysis.model.series import DEGREE, NO_PRIOR, SHARED, Hyperparameters, Kernel, Smoothness, whitened
from direct_cli.arrays import Floats

_CAUTION = 2  # the terms along an axis are given this much less reach than the likeliest
_LONGEST_REACH = 0.5  # of a variable's range
DRAWS_A_SHAPE = 8
DRAWS = 1 + 3 * DRAWS_A_SHAPE  # the first is the best estimate
AGREEMENT = 0.06  # the most by which any draw may differ from the best estimate, as a share of it


class Polynomials(NamedTuple):
    """Draws from the posterior of each output. Beyond the second degree they have only the terms along an axis."""

    centre: Floats  # (draws, outputs)
    along: Floats  # (draws, degree from 1, axes, outputs)
    across: Floats  # (draws, pairs of axes, outputs)

    def changes_along(self, axis: int, moves: Floats) -> Floats:
        """(draws, moves, outputs) changes from the centre."""
        return (moves[:, None] ** np.arange(1, DEGREE + 2)) @ self.along[:, :, axis]

    def changes(self, offsets: Floats) -> Floats:
        """The same at (m, axes) offsets, up to the second degree."""
        first, second = np.triu_indices(offsets.shape[1], 1)
        mixed = (offsets[:, first] * offsets[:, second]) @ self.across
        return offsets @ self.along[:, 0] + offsets**2 @ self.along[:, 1] + mixed

    def rescaled(self, widths: Floats, units: Floats, origins: Floats) -> "Polynomials":
        """From axes of these widths to the unit cube, and from these units to the outputs' own."""
        along = widths[:, None] ** np.arange(1, DEGREE + 2)[:, None, None]
        across = np.outer(widths, widths)[np.triu_indices(len(widths), 1)][:, None]
        return Polynomials(origins + self.centre * units, self.along * along * units, self.across * across * units)


def draw_polynomials(kernel: Kernel, values: Floats, smoothness: Smoothness, widths: Floats) -> Polynomials:
    """Draws from the posterior of each output. `widths` has each variable's range in the units of the kernel."""
    n, outputs, random = kernel.offsets.shape[1], values.shape[1], np.random.default_rng(0)
    uses = defaultdict(list)
    for output, shapes in enumerate(smoothness.shapes):
        for kind, shape in enumerate(shapes):
            uses[shape].append((output, kind))
    pairs = n * (n - 1) // 2
    width = 1 + n * (DEGREE + 1) + pairs
    coefficients = np.zeros((DRAWS, width, outputs))
    normals = random.standard_normal((3, DRAWS_A_SHAPE // 2, width, 1))
    normals = np.concatenate((normals, -normals), axis=1)
    # The points of one curve err together, and other outputs may err against each other. Half the draws do each.
    signs = random.choice((-1.0, 1.0), (DRAWS_A_SHAPE, 1, outputs))
    signs[::2] = 1
    signs[DRAWS_A_SHAPE // 2 :] = signs[: DRAWS_A_SHAPE // 2]
    for shape, users in uses.items():
        columns, kinds = np.array(users).T
        means, root = _posterior(
            kernel, shape, values[: shape.samples, columns], smoothness.scales[columns, kinds], widths
        )
        coefficients[0][:, columns[kinds == 0]] = means[:, kinds == 0]
        # With few samples the scale is itself uncertain, as in Student's distribution.
        widening = 1 + 3 / (shape.samples - n - 1)
        for kind in np.unique(kinds).tolist():
            own, draws = columns[kinds == kind], slice(1 + kind * DRAWS_A_SHAPE, 1 + (kind + 1) * DRAWS_A_SHAPE)
            errors = widening * (root @ normals[kind]) * signs[:, :, own] * smoothness.scales[own, kind]
            coefficients[draws, :, own] = means[:, kinds == kind] + errors
    along = coefficients[:, 1 : width - pairs].reshape(DRAWS, DEGREE + 1, n, outputs)
    return Polynomials(coefficients[:, 0], along, coefficients[:, width - pairs :])


def _posterior(
    kernel: Kernel, shape: Hyperparameters, values: Floats, scales: Floats, widths: Floats
) -> tuple[Floats, Floats]:
    """The means of the coefficients, and a root of their covariance for a scale of 1."""
    offsets = kernel.offsets[: shape.samples]
    n, (first, second) = offsets.shape[1], np.triu_indices(offsets.shape[1], 1)
    powers = [offsets**degree for degree in range(1, DEGREE + 2)]
    features = np.hstack((np.ones((shape.samples, 1)), *powers, offsets[:, first] * offsets[:, second]))
    # The mixed terms of higher degrees have no coefficients here, and so count as correlated noise.
    others = np.diag(kernel.scatter(shape))
    for at in range(1, DEGREE - 1):
        mixed = kernel.terms[at][: shape.samples, : shape.samples] - powers[at + 1] @ powers[at + 1].T
        others += mixed / shape.reach ** (2 * at)
    white, width = whitened(others, np.hstack((features, values)))[0], features.shape[1]

    def solved(along: Floats) -> tuple[Floats, Floats]:
        sizes = np.concatenate((np.ones(1 + n), along.ravel(), np.full(len(first), (2 * kernel.coupling) ** 0.5)))
        prior = np.diag(np.where(np.arange(width) <= n, NO_PRIOR, 1))
        basis, triangle = np.linalg.qr(np.vstack((white[:, :width] * sizes, prior)))
        root = sizes[:, None] * np.linalg.inv(triangle)
        return root @ (basis[: shape.samples].T @ white[:, width:]), root

    degrees = np.arange(DEGREE)[:, None]
    usual = np.tile((_CAUTION / shape.reach) ** degrees, n)
    usual[0] *= SHARED
    means, root = solved(usual)
    # One variable may be far rougher than the rest, and samples on a coarse grid can hide that altogether. So along
    # each axis, the higher terms may be as large as its own curvature unless the samples show otherwise.
    own = slice(1 + n, 1 + 2 * n)
    curvatures = np.abs(means[own] / scales).max(axis=1) + np.linalg.norm(root[own], axis=1)
    return solved(np.maximum(usual, curvatures / (_LONGEST_REACH * widths) ** degrees))


def agreed(draws: Floats, slack: float = 0.0, share: float = AGREEMENT) -> float | None:
    """The best estimate, which is the first draw, if all others are close to it or within `slack`."""
    return float(draws[0]) if np.abs(draws - draws[0]).max() <= max(share * abs(draws[0]), slack) else None
