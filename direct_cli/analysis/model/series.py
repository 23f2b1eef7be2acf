"""An output near the best point as a random Taylor series plus noise.

Its value and slopes may be anything. The other coefficients are normal, and shrink by a factor of `reach` with each
degree. So far samples count for less, and one model serves samples whose distances span many decades.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from direct_cli.arrays import Floats

DEGREE = 4  # terms beyond it count as noise that grows with the distance
SHARED = 5  # the size of the curvature that all axes share, with that of each one's own as 1
_ROUNDING = 1e-12  # of a variance; with less, the Cholesky factor may not exist in floating point
NO_PRIOR = 1e-30  # keeps the slopes finite in directions that no sample explores


class Hyperparameters(NamedTuple):
    """How smooth and how noisy an output is taken to be."""

    reach: float
    noise: float  # a standard deviation, with that of the curvature as 1
    samples: int  # how many of the nearest it holds for


class Kernel:
    """The covariances of the terms of a Taylor series, between the samples."""

    def __init__(self, offsets: Floats) -> None:
        self.offsets = offsets
        self.linear = np.column_stack((np.ones(len(offsets)), offsets))
        dots = offsets @ offsets.T
        self.squares = dots.diagonal()
        self.terms = np.cumprod([dots] * DEGREE, axis=0)[1:]  # from the second degree on
        # Near a minimum the curvatures along the axes are alike, and in many variables larger than the mixed ones.
        self.coupling = min(3 / offsets.shape[1], 1)
        along = offsets**2 @ offsets.T**2
        self.terms[0] = along + self.coupling * (self.terms[0] - along)
        self.terms[0] += SHARED**2 * np.outer(self.squares, self.squares)

    def scatter(self, shape: Hyperparameters) -> Floats:
        """The variance that each sample has of its own: the noise, the remainder of the series, and rounding."""
        squares = self.squares[: shape.samples]
        growth = squares / shape.reach**2
        return shape.noise**2 + squares**2 * (growth ** (DEGREE - 1) + _ROUNDING * (SHARED**2 + growth ** (DEGREE - 2)))

    def covariance(self, shape: Hyperparameters) -> Floats:
        near = slice(shape.samples)
        total = np.tensordot(shape.reach ** (-2.0 * np.arange(DEGREE - 1)), self.terms[:, near, near], 1)
        total.flat[:: shape.samples + 1] += self.scatter(shape)
        return total


def whitened(covariance: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """`columns` divided by the Cholesky factor of `covariance`, and that factor's diagonal."""
    root = cholesky(covariance, lower=True, check_finite=False)
    return solve_triangular(root, columns, lower=True, check_finite=False), root.diagonal()
