"""The trust-region subproblem for an objective with no goal or limits."""

import math

import numpy as np

from direct_cli.arrays import Bools, Floats
from direct_cli.numerics.trust_step import least_behind_planes
from direct_cli.search.auto.trust_region.output_models import OutputModels

NEWTON_MOVES = 3
SHARES = np.array([1, 0.8, 0.6, 0.4, 0.25, 0.1, 0.02, 0])[:, None]  # of a move, that its line search tries


class Subproblem:
    """Steps are in the frame of the models. Merits are changes from the centre, on the objective's own scale."""

    def __init__(self, models: OutputModels, planes: tuple[Floats, Floats]) -> None:
        """A step stays behind the `planes`: unit normals, and their distances."""
        self.frame, self.models = models.frame, models
        self._normals, self._room = planes
        self.noise = float(models.quadratics.noises[0])
        self.is_at_limit = False  # whether its latest step ended on one

    def step(self, radius: float = 1.0) -> Floats:
        """Newton's method on the model, each move followed by a search along it."""
        near, step = self._room < radius, np.zeros(len(self.frame.axes))
        for _ in range(NEWTON_MOVES):
            slope, hessian = self.models.quadratics.expansion(step, self.models.nodes)
            target = least_behind_planes(slope - hessian @ step, hessian, self._normals[near], self._room[near], radius)
            steps = step + SHARES * (target - step)
            before, step = step, steps[self.predicted(steps).argmin()]
            if (step - before) @ (step - before) <= 0.01 * (step @ step):
                break
        return step

    def with_held(self, step: Floats, held: Bools) -> Floats:
        """The best step that moves the `held` axes as this one does."""
        start, free = self._split(step, held)
        slope, hessian = self.models.quadratics.slopes[0], self.models.quadratics.hessians[0]
        room = np.maximum(self._room - self._normals @ start, 0)
        reduced = (slope + hessian @ start) @ free, free.T @ hessian @ free
        return start + free @ least_behind_planes(*reduced, self._normals @ free, room)

    def predicted(self, steps: Floats) -> Floats:
        """The modelled merits."""
        return self.models.quadratics(steps, self.models.nodes)[:, 0]

    def observed(self, points: Floats, outputs: Floats) -> Floats:
        """The merits of evaluated points; infinite where there is none."""
        return np.nan_to_num(self.models.on_own_scale(outputs)[:, 0], nan=np.inf)

    def curvature(self) -> tuple[Floats, float]:
        """The Hessian that the region's shape should follow, and the slope beside which a curvature is small."""
        slope = self.models.quadratics.slopes[0]
        return self.models.quadratics.hessians[0], math.sqrt(slope @ slope)

    def _split(self, step: Floats, held: Bools) -> tuple[Floats, Floats]:
        """The step's move along the held axes alone, and orthonormal columns that leave those axes alone."""
        start = self.frame.inverse @ (held * (self.frame.basis @ step))
        return start, np.linalg.qr(self.frame.inverse[:, ~held])[0]
