"""Bringing a method back to where it was. It is deterministic, so it is run again and answered from the rows."""

import math
import time

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.problem.model import Problem
from direct_cli.run.rows import KNOWN, Batch, Rows
from direct_cli.run.stepping import Pause, RoundStepper
from direct_cli.search.protocol import Method
from direct_cli.settings import Settings


class ReplayListener:
    """Is told how a replay goes. This base class ignores it."""

    def replaying(self, done: int, total: int) -> None:
        """Called after each round, and with `done` equal to `total` however the replay ends."""

    def diverged(self, number: int, asked: "Floats | None") -> None:
        """The method asks for another point than evaluation `number` has, or for none."""


class Replay:
    """Steps a new method through the stored rows, and checks that it asks for each of their points."""

    def __init__(self, problem: Problem, settings: Settings, start: int, listener: ReplayListener) -> None:
        """The method knows the rows up to evaluation `start` from its first step."""
        self.stepper = RoundStepper(problem, settings)
        self.next_number = start + 1
        self.missing = Batch.empty(problem)  # the points of the latest round that have no row
        self.is_done = False
        self._iteration = 1
        self._listener = listener

    def catch_up(self, rows: Rows, deadline: float = math.inf) -> bool:
        """Replay until the rows end, or until some are `missing`. False if the method diverges from them.

        `rows` are in order. Call this again once they include those that were missing.
        """
        if not self.stepper.has_begun:
            known = rows.part(rows.numbers < self.next_number)
            self.stepper.begin(known, self.missing, rows.size - known.size)
            self._iteration = int(known.iterations.max(initial=KNOWN)) + 1
        last = rows.numbers[-1] if rows.size else 0
        try:
            agrees = not self.missing.size or self._answer(self.missing, rows)
            while agrees and not self.missing.size and self.next_number <= last:
                if time.monotonic() >= deadline:
                    break
                agrees = self._step(rows)
        finally:
            self._listener.replaying(rows.size, rows.size)
        self.is_done = self.next_number > last
        return agrees

    def _step(self, rows: Rows) -> bool:
        points = self.stepper.step(self.next_number)
        if isinstance(points, Pause):
            self._iteration += points is Pause.ITERATION
            if points is Pause.EXHAUSTED or self.stepper.point_filter.stop:
                self._listener.diverged(self.next_number, None)
                return False
            return True
        batch = Batch.numbered(points, self.next_number, self._iteration)
        self.next_number += batch.size
        return self._answer(batch, rows)

    def _answer(self, batch: Batch, rows: Rows) -> bool:
        at = np.minimum(rows.numbers.searchsorted(batch.numbers), rows.size - 1)
        found = rows.numbers[at] == batch.numbers
        if found.all():
            self.missing = self.missing.part(slice(0))
        else:
            self.missing, batch, at = batch.part(~found), batch.part(found), at[found]
        differs = (rows.points[at] != batch.points).any(axis=1)
        if differs.any():
            self._listener.diverged(int(batch.numbers[differs.argmax()]), batch.points[differs.argmax()])
            return False
        if batch.size:
            self.stepper.tell(batch, rows.outputs[at])
            self._listener.replaying(int(at[-1]), rows.size)
        return True


def replayed_method(
    problem: Problem, settings: Settings, rows: Rows, start: int, deadline: float = math.inf
) -> tuple[Method, int]:
    """The method as far as it can be replayed by `deadline`, for its boxes, and the evaluations that this covers."""
    rows = rows.in_order()
    replay = Replay(problem, settings, start, ReplayListener())
    if replay.catch_up(rows, deadline) and rows.numbers.max(initial=0) > start and not replay.missing.size:
        replay.stepper.step(replay.next_number)  # the method cuts its boxes only once it is sent the last round
    covered = (rows.numbers != KNOWN) & (rows.numbers < replay.next_number)
    return replay.stepper.method, int(np.count_nonzero(covered))
