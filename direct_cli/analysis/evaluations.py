"""The evaluations of a run, judged by today's problem."""

from functools import cached_property

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.problem.judge import Judge, Verdict


class Evaluations:
    """Rows in the order of their numbers. Points outside the bounds inform the models, but are never the best."""

    def __init__(self, judge: Judge, numbers: Ints, points: Floats, outputs: Floats, verdict: Verdict) -> None:
        self.judge, self.problem = judge, judge.problem
        self.numbers = numbers  # 0 for a point that the run was given
        self.points = points  # in the user's units
        self.outputs = outputs
        self.admitted = judge.admitted(points)  # where each variable can take its value today
        self.f = verdict.f  # in the user's sign
        self.values = verdict.feasible_values  # in the minimised sign, and infinite where a point is not feasible
        self.violations = points[:, :0] if verdict.violations is None else verdict.violations
        self.failed = np.zeros(len(points), bool) if verdict.failed is None else verdict.failed
        self.feasible = np.isfinite(self.values)
        self.best = int(self.values.argmin()) if self.feasible.any() else None  # the row of the best feasible point
        self.space = self.problem.variables.space()
        self.searched = [each for each in self.problem.variables if not each.fixed]  # the axes of the unit cube

    @cached_property
    def unit_points(self) -> Floats:
        return self.space.to_unit(self.problem.variables.to_search(self.points))

    def user_points(self, unit_points: Floats) -> Floats:
        """The reverse of `unit_points`, also between the values of a discrete variable."""
        searched = self.space.middle + (2 * unit_points - 1) * self.space.half_width
        return self.problem.variables.to_user(searched, exact=False)

    @cached_property
    def offsets(self) -> Floats:
        """From the best point to each point, in the unit cube."""
        return self.unit_points - self.unit_points[self.best]

    @cached_property
    def comparable(self) -> Bools:
        """The rows with the best point's named choices and fixed values. Only they say anything about its slopes."""
        held = [column for column, variable in enumerate(self.problem.variables) if variable.fixed or variable.labels]
        same = (self.points[:, held] == self.points[self.best, held]).all(axis=1)
        return same & np.isfinite(self.offsets).all(axis=1)

    @cached_property
    def distances(self) -> Floats:
        return np.sqrt(np.einsum("ij,ij->i", self.offsets, self.offsets))

    @cached_property
    def spread(self) -> float:
        """How much f typically differs from the best value, away from the best point."""
        far = ~self.failed & (self.distances > 0.1)
        return float(np.median(np.abs(self.f[far] - self.f[self.best]))) if far.any() else 0.0
