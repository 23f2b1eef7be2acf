"""Fits the models of a trust region, and keeps what one fit learns for the next."""

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.auto.archive import Archive
from direct_cli.search.auto.trust_region.constrained_subproblem import ConstrainedSubproblem
from direct_cli.search.auto.trust_region.output_models import OutputFitter
from direct_cli.search.auto.trust_region.piecewise_max import PiecewiseFitter
from direct_cli.search.auto.trust_region.sample_set import SampleSet
from direct_cli.search.auto.trust_region.subproblem import Subproblem
from direct_cli.search.auto.tuning import TUNING


class ModelFitter:
    def __init__(self, archive: Archive, samples: SampleSet) -> None:
        self._archive, self._samples, self._formulas = archive, samples, archive.cube.space.formulas
        self._outputs_fitter = OutputFitter(first_has_zero=self._formulas is not None and self._formulas.has_goal)
        self._piecewise_fitter = PiecewiseFitter(archive.outputs.shape[1])
        self._errors: Floats | None = None
        self.latest: Subproblem | None = None
        self.has_failure_plane = False
        self.work = 0.0  # in fits of one output to a few points

    @property
    def sees_last_digit(self) -> bool:
        return self.latest is not None and bool(self.latest.models.roundings[0])

    def fit(self, centre: int) -> Subproblem | None:
        """The subproblem on models of the sample set as it stands. None if the points allow no model."""
        archive, frame, (rows, steps) = self._archive, self._samples.frame, self._samples.nearest()
        cost = 1 + (len(rows) / 100) ** 2.5
        self.work += cost * (1 if self._formulas is None else TUNING.constrained_fit_cost)
        outputs, here = archive.outputs[rows], archive.outputs[centre]
        # In few variables, limits with kinks lose more by an assumed form of the Hessian than smooth ones gain.
        may_have_kinks = archive.limits_bind and len(frame.axes) <= TUNING.few_variables
        prior = TUNING.kinked_prior if may_have_kinks else TUNING.prior
        models = self._outputs_fitter.fit(frame, steps, outputs, here, prior) if len(rows) > 1 else None
        if models is None:
            return None
        planes, failure = frame.bounds(), self._samples.failure_plane()
        self.has_failure_plane = failure is not None
        if failure is not None:
            planes = np.vstack((planes[0], failure[0])), np.append(planes[1], failure[1])
        if self._formulas is None:
            self.latest = Subproblem(models, planes)
        else:
            self.latest = constrained = ConstrainedSubproblem(models, planes, archive.cube, self._errors)
            constrained.piecewise = self._piecewise_fitter.fit(models, constrained.sides(), rows, outputs)
            self.work += cost * TUNING.piecewise_fit_cost * self._piecewise_fitter.tried
        return self.latest

    def learn(self, subproblem: Subproblem, row: int, is_step: bool) -> None:
        """Learn how wrong the models were about a point that has now been evaluated."""
        if isinstance(subproblem, ConstrainedSubproblem):
            point, outputs = self._archive.points[row], self._archive.outputs[row]
            self._piecewise_fitter.compare(subproblem.piecewise, point, outputs)
            if is_step:
                self._errors = subproblem.errors(point, outputs)
