"""The one judge of points under today's problem: which may be evaluated, which failed, and which are feasible.

Points are in the user's units. The judge has no state, so stored rows can be judged again after any change.
"""

import math
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Bools, Floats
from direct_cli.problem.model import Problem
from direct_cli.problem.objectives.base import Evaluated
from direct_cli.problem.outputs import by_name
from direct_cli.search.protocol import Outcome
from direct_cli.settings import Settings


class Verdict(NamedTuple):
    """What the outputs of m points are worth. The best point is the first with the least `feasible_values`."""

    outcome: Outcome  # the part that a method is told
    f: Floats  # the objective, in the user's sign
    feasible_values: Floats  # the same in the minimised sign, and infinite where a point cannot be the result
    failed: "Bools | None"  # where an output or the goal has no value; None if nowhere
    violations: "Floats | None" = None  # (m, constraints): 0 where met, NaN where unknown; None if there are none


class Judge:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem = problem
        self.tolerance = settings.constraint_tolerance
        self._is_plain = not (problem.goal or problem.constraints)
        self._holding_back = [
            index
            for index, constraint in enumerate(problem.constraints)
            if not (constraint.uses_outputs or constraint.equality or settings.relax_constraints)
        ]
        self.holds_back = bool(self._holding_back)  # whether `allowed` can refuse a point

    def admitted(self, points: Floats) -> Bools:
        """Where every variable can take its value: within its bounds, and on a step or among the choices."""
        return np.asarray(self.problem.variables.admitted(points).all(axis=1))

    def allowed(self, points: Floats) -> Bools:
        """Where the constraints on the variables let the objective be called. The points must be admitted."""
        if not (self._holding_back and len(points)):
            return np.ones(len(points), bool)
        unknown = self.no_outputs(len(points))
        return np.asarray((self.problem.excesses(points, unknown)[:, self._holding_back] <= 0).all(axis=1))

    def may_evaluate(self, points: Floats) -> Bools:
        """Where points are both admitted and allowed."""
        possible = self.admitted(points)
        possible[possible] = self.allowed(points[possible])
        return possible

    def no_outputs(self, count: int) -> Floats:
        """The outputs of points that have not been evaluated."""
        return np.full((count, len(self.problem.outputs)), np.nan)

    def verdict(self, points: Floats, outputs: Floats, eligible: "Bools | None" = None) -> Verdict:
        """Judge evaluated points. For those that the method did not choose, `eligible` says which may be the result."""
        if eligible is not None:
            verdict = self.verdict(self.with_stand_ins(points), outputs)
            return verdict._replace(feasible_values=np.where(eligible, verdict.feasible_values, math.inf))
        problem = self.problem
        f = problem.values(points, outputs)
        values = -f if problem.maximize else f
        finite = np.isfinite(np.column_stack((f, outputs)) if problem.goal else outputs)
        failed = None
        if np.count_nonzero(finite) != finite.size:  # quicker than `all`, on a small batch
            failed = np.asarray(~finite.all(axis=1))
            values = np.where(failed, np.nan, values)
        if self._is_plain:
            return Verdict(Outcome(values), f, values if failed is None else np.where(failed, math.inf, values), failed)
        raw = outputs if failed is None else np.where(np.isfinite(outputs), outputs, np.nan)
        if not problem.constraints:
            return Verdict(Outcome(values, outputs=raw), f, np.where(np.isnan(values), math.inf, values), failed)
        excesses = problem.excesses(points, np.where(np.isnan(values)[:, None], np.nan, outputs))
        violations = problem.violations(excesses, self.tolerance)
        known = np.isfinite(violations)
        # To the method, a point at which a constraint has no finite value is as good as failed.
        values = np.where(known.all(axis=1), values, np.nan)
        with np.errstate(over="ignore"):
            total = np.minimum(np.where(known, violations, 0).sum(axis=1), np.finfo(float).max)
        outcome = Outcome(values, total, np.where(np.isfinite(excesses), excesses, np.nan), raw)
        return Verdict(outcome, f, np.where(np.isnan(values) | (total != 0), math.inf, values), failed, violations)

    def with_stand_ins(self, points: Floats) -> Floats:
        """The points, with the lower corner in place of any whose choice no longer exists: no formula can take that."""
        placed = np.isfinite(points).all(axis=1, keepdims=True)
        return points if placed.all() else np.where(placed, points, [each.lower for each in self.problem.variables])


def why_failed(problem: Problem, point: Floats, evaluated: Evaluated, row: int = 0) -> str | None:
    """The reason why one row of `evaluated` is a failed point, for the user. None if it has not failed."""
    outputs = evaluated.outputs[[row]]
    if not np.isfinite(outputs).all():
        return evaluated.reasons.get(row, "it has no finite value")
    return None if np.isfinite(problem.values(point[None], outputs)[0]) else "its goal is not finite"


def named_values(problem: Problem, point: Floats, outputs: Floats) -> dict[str, float | list[float]]:
    """One point's outputs and derived values by name, as a result shows them."""
    return by_name(outputs.tolist(), problem.outputs) | problem.derived_at(point, outputs)
