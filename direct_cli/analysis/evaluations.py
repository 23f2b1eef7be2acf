"""The evaluations of a run, judged by today's problem."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.problem.model import Problem
from direct_cli.problem.variables.variable import Variable
from direct_cli.search.space import Space


@dataclass(frozen=True, eq=False)
class Evaluations:
    """Rows in the order of their numbers. Points outside the bounds inform the models, but are never the best."""

    problem: Problem
    tolerance: float  # within which an equality is met
    numbers: Ints  # 0 for a point that the run was given
    points: Floats
    outputs: Floats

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
    def f(self) -> Floats:
        """The objective in the user's sign."""
        return self.problem.values(self.points, self.outputs)

    @cached_property
    def violations(self) -> Floats:
        return self.problem.violations(self.problem.excesses(self.points, self.outputs), self.tolerance)

    @cached_property
    def failed(self) -> Bools:
        return ~(np.isfinite(self.outputs).all(axis=1) & np.isfinite(self.f))

    @cached_property
    def admitted(self) -> Bools:
        """Where each variable can take its value today."""
        return np.asarray(self.problem.variables.admitted(self.points).all(axis=1))

    @cached_property
    def feasible(self) -> Bools:
        return self.admitted & ~self.failed & (self.violations == 0).all(axis=1)

    @cached_property
    def values(self) -> Floats:
        """In the minimised sign, and infinite where a point is not feasible."""
        return np.where(self.feasible, self.problem.sign * self.f, np.inf)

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
