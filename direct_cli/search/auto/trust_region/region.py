"""The size and the shape of a trust region."""

import math

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.auto.tuning import TUNING

SMALLEST, LARGEST = 1e-11, 0.5  # radii, in the unit cube


class Radius:
    """After a poor step it should shrink, but first the search may improve the geometry of its points.

    It also counts the shrinkings whose predicted gain was lost in the noise. Enough of those end the search.
    """

    def __init__(self, now: float) -> None:
        self.now = now
        self._shrinking: tuple[float, float] | None = None  # the radius to shrink to, and what that adds to the count
        self._in_noise, self._noise = 0.0, 0.0  # the count, and the noise when it began

    @property
    def should_shrink(self) -> bool:
        return self._shrinking is not None

    @property
    def has_ended(self) -> bool:
        return self.now < SMALLEST or self._in_noise >= TUNING.noise_patience

    def after_good_step(self, radius: float | None, length: float, gain: float, predicted: float, noise: float) -> None:
        """The step's `length` is a share of `radius`, which is None if a better step has been answered since."""
        self._shrinking = None
        if radius is not None:
            factor = max(0.5, 2 * length) if gain > TUNING.good_ratio * predicted else max(0.7, length)
            self.now = min(LARGEST, radius * factor)
        if gain > 3 * noise:
            self._in_noise = 0

    def after_poor_step(self, smaller: float, predicted: float, noise: float) -> None:
        self._shrinking = smaller, self._is_lost(predicted, noise)

    def after_no_step(self, predicted: float, noise: float) -> None:
        """The models offer no step that is worth an evaluation."""
        self._shrinking = TUNING.shrink_without_step * self.now, 1.5 * self._is_lost(predicted, noise)

    def shrink(self, has_probed: bool, noise: float) -> None:
        """It shrinks only a little if a point was requested to improve the geometry."""
        assert self._shrinking is not None
        (radius, count), self._shrinking = self._shrinking, None
        if has_probed:
            self.now *= TUNING.shrink_after_probe
            return
        if count and (noise < 0.7 * self._noise or not self._in_noise):  # a noise that falls with the radius is none
            self._in_noise, self._noise = 0, noise
        self.now, self._in_noise = min(self.now, radius), self._in_noise + count

    def _is_lost(self, predicted: float, noise: float) -> bool:
        return predicted <= TUNING.noise_share * noise * min(1, math.sqrt(TUNING.noise_radius / self.now))


class Ellipsoid:
    """It keeps the volume of the unit ball."""

    def __init__(self, n: int) -> None:
        self.axes, self.inverse, self.longest = np.eye(n), np.eye(n), 1.0

    def follow(self, hessian: Floats, slope: float, is_diagonal: bool) -> None:
        """Stretch a little towards the level sets of a model, given in the ellipsoid's own coordinates."""
        curvatures, directions = np.linalg.eigh(hessian)
        curvatures = np.abs(curvatures) + TUNING.flat_curvature * slope
        logarithms = np.log(curvatures / curvatures.max())
        # In many variables the points determine only a diagonal Hessian, or the few curvatures that stand out.
        excess = len(logarithms) / TUNING.few_variables
        rate = max(TUNING.stretch_rate / max(excess, 1) ** 2, TUNING.diagonal_stretch_rate * is_diagonal)
        shortening = rate * np.clip(logarithms - logarithms.mean(), -3, 3)
        if excess > 1:
            outlying = logarithms - np.median(logarithms) - TUNING.outlier_log_curvature
            shortening += TUNING.outlier_rate * np.clip(outlying, 0, 3)
        stretch = np.exp(-shortening)
        if np.isfinite(stretch).all():
            turn, lengths, _ = np.linalg.svd(self.axes @ directions * stretch)
            lengths = np.maximum(lengths, lengths[0] / TUNING.most_stretch)
            lengths /= np.exp(np.log(lengths).mean())
            self.axes, self.inverse, self.longest = turn * lengths, (turn / lengths).T, float(lengths[0])
