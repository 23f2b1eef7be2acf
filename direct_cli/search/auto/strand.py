"""Searches that take turns, each with its share of the evaluations."""

from collections.abc import Callable

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.auto.ledger import Ledger
from direct_cli.search.direct.method import MOST_COORDINATES
from direct_cli.search.protocol import Outcome, Rounds

Task = Callable[[], Rounds[None]]


class Strand:
    """Does its task again and again. The points of one doing, a job, may be answered a few at a time."""

    def __init__(self, task: Task, share: Callable[[bool], float], clock: float = 0.0) -> None:
        self.task = task
        self.share = share  # given whether its job has found the best point
        self.clock = clock  # the points that it has asked for, each divided by its share at the time
        self.job: Rounds[None] | None = None
        self._wanted: Floats = np.empty((0, 0))
        self._answers: list[Outcome] = []

    def ask(self, most: int) -> Floats:
        """Up to `most` points; none if a new job had nothing to do."""
        if self.job is None:
            self.job = self.task()
            self._resume(None)
        return self._wanted[:most]

    def tell(self, outcome: Outcome) -> None:
        self._answers.append(outcome)
        self._wanted = self._wanted[len(outcome.values) :]
        if not len(self._wanted):
            answers, self._answers = self._answers, []
            self._resume(Outcome.joined(answers))

    def _resume(self, outcome: Outcome | None) -> None:
        assert self.job is not None
        try:
            self._wanted = next(self.job) if outcome is None else self.job.send(outcome)
        except StopIteration:
            self.job = None


class Scheduler:
    """The strand whose clock is furthest behind goes next. With a `batch`, the next ones fill the round."""

    def __init__(self, strands: list[Strand], ledger: Ledger, n: int, batch: int) -> None:
        self._strands = strands
        self._ledger = ledger
        self._n = n
        self._batch = batch
        self._leader: Rounds[None] | None = None  # the job that found the best point

    def is_led_by(self, *tasks: Task) -> bool:
        return any(self._leads(strand) and strand.task in tasks for strand in self._strands)

    def round(self) -> Rounds[None]:
        if not (asked := self._gather()):
            return
        before = self._ledger.best
        outcome = yield from self._ledger.evaluate(np.concatenate([points for _, points in asked]))
        first, best = 0, self._ledger.best
        for strand, points in asked:
            if best is not before and (points == best.x).all(axis=1).any():
                self._leader = strand.job
            strand.tell(outcome.part(slice(first, first + len(points))))
            first += len(points)

    def _gather(self) -> list[tuple[Strand, Floats]]:
        room = self._batch if self._batch > 1 else max(MOST_COORDINATES // self._n, 1)
        asked = []
        for strand in sorted(self._strands, key=lambda strand: strand.clock):
            points = strand.ask(room)
            strand.clock += (len(points) or self._n) / strand.share(self._leads(strand))
            if len(points):
                asked.append((strand, points))
                room -= len(points)
            if self._batch == 1 or room == 0:
                break
        return asked

    def _leads(self, strand: Strand) -> bool:
        return strand.job is not None and strand.job is self._leader
