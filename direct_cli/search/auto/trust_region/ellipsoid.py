"""The shape of a trust region: an ellipsoid with the volume of the unit ball."""

import numpy as np
from scipy.linalg.lapack import dsyevd

from direct_cli.arrays import Floats

RATE = 0.2  # the power of the curvatures by which one step stretches it
FLAT = 0.3  # a curvature below this share of the slope counts for little
MOST_STRETCHED = 1e4  # the ratio of its longest axis to its shortest


class Ellipsoid:
    def __init__(self, n: int) -> None:
        self.axes, self.inverse, self.longest = np.eye(n), np.eye(n), 1.0

    def follow(self, hessian: Floats, slope: float) -> None:
        """Stretch a little towards the level sets of a model, given in the shape's own coordinates."""
        curvatures, directions, _ = dsyevd(hessian)
        curvatures = np.abs(curvatures) + FLAT * slope
        logarithms = np.log(curvatures / curvatures.max())
        stretch = np.exp(-RATE * np.clip(logarithms - logarithms.mean(), -3, 3))
        if np.isfinite(stretch).all():
            turn, lengths, _ = np.linalg.svd(self.axes @ directions * stretch)
            lengths = np.maximum(lengths, lengths[0] / MOST_STRETCHED)
            lengths /= np.exp(np.log(lengths).mean())
            self.axes, self.inverse, self.longest = turn * lengths, (turn / lengths).T, float(lengths[0])
