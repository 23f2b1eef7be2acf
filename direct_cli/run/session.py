"""One run of a method on a problem, as a state that hands out points and is told their outputs.

A run is some known rows and a deterministic continuation. Its standing comes from the rows alone. The method is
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
from direct_cli.run.stepping import Pause, RoundStepper, StreamStepper, new_method
from direct_cli.run.stop_rules import StopRules
from direct_cli.search.protocol import Learner
from direct_cli.search.stopping import Stop, on_target
from direct_cli.settings import Settings


class Session:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        past: Checkpoint | None = None,
        keeps_rows: bool = False,
        listener: ReplayListener | None = None,
    ) -> None:
        """Without a past, and unless `keeps_rows`, a long run keeps only its best and latest rows."""
        self.started = time.monotonic()
        self.problem = problem
        self.settings = effective_settings(problem, settings)
        self.method = new_method(problem, self.settings)
        self.asynchronous = self.settings.asynchronous and isinstance(self.method, Learner)
        self.reason: Stop | None = None  # the rule that ended the run; `stop` is what the user is told
        past = past or Checkpoint.of(Rows.empty(problem))
        self.start = past.start
        self.buffer = RowBuffer(past.rows, keeps_rows or bool(past.rows.size or past.waiting.size))
        self.pending = Pending(past.waiting)
        self.judge = Judge(problem, self.settings)
        self._listener = listener or ReplayListener()
        self._next = past.highest + 1
        self._stepper: RoundStepper | StreamStepper | None = None
        self._replay: Replay | None = None
        self._seconds: float | None = None
        self._take_stock()
        if self.asynchronous:
            self._halt_if(self._rules.after_iteration(self.progress, self.progress.best.value, None))
        self._go_on()

    @property
    def stop(self) -> Stop | None:
        return self.reason and self._rules.as_reported(self.reason, self.progress)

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
        most = min(most, self._rules.room(self.progress) - self.pending.out)
        if self.asynchronous:
            self._propose(self.pending.out + most)
        return self.pending.hand_out(most)

    def waiting(self, count: int | None = None) -> Batch:
        """The points that wait for a value, or `count` of them. They count as handed out."""
        wanted = count or (max(self.pending.count, self.settings.batch) if self.asynchronous else math.inf)
        self.hand_out(wanted - self.pending.out)
        room = max(self._rules.room(self.progress), 0) if self.reason is None else 0
        return self.pending.waiting().part(slice(int(min(self.pending.out, wanted, room))))

    def tell(self, batch: Batch, outputs: Floats) -> None:
        """Take the (m, outputs) outputs of some pending points. They count even after the stop."""
        verdict = self.judge.verdict(batch.points, outputs)
        self.pending.settle(batch.numbers)
        if self._stepper is not None and self.reason is None:
            self._stepper.tell(batch, outputs, verdict.outcome)
        self._count(batch, outputs, verdict)

    def tell_unasked(self, points: Floats, outputs: Floats) -> None:
        """Take evaluations that the method did not choose. The session must keep its rows."""
        if not self.asynchronous:
            self.pending.withdraw()
            self._next = self.checkpoint().highest + 1
        rows = Rows.of(Batch.numbered(points, self._next, self.progress.iterations + 1), outputs)
        self._next += rows.size
        if isinstance(self._stepper, StreamStepper):
            self._stepper.tell_unasked(rows)
        else:
            self._stepper = self._replay = None
            self.start = self.start._replace(evaluation=self._next - 1)
        self._count(rows.batch, outputs, rows.verdict(self.judge))

    def take_back(self, numbers: Ints) -> None:
        """Strike these evaluations from the table, ahead of a halt. The session must keep its rows."""
        rows = self.buffer.rows()
        self.buffer = RowBuffer(rows.part(~np.isin(rows.numbers, numbers)), True)
        self._take_stock()

    def halt(self, reason: Stop) -> None:
        """End the run now. An iteration that is cut short counts."""
        if self.reason is None:
            if self.progress.in_iteration:
                self.progress.end_iteration()
            self.reason, self._seconds = reason, time.monotonic() - self.started

    def result(self) -> Result:
        """The result so far."""
        seconds = time.monotonic() - self.started if self._seconds is None else self._seconds
        return self.progress.result(self.stop, seconds, self.buffer)

    def checkpoint(self) -> Checkpoint:
        """What another session needs to go on from here. This one must keep its rows."""
        return Checkpoint(self.buffer.rows(), self.pending.waiting().part(slice(self.pending.out)), self.start)

    def _take_stock(self) -> None:
        rows = self.buffer.rows()
        self.progress = Progress(self.problem, self.judge, rows, int(self.pending.waiting().iterations.max(initial=1)))
        self._rules = StopRules(self.settings, self.start.changed)
        if rows.size and self.settings.patience is not None:
            self._rules.note_stored_gains(rows.numbers, rows.verdict(self.judge).feasible_values)

    def _count(self, batch: Batch, outputs: Floats, verdict: Verdict) -> None:
        self.progress.count(batch, outputs, verdict)
        self.buffer.add(batch, outputs, verdict.feasible_values)
        self._rules.note_gains(batch.numbers, verdict.feasible_values)
        if self.reason is None:
            self._go_on()
        else:
            self.progress.note_improvement()

    def _go_on(self) -> None:
        """Try the stop rules, and in a run by rounds, step the method until a point waits."""
        if self.asynchronous:
            self._check_stream()
        elif not self.pending.count:
            if self._stepper is None:
                self._take_up()
            if not self.pending.count and self._rules.is_out_of_patience(self.progress, self.method):
                self.halt(Stop.PATIENCE)
            while self.reason is None and not self.pending.count:
                self._step()
        if self._rules.room(self.progress) <= 0:
            self.halt(self._rules.why_no_room(self.progress))

    def _take_up(self) -> None:
        """Bring the method to the end of the table, or to a row that is missing from it."""
        rows = self.buffer.rows()
        self._take_stock()
        if rows.size and rows.numbers[-1] > self.start.evaluation:
            replay = self._replay or Replay(self.problem, self.settings, rows, self.start.evaluation, self._listener)
            if replay.catch_up(rows):
                self._replay, self.method = replay, replay.stepper.method
                self.pending.add(replay.missing)
                if replay.is_done:
                    self._stepper, self._next = replay.stepper, replay.next_number
                return
        self.start = self.start._replace(evaluation=self._next - 1)
        self._stepper = RoundStepper(self.problem, self.settings, rows, 0)
        self.method = self._stepper.method
        if rows.size:
            if self.progress.in_iteration:
                self.progress.end_iteration()
            self._halt_if(self._rules.after_iteration(self.progress, self.progress.best.value, None))

    def _step(self) -> None:
        assert isinstance(self._stepper, RoundStepper)
        points = self._stepper.step(self._next)
        if not isinstance(points, Pause):
            self._await(points)
        elif points is Pause.ITERATION:
            self._end_iteration()
        elif points is Pause.RETRACED:
            self._halt_if(self._rules.after_iteration(self.progress, self.progress.best.value, self.method))
        else:
            self._after_nothing_new(points)

    def _propose(self, count: float) -> None:
        """Have `count` points pending, if the learner has that many."""
        while self.reason is None and self.pending.count < count:
            if self._stepper is None:
                assert isinstance(self.method, Learner)
                known, waiting = self.buffer.rows(), self.pending.waiting()
                self._stepper = StreamStepper(self.problem, self.settings, self.method, known, waiting)
            assert isinstance(self._stepper, StreamStepper)
            points = self._stepper.step(self._next, int(count) - self.pending.count)
            if points is Pause.EXHAUSTED and self.pending.count:
                return
            if isinstance(points, Pause):
                self._after_nothing_new(points)
            else:
                self._await(points)

    def _check_stream(self) -> None:
        """Without rounds, an iteration is more than 2n evaluations."""
        if self.progress.in_iteration > 2 * len(self.problem.variables.searched):
            self._end_iteration()
        if on_target(self.progress.percent_error, self.settings):
            self.halt(Stop.TARGET)
        elif self._rules.is_out_of_patience(self.progress, self.method):
            self.halt(Stop.PATIENCE)

    def _await(self, points: Floats) -> None:
        self.pending.add(Batch.numbered(points, self._next, self.progress.iterations + 1))
        self._next += len(points)

    def _end_iteration(self) -> None:
        previous_fmin = self.progress.previous_fmin
        self.progress.end_iteration()
        self._halt_if(self._rules.after_iteration(self.progress, previous_fmin, self.method))

    def _after_nothing_new(self, pause: Pause) -> None:
        assert self._stepper is not None
        if pause is Pause.EXHAUSTED:
            self.halt(Stop.EXHAUSTED)
        elif self._rules.room(self.progress) <= 0:
            self.halt(self._rules.why_no_room(self.progress))
        else:
            self._halt_if(self._stepper.point_filter.stop or (Stop.TIME if self.out_of_time else None))

    def _halt_if(self, reason: Stop | None) -> None:
        if reason is not None:
            self.halt(reason)
