"""Fits the models of a trust region, and keeps what one fit learns for the next."""

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.numerics.output_models import Modeller
from direct_cli.numerics.piecewise_max import Creases
from direct_cli.search.auto.archive import Ledger
from direct_cli.search.auto.trust_region.constrained_subproblem import Composite
from direct_cli.search.auto.trust_region.sample_set import Survey
from direct_cli.search.auto.trust_region.subproblem import Outlook


class Lookout:
    def __init__(self, ledger: Ledger, survey: Survey) -> None:
        self._ledger, self._survey, self._formulas = ledger, survey, ledger.cube.space.formulas
        self._modeller = Modeller(first_has_zero=self._formulas is not None and self._formulas.has_goal)
        self._creases = Creases(ledger.outputs.shape[1])
        self._errors: Floats | None = None
        self.latest: Outlook | None = None
        self.has_wall = False
        self.work = 0.0  # in fits of one output to a few points

    @property
    def sees_last_digit(self) -> bool:
        return self.latest is not None and bool(self.latest.models.roundings[0])

    def look(self, centre: int) -> Outlook | None:
        """From where the survey stands. None if the points allow no model."""
        ledger, frame, (rows, steps) = self._ledger, self._survey.frame, self._survey.nearest()
        self.work += (1 + (len(rows) / 100) ** 2.5) * (1 if self._formulas is None else 3)
        outputs = ledger.outputs[rows]
        if len(rows) < 2 or (models := self._modeller.fit(frame, steps, outputs, ledger.outputs[centre])) is None:
            return None
        planes, wall = frame.bounds(), self._survey.wall()
        self.has_wall = wall is not None
        if wall is not None:
            planes = np.vstack((planes[0], wall[0])), np.append(planes[1], wall[1])
        if self._formulas is None:
            self.latest = Outlook(models, planes)
        else:
            self.latest = composite = Composite(models, planes, ledger.cube, self._errors)
            composite.creases = self._creases.fit(models, composite.sides(), rows, outputs)
        return self.latest

    def review(self, outlook: Outlook, row: int, is_step: bool) -> None:
        """Learn how wrong an outlook was about a point that has now been evaluated."""
        if isinstance(outlook, Composite):
            point, outputs = self._ledger.points[row], self._ledger.outputs[row]
            self._creases.review(outlook.creases, point, outputs)
            if is_step:
                self._errors = outlook.errors(point, outputs)
