"""Searches that take turns, each with its share of the evaluations."""

from collections.abc import Callable, Generator, Iterator
from typing import Protocol, TypeAlias

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.auto.archive import PENDING, Archive
from direct_cli.search.protocol import T

# Yields points of the unit cube, and is sent their rows in the archive once all of them have been answered.
Steps: TypeAlias = Generator[Floats, Ints, T]


class Job(Protocol):
    """One search, from its start to its end. It finds its answers in the archive."""

    ended: bool

    def advance(self, room: int) -> int:
        """Request at most `room` points, and say how many. 0 means that it has ended, or waits for answers."""


class GeneratorJob:
    """A job that is written as a generator."""

    def __init__(self, archive: Archive, steps: Steps[object]) -> None:
        self._archive = archive
        self._steps = steps
        self._wanted: Floats = np.empty((0, 0))
        self._rows: list[Ints] = []
        self.ended = False

    def advance(self, room: int) -> int:
        if not len(self._wanted):
            rows = np.concatenate(self._rows) if self._rows else None
            if rows is not None and self._archive.pending and (self._archive.states[rows] == PENDING).any():
                return 0
            try:
                self._wanted, self._rows = next(self._steps) if rows is None else self._steps.send(rows), []
            except StopIteration:
                self.ended = True
                return 0
        points, self._wanted = self._wanted[:room], self._wanted[room:]
        self._rows.append(self._archive.request(points))
        return len(points)


class JobSequence:
    """A job that is one job after another."""

    def __init__(self, jobs: Iterator[Job]) -> None:
        self._jobs = jobs
        self._job: Job | None = None
        self.ended = False

    def advance(self, room: int) -> int:
        while True:
            if self._job is None or self._job.ended:
                self._job = next(self._jobs, None)
            if self._job is None:
                self.ended = True
                return 0
            if (asked := self._job.advance(room)) or not self._job.ended:
                return asked


class Slot:
    """A place in the schedule, which starts one job after another."""

    def __init__(
        self,
        start: Callable[[], Job | None],
        weight: Callable[[bool], float],
        delay: float = 0.0,
        refines: Callable[[], bool] = lambda: False,
    ) -> None:
        self.start = start  # gives None when there is nothing to do for now
        self.weight = weight  # its share of the evaluations, given whether its job has found the best point
        self.refines = refines  # whether its job converges on a best point that it finds, so that no other need
        # The points that it has asked for, each divided by its weight at the time. A delay lets the others go first.
        self.clock = delay
        self.job: Job | None = None


class Scheduler:
    """Stride scheduling: the slot whose clock is furthest behind goes next, unless it waits for answers."""

    def __init__(self, slots: list[Slot], archive: Archive) -> None:
        self.slots = slots
        self._archive = archive
        self._askers: dict[int, Job] = {}  # by pending row
        self._leader: Job | None = None  # the job that found the best point

    def turn(self, room: int) -> int:
        """Let one slot request at most `room` points. Returns how many it did; 0 if no slot can go on."""
        passed: list[Slot] = []
        for slot in sorted(self.slots, key=lambda slot: slot.clock):
            now = slot.clock
            if asked := self.run(slot, room):
                # A slot saves up no turns while it has nothing to ask for.
                for other in passed:
                    other.clock = now
                return asked
            passed.append(slot)
        return 0

    def run(self, slot: Slot, room: int) -> int:
        for _ in range(2):  # a job that ends makes way for the next
            slot.job = job = slot.job or slot.start()
            if job is None:
                return 0
            first = len(self._archive)
            asked = job.advance(room)
            self._askers.update(dict.fromkeys(range(first, len(self._archive)), job))
            slot.clock += asked / slot.weight(self.leads(slot))
            if job.ended:
                slot.job = None
            if asked or not job.ended:
                return asked
        return 0

    def credit(self, rows: Ints) -> None:
        """Note who asked for these rows, which have just been answered."""
        for row in rows.tolist():
            asker = self._askers.pop(row, None)
            if row == self._archive.best:
                self._leader = asker

    @property
    def is_refining(self) -> bool:
        """Whether the job that found the best point is still converging on it."""
        return any(self.leads(slot) and slot.refines() for slot in self.slots)

    def leads(self, slot: Slot) -> bool:
        return slot.job is not None and slot.job is self._leader
