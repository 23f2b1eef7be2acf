"""The gate that every evaluation passes: it counts, holds the budget and keeps the best point."""

import math
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.problem.model import Problem
from direct_cli.search.protocol import Outcome
from direct_cli.settings import Settings

SOFT_EXTENSION = 10  # while nothing is feasible, a soft budget stretches this many times
REFUSALS_PER_EVALUATION = 20
LEAST_REFUSALS = 10_000


class Best(NamedTuple):
    value: float  # in the minimised sign
    point: "Floats | None"
    outputs: "Floats | None"


class Gate:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem = problem
        self._settings = settings
        self._holding_back = [
            index
            for index, constraint in enumerate(problem.constraints)
            if not (constraint.uses_outputs or constraint.equality or settings.relax_constraints)
        ]
        self._before_feasible = 0
        self.evaluations = 0
        self.failed = 0
        self.refused = 0
        self.best = Best(math.inf, None, None)

    def room(self) -> float:
        """How many more evaluations may start."""
        if self._settings.budget == "hard":
            return self._settings.maxf - self.evaluations
        if self.best.point is None:
            return SOFT_EXTENSION * self._settings.maxf - self.evaluations
        return math.inf

    def closed(self) -> bool:
        """Whether the run must end at once. Refusals cost no budget, so they have a bound of their own."""
        most_refusals = LEAST_REFUSALS + REFUSALS_PER_EVALUATION * self._settings.maxf
        return self.room() <= 0 or self.refused > most_refusals

    def budget_spent(self) -> bool:
        """Whether the run must end with this iteration."""
        passed = self.evaluations - self._before_feasible > self._settings.maxf
        return self.closed() or (passed and self.best.point is not None)

    def admit(self, points: Floats) -> "Ints | None":
        """The rows where the objective may be called; None if no constraint can hold a point back."""
        if not self._holding_back:
            return None
        unknown = np.full((len(points), len(self._problem.outputs)), np.nan)
        allowed = (self._problem.excesses(points, unknown)[:, self._holding_back] <= 0).all(axis=1)
        rows = np.flatnonzero(allowed)
        self.refused += len(points) - len(rows)
        return rows

    def judge(self, points: Floats, outputs: Floats, rows: "Ints | None") -> Outcome:
        """Count the evaluations at `rows` (None for all); the other rows of `outputs` are NaN."""
        values = self._problem.values(points, outputs)
        values = -values if self._problem.maximize else values
        count = len(points) if rows is None else len(rows)
        finite = np.isfinite(np.column_stack((values, outputs)) if self._problem.goal else outputs)
        if np.count_nonzero(finite) == finite.size:  # quicker than `all`, on a small batch
            contenders = values
        else:
            answered = finite.all(axis=1)
            self.failed += count - int(np.count_nonzero(answered))
            values = np.where(answered, values, np.nan)
            contenders = np.where(answered, values, np.inf)
        outcome = Outcome(values)
        if self._problem.constraints:
            outcome = self._with_violations(values, points, outputs)
            contenders = np.where((outcome.violations == 0) & ~np.isnan(outcome.values), values, np.inf)
        if self._problem.goal or self._problem.constraints:
            outcome = outcome._replace(outputs=outputs)
        self._keep_best(contenders, points, outputs, rows)
        self.evaluations += count
        return outcome

    def _with_violations(self, values: Floats, points: Floats, outputs: Floats) -> Outcome:
        excesses = self._problem.excesses(points, np.where(np.isnan(values)[:, None], np.nan, outputs))
        each = self._problem.violations(excesses, self._settings.constraint_tolerance)
        known = np.isfinite(each)
        # Where a constraint has no finite value, the point is as good as failed.
        values = np.where(known.all(axis=1), values, np.nan)
        with np.errstate(over="ignore"):
            violations = np.minimum(np.where(known, each, 0).sum(axis=1), np.finfo(float).max)
        return Outcome(values, violations, np.where(np.isfinite(excesses), excesses, np.nan))

    def _keep_best(self, contenders: Floats, points: Floats, outputs: Floats, rows: "Ints | None") -> None:
        row = contenders.argmin()
        if contenders[row] < self.best.value:
            if self.best.point is None:
                evaluated = contenders if rows is None else contenders[rows]
                self._before_feasible = self.evaluations + int(np.isfinite(evaluated).argmax())
            self.best = Best(float(contenders[row]), points[row].copy(), outputs[row].copy())
