"""The evaluations of a run, judged by today's problem."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.problem.judge import Judge, Verdict
from direct_cli.problem.model import Problem
from direct_cli.problem.variables.variable import Variable
from direct_cli.search.space import Space


@dataclass(frozen=True, eq=False)
class Evaluations:
    """Rows in the order of their numbers. Points outside the bounds inform the models, but are never the best."""

    judge: Judge
    numbers: Ints  # 0 for a point that the run was given
    points: Floats  # in the user's units
    outputs: Floats

    @property
    def problem(self) -> Problem:
        return self.judge.problem

    @cached_property
    def searched(self) -> list[Variable]:
        """The variables that are not fixed, which are the axes of the unit cube."""
        variables = self.problem.variables
        return [variables.all[column] for column in variables.searched]

    @cached_property
    def space(self) -> Space:
        return self.problem.variables.space()

    @cached_property
    def unit_points(self) -> Floats:
        return self.space.to_unit(self.problem.variables.to_search(self.points))

    def user_points(self, unit_points: Floats) -> Floats:
        """The reverse of `unit_points`, also between the values of a discrete variable."""
        searched = self.space.middle + (2 * unit_points - 1) * self.space.half_width
        return self.problem.variables.to_user(searched, exact=False)

    @cached_property
    def admitted(self) -> Bools:
        """Where each variable can take its value today."""
        return self.judge.admitted(self.points)

    @cached_property
    def _verdict(self) -> Verdict:
        return self.judge.verdict(self.points, self.outputs, self.admitted)

    @property
    def f(self) -> Floats:
        """The objective in the user's sign."""
        return self._verdict.f

    @property
    def values(self) -> Floats:
        """The objective in the minimised sign, and infinite where a point is not feasible."""
        return self._verdict.feasible_values

    @cached_property
    def violations(self) -> Floats:
        return self.points[:, :0] if self._verdict.violations is None else self._verdict.violations

    @cached_property
    def failed(self) -> Bools:
        return np.zeros(len(self.points), bool) if self._verdict.failed is None else self._verdict.failed

    @cached_property
    def feasible(self) -> Bools:
        return np.isfinite(self.values)

    @cached_property
    def best(self) -> int | None:
        """The row of the best feasible point."""
        return int(self.values.argmin()) if self.feasible.any() else None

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
