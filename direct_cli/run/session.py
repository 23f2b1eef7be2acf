"""One run of a method on a problem, as a state that is asked for points and told their outputs."""

import math
import time
from copy import copy
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.problem.effective import effective_settings
from direct_cli.problem.model import Problem
from direct_cli.problem.searched import space_of
from direct_cli.run.gate import Gate
from direct_cli.run.result import Improvement, Result
from direct_cli.search.methods import METHODS, build_method
from direct_cli.search.protocol import Outcome
from direct_cli.search.stopping import Standing, Stop, on_target, percent_error, reason_to_stop
from direct_cli.settings import Settings


class Batch(NamedTuple):
    """Points that can be evaluated in any order, or all at once."""

    points: Floats  # (m, all variables), in the user's units; never change them
    numbers: Ints  # (m,), each evaluation's number in the run, from 1
    iteration: int

    def part(self, rows: "slice | Ints | Bools") -> "Batch":
        return Batch(self.points[rows], self.numbers[rows], self.iteration)


class Session:
    """`batch` holds the points that are wanted now, and is None once the run has stopped."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem = problem
        self.settings = effective_settings(problem, settings)
        self.method = build_method(space_of(problem, self.settings), self.settings)
        self.gate = Gate(problem, self.settings)
        self.batch: Batch | None = None
        self.stop: Stop | None = None
        self.iterations = 0  # completed; at the stop, also one that was cut short
        self.improvements: list[Improvement] = []
        self.started = time.monotonic()
        self.deadline = self.started + (self.settings.max_time or math.inf)
        self._ended: float | None = None
        self._previous_fmin = math.inf
        self._evaluations_before_iteration = 0
        self._waiting = 0  # of the batch; the next two hold what has been told of it
        self._outputs: Floats | None = None
        self._told: Bools = np.zeros(0, bool)
        self._rounds = self.method.iterate()
        self._advance(None)

    def pending(self) -> Batch:
        """What has not been told of the batch."""
        assert self.batch is not None
        return self.batch if self._outputs is None else self.batch.part(~self._told)

    def tell(self, numbers: Ints, outputs: Floats) -> None:
        """Take the (m, outputs) outputs of some or all evaluations of the batch, each once."""
        assert self.batch is not None
        if len(numbers) == self._waiting == len(self.batch.numbers) and numbers is self.batch.numbers:
            self._outputs = outputs
        else:
            if self._outputs is None:
                self._outputs = np.full((len(self.batch.numbers), outputs.shape[1]), np.nan)
                self._told = np.zeros(len(self.batch.numbers), bool)
            self._outputs[numbers - self.batch.numbers[0]] = outputs
            self._told[numbers - self.batch.numbers[0]] = True
        self._waiting -= len(numbers)
        if self._waiting == 0:
            assert self._outputs is not None
            outcome = self._judge(self._outputs)
            if self._cut_short:
                self.halt(Stop.BUDGET)
            else:
                self._advance(outcome)

    def halt(self, stop: Stop) -> None:
        """End the run now. What has been told of the current batch still counts."""
        if self.stop is not None:
            return
        self.gate = self._gate_with_told()
        if self.gate.evaluations > self._evaluations_before_iteration:
            self._end_iteration()
        if stop.flag > 0 and stop is not Stop.INTERRUPTED and self.gate.best.point is None:
            stop = Stop.INFEASIBLE
        elif stop is Stop.BUDGET and on_target(self._percent_error(self.gate), self.settings):
            stop = Stop.TARGET
        self.stop, self.batch, self._ended = stop, None, time.monotonic()

    def adopt(self, points: Floats, outputs: Floats) -> None:
        """After the stop, count stored evaluations that the method never asked for."""
        self.gate.judge(points, outputs, None)
        self._note_improvement()
        if self.stop is Stop.INFEASIBLE and self.gate.best.point is not None:
            self.stop = Stop.BUDGET

    @property
    def evaluations(self) -> int:
        """How many have been told, those of an unfinished batch included."""
        told = 0 if self.batch is None else len(self.batch.numbers) - self._waiting
        return self.gate.evaluations + told

    @property
    def seconds(self) -> float:
        return (self._ended or time.monotonic()) - self.started

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    def result(self) -> Result:
        """The result so far, with what has been told of an unfinished batch."""
        gate = self._gate_with_told()
        value, point, outputs = gate.best
        return Result(
            x=None if point is None else point.copy(),
            fun=None if outputs is None else self.problem.sign * value,
            nfev=gate.evaluations,
            nit=self.iterations,
            stop=self.stop,
            failed=gate.failed,
            percent_error=self._percent_error(gate),
            seconds=self.seconds,
            outputs={} if outputs is None else dict(zip(self.problem.outputs, outputs.tolist(), strict=True)),
            improvements=tuple(self.improvements),
        )

    def _gate_with_told(self) -> Gate:
        if self.batch is None or self._outputs is None or not self._waiting:
            return self.gate
        gate = copy(self.gate)
        gate.judge(self.batch.points[self._told], self._outputs[self._told], None)
        return gate

    def _advance(self, outcome: Outcome | None) -> None:
        """Run the method until it wants an evaluation or the run stops."""
        while self.batch is None and self.stop is None:
            try:
                # Values near the largest float overflow harmlessly in the methods' slopes and models.
                with np.errstate(all="ignore"):
                    proposed = next(self._rounds) if outcome is None else self._rounds.send(outcome)
            except StopIteration as end:
                if stop := (self._after_iteration() if end.value else Stop.EXHAUSTED):
                    self.halt(stop)
                self._rounds, outcome = self.method.iterate(), None
            else:
                outcome = self._offer(self.problem.variables.to_user(proposed))

    def _offer(self, points: Floats) -> Outcome | None:
        """Make `points` the batch, less those that are refused. If all are, return their outcome."""
        if self.gate.closed():
            self.halt(Stop.BUDGET)
            return None
        self._proposed, self._admitted = points, self.gate.admit(points)
        if self._admitted is not None:
            if len(self._admitted) == 0:
                if self.out_of_time:
                    self.halt(Stop.TIME)
                return self._judge(np.empty((0, len(self.problem.outputs))))
            points = points[self._admitted]
        self._waiting = int(min(len(points), self.gate.room()))
        self._cut_short = self._waiting < len(points)
        if self._cut_short:
            points = self._proposed = points[: self._waiting]
            self._admitted = None
        self._outputs = None
        first = self.gate.evaluations + 1
        self.batch = Batch(points, np.arange(first, first + len(points)), self.iterations + 1)
        return None

    def _judge(self, outputs: Floats) -> Outcome:
        self.batch = None
        if self._admitted is not None:
            outputs, admitted_outputs = np.full((len(self._proposed), outputs.shape[1]), np.nan), outputs
            outputs[self._admitted] = admitted_outputs
        return self.gate.judge(self._proposed, outputs, self._admitted)

    def _after_iteration(self) -> Stop | None:
        previous_fmin = self._previous_fmin
        self._end_iteration()
        too_early = self.iterations < METHODS[self.settings.method].first_stop
        if too_early and self.iterations != self.settings.maxT:
            return None
        standing = Standing(
            self.iterations,
            self.gate.best.value,
            previous_fmin,
            self._percent_error(self.gate),
            self.gate.budget_spent(),
        )
        return reason_to_stop(standing, self.method, self.settings)

    def _end_iteration(self) -> None:
        self.iterations += 1
        self._evaluations_before_iteration = self.gate.evaluations
        self._note_improvement()

    def _note_improvement(self) -> None:
        if self.gate.best.value < self._previous_fmin:
            self._previous_fmin = self.gate.best.value
            f = self.problem.sign * self.gate.best.value
            self.improvements.append(Improvement(self.iterations, self.gate.evaluations, f))

    def _percent_error(self, gate: Gate) -> float | None:
        if self.problem.fglobal is None or gate.best.point is None:
            return None
        return percent_error(gate.best.value, self.problem.sign * self.problem.fglobal)
