"""The trust region and BFGS matrix, kept from one best point to the next (Nelson and Papalambros, section 3)."""

import math

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.numerics.quasi_newton import bfgs_update, bounded_step, conjugate_basis

DIFFERENCE_STEP = 1e-7  # the step of the forward differences, in the unit cube
SHORTEST_STEP = 1e-10


class TrustRegion:
    """A quadratic model and the radius within which it is trusted.

    Values are divided by the largest component of the first gradient, so that nothing overflows.
    """

    def __init__(self, radius: float) -> None:
        self.radius = radius
        self._scale = 0.0
        self._has_update = False
        self._point: Floats | None = None
        self._gradient: Floats = np.empty(0)

    def is_centred_on(self, point: Floats) -> bool:
        return point is self._point

    def move_to(self, point: Floats, gradient: Floats) -> None:
        """Centre the model on a new point, with a BFGS update if the curvature along the step is positive."""
        if self._point is None:
            self._scale = float(np.abs(gradient).max()) or 1.0
            self._hessian = np.eye(len(point)) / self.radius
        else:
            step, change = point - self._point, gradient / self._scale - self._gradient
            if (curvature := step @ change) > 0:
                if not self._has_update:  # Nocedal and Wright 2006, (6.20)
                    self._hessian, self._has_update = np.eye(len(point)) * (change @ change) / curvature, True
                self._hessian = bfgs_update(self._hessian, step, change)
        self._point, self._gradient = point, gradient / self._scale

    def step(self) -> "Floats | None":
        """Minimise the model within the radius and the domain, as in the paper's (12). None once it has converged."""
        assert self._point is not None
        basis = conjugate_basis(self._hessian) if self.radius > SHORTEST_STEP else None
        if basis is None:
            return None
        lower, upper = np.maximum(-self._point, -self.radius), np.minimum(1 - self._point, self.radius)
        step = bounded_step(basis, self._gradient, lower, upper)
        if step is None or not SHORTEST_STEP < np.abs(step).max() < math.inf:
            self.radius = 0.0
            return None
        return np.clip(step, lower, upper)

    def update_radius(self, step: Floats, decrease: float) -> None:
        """Change the radius by the paper's rule (10), or by its Algorithm 2 if the value did not fall."""
        length = float(np.abs(step).max())
        ratio = decrease / self._scale / -(self._gradient @ step + step @ self._hessian @ step / 2)
        if not decrease > 0:
            self.radius = length / 4
        elif ratio > 0.9:
            self.radius = min(max(2 * self.radius, 4 * length), 1)
        elif ratio < 0.1:
            self.radius = min(self.radius / 4, length / 2)
