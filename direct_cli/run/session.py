"""One run of a method on a problem, as a state that hands out points and is told their outputs.

A run is some known rows and a deterministic continuation. Its progress comes from the rows alone. The method is
brought back only when new points are wanted: by a replay if it asks for the stored points again, and otherwise
warm, with every row known from its first step.
"""

import math
import time

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.problem.effective_settings import effective_settings
from direct_cli.problem.judge import Judge, Verdict
from direct_cli.problem.model import Problem
from direct_cli.run.progress import Progress
from direct_cli.run.result import Result
from direct_cli.run.resume.replay import Replay, ReplayListener
from direct_cli.run.row_buffer import RowBuffer
from direct_cli.run.rows import Batch, Checkpoint, Pending, Rows
from direct_cli.run.stepping import Pause, new_stepper
from direct_cli.run.stop_rules import StopRules
from direct_cli.search.protocol import Method
from direct_cli.search.stopping import Stop
from direct_cli.settings import Settings


class Session:
    """Call `begin` before anything else. All points are in the user's units."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        checkpoint: Checkpoint | None = None,
        keeps_rows: bool = False,
        listener: ReplayListener | None = None,
    ) -> None:
        """Without a checkpoint, and unless `keeps_rows`, a long run keeps only its best and latest rows."""
        rows, waiting, self.start = checkpoint = checkpoint or Checkpoint.of_known(Rows.empty(problem))
        self.started = time.monotonic()
        self.problem = problem
        self.settings = effective_settings(problem, settings)
        self.judge = Judge(problem, self.settings)
        self.reason: Stop | None = None  # the rule that ended the run; `stop` is what the user is told
        self.buffer = RowBuffer(rows, keeps_rows or bool(rows.size or waiting.size))
        self.pending = Pending(waiting)
        self._next = checkpoint.highest + 1
        self._stepper = new_stepper(problem, self.settings)
        self._replay: Replay | None = None  # one that waits for rows that are missing
        self._listener = listener or ReplayListener()
        self._seconds: float | None = None

    def begin(self) -> "Session":
        """Take up the stored rows, and go on until a point waits or a rule holds. This may replay the whole run."""
        self._recount()
        if not self.keeps_rounds:  # with rounds, the rules are tried after the replay
            self._halt_if(self._rules.after_iteration(None))
        self._go_on()
        return self

    @property
    def method(self) -> Method:
        return (self._replay.stepper if self._replay else self._stepper).method

    @property
    def keeps_rounds(self) -> bool:
        return self._stepper.keeps_rounds

    @property
    def stop(self) -> Stop | None:
        return self.reason and self._rules.as_reported(self.reason)

    @property
    def deadline(self) -> float:
        return self.started + (self.settings.max_time or math.inf)

    @property
    def out_of_time(self) -> bool:
        return self.settings.max_time is not None and time.monotonic() >= self.deadline

    def hand_out(self, most: float) -> Batch | None:
        """Up to `most` points that nobody is evaluating yet, as far as the budget allows."""
        if self.reason is not None:
            return None
        most = min(most, self._rules.room() - self.pending.out)
        self._propose(self.pending.out + most)
        return self.pending.hand_out(most)

    def waiting(self, count: int | None = None) -> Batch:
        """The points that wait for a value, or `count` of them. They count as handed out."""
        wanted = count or self._stepper.round_size(self.pending.count)
        self.hand_out(wanted - self.pending.out)
        room = max(self._rules.room(), 0) if self.reason is None else 0
        return self.pending.waiting().part(slice(int(min(self.pending.out, wanted, room))))

    def tell(self, batch: Batch, outputs: Floats) -> None:
        """Take the (m, outputs) outputs of some pending points. They count even after the stop."""
        verdict = self.judge.verdict(batch.points, outputs)
        self.pending.settle(batch.numbers)
        if self._stepper.has_begun and self.reason is None:
            self._stepper.tell(batch, outputs, verdict.outcome)
        self._add(batch, outputs, verdict)

    def tell_unasked(self, points: Floats, outputs: Floats) -> None:
        """Take evaluations that the method did not choose. The session must keep its rows."""
        if self.pending.withdraw():
            self._next = self.checkpoint().highest + 1
        rows = Rows.of(self._numbered(points), outputs)
        self.start = self.start._replace(evaluation=self._next - 1)
        self._stepper, self._replay = self._stepper.tell_unasked(rows), None
        self._add(rows.batch, outputs, rows.verdict(self.judge))

    def take_back(self, numbers: Ints) -> None:
        """Remove these evaluations, ahead of a halt. The session must keep its rows."""
        rows = self.buffer.rows()
        self.buffer = RowBuffer(rows.part(~np.isin(rows.numbers, numbers)))
        self._recount()

    def halt(self, reason: Stop, overrules: bool = False) -> None:
        """End the run now. An iteration that is cut short counts. An earlier reason stays, unless this `overrules`."""
        if self.reason is None:
            if self.progress.in_iteration:
                self.progress.end_iteration()
            self._seconds = time.monotonic() - self.started
        if self.reason is None or overrules:
            self.reason = reason

    def result(self) -> Result:
        """The result so far."""
        seconds = time.monotonic() - self.started if self._seconds is None else self._seconds
        return self.progress.result(self.stop, seconds, self.buffer)

    def checkpoint(self) -> Checkpoint:
        """What another session needs to go on from here. This one must keep its rows."""
        return Checkpoint(self.buffer.rows(), self.pending.waiting().part(slice(self.pending.out)), self.start)

    def _recount(self) -> None:
        """Work out the progress and the state of the stop rules from the rows."""
        rows = self.buffer.rows()
        self.progress = Progress(self.judge)
        self.progress.restore(rows, int(self.pending.waiting().iterations.max(initial=1)))
        self._rules = StopRules(self.settings, self.progress, self.start.changed, self.keeps_rounds)
        if rows.size and self.settings.patience is not None:
            self._rules.note_stored_gains(rows.numbers, rows.verdict(self.judge).feasible_values)

    def _add(self, batch: Batch, outputs: Floats, verdict: Verdict) -> None:
        self.progress.count(batch, outputs, verdict)
        self.buffer.add(batch, outputs, verdict.feasible_values)
        self._rules.note_gains(batch.numbers, verdict.feasible_values)
        if self.reason is None:
            self._go_on()
        else:
            self.progress.note_improvement()

    def _go_on(self) -> None:
        """Try the stop rules, and let a method whose round has ended propose the next."""
        if not self._stepper.has_begun and self._stepper.shortfall(self.pending.count, 0):
            self._bring_method_back()
        if self.progress.in_iteration > self._stepper.longest_iteration:
            self._end_iteration()
        self._halt_if(self._rules.after_tell(self.method, self.pending.count))
        self._propose(0)
        self._halt_if(self._rules.out_of_room())

    def _bring_method_back(self) -> None:
        """Replay the rounds up to the last row, or to one that is missing. If that fails, start warm."""
        rows, start = self.buffer.rows(), self.start.evaluation
        self._recount()
        replay, self._replay = self._replay, None
        if rows.size and rows.numbers[-1] > start:
            replay = replay or Replay(self.problem, self.settings, start, self._listener)
            if replay.catch_up(rows):
                self.pending.add(replay.missing)
                if replay.is_done:
                    self._stepper, self._next = replay.stepper, replay.next_number
                else:
                    self._replay = replay
                return
        self.start = self.start._replace(evaluation=self._next - 1)
        self._stepper.begin(rows, self.pending.waiting())
        if rows.size:
            if self.progress.in_iteration:
                self.progress.end_iteration()
            self._halt_if(self._rules.after_iteration(None))

    def _propose(self, wanted: float) -> None:
        """Step the method for as long as it has points to add, with `wanted` as the number to have pending."""
        stepper, pending = self._stepper, self.pending
        while self.reason is None and (count := stepper.shortfall(pending.count, wanted)):
            if not stepper.has_begun:
                stepper.begin(self.buffer.rows(), pending.waiting())
            points = stepper.step(self._next, count)
            if not isinstance(points, Pause):
                pending.add(self._numbered(points))
            elif points is Pause.ITERATION:
                self._end_iteration()
            elif points is Pause.RETRACED:
                self._halt_if(self._rules.after_iteration(self.method))
            elif points is Pause.FREE_ROUND:
                late = Stop.TIME if self.out_of_time else None
                self._halt_if(self._rules.out_of_room() or stepper.point_filter.stop or late)
            elif pending.count:  # their outcomes may give the method more to search
                return
            else:
                self.halt(Stop.EXHAUSTED)

    def _numbered(self, points: Floats) -> Batch:
        first, self._next = self._next, self._next + len(points)
        return Batch.numbered(points, first, self.progress.iterations + 1)

    def _end_iteration(self) -> None:
        self._halt_if(self._rules.after_iteration(self.method, self.progress.end_iteration()))

    def _halt_if(self, reason: Stop | None) -> None:
        if reason is not None:
            self.halt(reason)
