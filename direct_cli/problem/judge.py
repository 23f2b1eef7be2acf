"""What today's problem makes of a point: whether it may be evaluated, and what its outputs are worth."""

import math
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Bools, Floats
from direct_cli.problem.model import Problem
from direct_cli.run.rows import Rows
from direct_cli.search.protocol import Outcome
from direct_cli.settings import Settings


class Verdict(NamedTuple):
    outcome: Outcome  # for the method
    feasible_values: Floats  # the values to minimise, and infinite where a point cannot be the result
    failed: "Bools | None"  # where an output or the goal has no value; None if nowhere


class Judge:
    """It has no state, so stored rows can be judged again after any change of the problem."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem = problem
        self._tolerance = settings.constraint_tolerance
        self._is_plain = not (problem.goal or problem.constraints)
        self._holding_back = [
            index
            for index, constraint in enumerate(problem.constraints)
            if not (constraint.uses_outputs or constraint.equality or settings.relax_constraints)
        ]

    @property
    def holds_back(self) -> bool:
        return bool(self._holding_back)

    def allowed(self, points: Floats) -> Bools:
        """Where the constraints on the variables let the objective be called."""
        if not self._holding_back:
            return np.ones(len(points), bool)
        unknown = np.full((len(points), len(self._problem.outputs)), np.nan)
        return np.asarray((self._problem.excesses(points, unknown)[:, self._holding_back] <= 0).all(axis=1))

    def eligible(self, rows: Rows) -> Bools:
        """The rows that may be the result if they are feasible: each variable can take its value today."""
        return np.asarray(self._problem.variables.admitted(rows.points).all(axis=1) & ~rows.outdated)

    def judge_rows(self, rows: Rows) -> Verdict:
        """Like `judge`, for rows that the method did not choose."""
        placed = np.isfinite(rows.points).all(axis=1, keepdims=True)
        # A formula must not be given a choice that does not exist.
        stand_in = [variable.lower for variable in self._problem.variables]
        verdict = self.judge(np.where(placed, rows.points, stand_in), rows.outputs)
        return verdict._replace(feasible_values=np.where(self.eligible(rows), verdict.feasible_values, np.inf))

    def judge(self, points: Floats, outputs: Floats) -> Verdict:
        """For one point or more. A point that was held back has NaN for its outputs."""
        values = self._problem.values(points, outputs)
        values = -values if self._problem.maximize else values
        finite = np.isfinite(np.column_stack((values, outputs)) if self._problem.goal else outputs)
        failed = None
        if np.count_nonzero(finite) != finite.size:  # quicker than `all`, on a small batch
            failed = np.asarray(~finite.all(axis=1))
            values = np.where(failed, np.nan, values)
        if self._is_plain:
            return Verdict(Outcome(values), values if failed is None else np.where(failed, np.inf, values), failed)
        outcome = self._with_violations(values, points, outputs) if self._problem.constraints else Outcome(values)
        excluded = np.isnan(outcome.values)
        if outcome.violations is not None:
            excluded |= outcome.violations != 0
        raw = outputs if failed is None else np.where(np.isfinite(outputs), outputs, np.nan)
        return Verdict(outcome._replace(outputs=raw), np.where(excluded, math.inf, values), failed)

    def _with_violations(self, values: Floats, points: Floats, outputs: Floats) -> Outcome:
        excesses = self._problem.excesses(points, np.where(np.isnan(values)[:, None], np.nan, outputs))
        each = self._problem.violations(excesses, self._tolerance)
        known = np.isfinite(each)
        # Where a constraint has no finite value, the point is as good as failed.
        values = np.where(known.all(axis=1), values, np.nan)
        with np.errstate(over="ignore"):
            violations = np.minimum(np.where(known, each, 0).sum(axis=1), np.finfo(float).max)
        return Outcome(values, violations, np.where(np.isfinite(excesses), excesses, np.nan))
