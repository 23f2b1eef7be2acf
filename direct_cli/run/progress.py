"""The progress of a run: its counts, its best point and its improvements. All of it follows from the rows."""

import math
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.problem.judge import Judge, Verdict, named_values
from direct_cli.problem.model import Problem
from direct_cli.run.result import Improvement, Result, analysis_of
from direct_cli.run.row_buffer import RowBuffer
from direct_cli.run.rows import KNOWN, Batch, Rows
from direct_cli.search.stopping import Stop, percent_error
from direct_cli.settings import Settings


class Best(NamedTuple):
    """The best feasible row. Of equal ones it is that with the lowest number."""

    value: float = math.inf  # in the minimised sign
    number: int = KNOWN
    point: "Floats | None" = None  # in the user's units
    outputs: "Floats | None" = None


class Progress:
    """The counts do not depend on the order in which the evaluations of a round end."""

    def __init__(self, judge: Judge) -> None:
        self._judge, self._problem = judge, judge.problem
        self.evaluations = self.failed = self.known = 0
        self.iterations = 0  # those that have ended
        self.has_value = False  # whether any row has not failed
        self.best = Best()
        self.first_feasible = math.inf  # the number of an evaluation
        self.improvements: list[Improvement] = []
        self._previous_fmin = math.inf  # when the last iteration ended
        self._before_iteration = 0  # the evaluations at that time

    def restore(self, rows: Rows, iteration: int = 1) -> None:
        """Start from stored rows, in order. Their last iteration, or `iteration` if that is later, is under way."""
        self.known = int(np.count_nonzero(rows.numbers == KNOWN))
        self.iterations = int(rows.iterations.max(initial=iteration)) - 1
        self._before_iteration = int(np.count_nonzero(rows.iterations <= self.iterations)) - self.known
        if not rows.size:
            return
        verdict = rows.verdict(self._judge)
        self.count(rows.batch, rows.outputs, verdict)
        self.evaluations -= self.known
        if verdict.failed is not None:
            self.failed -= int(np.count_nonzero(verdict.failed[: self.known]))
        self.has_value = bool((~rows.is_hint if verdict.failed is None else ~(rows.is_hint | verdict.failed)).any())
        self._find_improvements(rows.iterations, verdict.feasible_values)

    @property
    def in_iteration(self) -> int:
        """The evaluations of the iteration that is under way."""
        return self.evaluations - self._before_iteration

    @property
    def percent_error(self) -> float | None:
        if self._problem.fglobal is None or self.best.point is None:
            return None
        return percent_error(self.best.value, self._problem.sign * self._problem.fglobal)

    def count(self, batch: Batch, outputs: Floats, verdict: Verdict) -> None:
        feasible_values, failed = verdict.feasible_values, verdict.failed
        self.evaluations += len(feasible_values)
        if failed is None:
            self.has_value = True
        else:
            self.failed += int(np.count_nonzero(failed))
            self.has_value = self.has_value or not failed.all()
        row = int(feasible_values.argmin())
        value, best = feasible_values.item(row), self.best
        if value < best.value or (value == best.value and batch.numbers.item(row) < best.number):
            self.best = Best(value, batch.numbers.item(row), batch.points[row].copy(), outputs[row].copy())
        if batch.numbers.item(0) < self.first_feasible and value < math.inf:
            self.first_feasible = min(self.first_feasible, int(batch.numbers[np.isfinite(feasible_values).argmax()]))

    def end_iteration(self) -> float:
        """Returns its relative gain, as He et al. 2002 define it for `ftol`. It is NaN with no earlier value."""
        before = self._previous_fmin
        self.iterations += 1
        self._before_iteration = self.evaluations
        self.note_improvement()
        return (before - self.best.value) / (1 + abs(before))

    def note_improvement(self) -> None:
        if self.best.value < self._previous_fmin:
            self._previous_fmin = self.best.value
            f = self._problem.sign * self.best.value
            self.improvements.append(Improvement(self.iterations, self.evaluations, f))

    def result(self, stop: Stop | None, seconds: float, buffer: RowBuffer) -> Result:
        problem, (value, number, point, outputs) = self._problem, self.best
        return Result(
            x=None if point is None else point.copy(),
            fun=None if point is None else problem.sign * value,
            nfev=self.evaluations,
            nit=self.iterations,
            stop=stop,
            failed=self.failed,
            percent_error=self.percent_error,
            seconds=seconds,
            outputs={} if point is None or outputs is None else named_values(problem, point, outputs),
            improvements=tuple(self.improvements),
            known=self.known,
            _is_given=point is not None and number == KNOWN and is_only_given(point, buffer.rows()),
            _analyse=analysis_of(self._judge, buffer, self.improvements),
        )

    def _find_improvements(self, iterations: Ints, feasible_values: Floats) -> None:
        order = np.argsort(iterations, kind="stable")
        order = order[iterations[order] <= self.iterations]
        iterations, lows = iterations[order], np.minimum.accumulate(feasible_values[order])
        ends = np.flatnonzero(np.diff(iterations, append=-1))
        for end in ends[lows[ends] < np.append(np.inf, lows[ends])[:-1]].tolist():
            self._previous_fmin = float(lows[end])
            f = self._problem.sign * self._previous_fmin
            self.improvements.append(Improvement(int(iterations[end]), end + 1 - self.known, f))


def is_only_given(point: Floats, rows: Rows) -> bool:
    """Whether the run has never evaluated this point. A check that the budget had no room for has the number 0 too."""
    there = rows.part((rows.points == point).all(axis=1))
    return there.size > 0 and bool((there.numbers == KNOWN).all()) and not there.is_hint.any()


def result_of_rows(problem: Problem, settings: Settings, rows: Rows) -> Result:
    """The result so far of a run with these rows. No method runs, so it has no stop and no time."""
    progress = Progress(Judge(problem, settings))
    progress.restore(rows.in_order())
    if progress.in_iteration:
        progress.end_iteration()
    return progress.result(None, 0.0, RowBuffer(rows))
