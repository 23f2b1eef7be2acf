"""The tables of a run: points that wait for a value, and evaluated rows. All points are in the user's units."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.problem.judge import Judge, Verdict
from direct_cli.problem.model import Problem

KNOWN = 0  # the number and the iteration of a row that was given to the run, and cost it nothing


class Batch(NamedTuple):
    """Points that can be evaluated in any order, or all at once."""

    points: Floats  # (m, all variables); never change them
    numbers: Ints  # (m,), each evaluation's number in the run, from 1 and ascending
    iterations: Ints

    @classmethod
    def numbered(cls, points: Floats, first: int, iteration: int) -> "Batch":
        iterations = np.empty(len(points), np.int64)
        iterations.fill(iteration)  # quicker than `full`, which a short round would notice
        return cls(points, np.arange(first, first + len(points)), iterations)

    @classmethod
    def empty(cls, problem: Problem) -> "Batch":
        return cls.numbered(np.empty((0, len(problem.variables))), 1, 1)

    @classmethod
    def chained(cls, batches: Sequence["Batch"]) -> "Batch":
        """These batches, one after the other."""
        return cls._make(map(np.concatenate, zip(*batches, strict=True)))

    @classmethod
    def joined(cls, batches: Sequence["Batch"]) -> "Batch":
        """These batches in the order of their numbers. A number that comes twice is kept once."""
        whole = cls.chained(batches)
        return whole.part(np.unique(whole.numbers, return_index=True)[1])

    @property
    def size(self) -> int:
        return len(self.numbers)

    def part(self, rows: "slice | Ints | Bools") -> "Batch":
        return Batch(self.points[rows], self.numbers[rows], self.iterations[rows])

    def without(self, numbers: Ints) -> "Batch":
        return self.part(~np.isin(self.numbers, numbers))


class Rows(NamedTuple):
    """Evaluations as facts: a number, a point, and what the objective said there.

    A point may lie outside today's bounds, and hold NaN for a choice that no longer exists.
    """

    points: Floats
    numbers: Ints
    iterations: Ints
    outputs: Floats  # (m, outputs), in the user's sign; not finite where there is no value
    is_hint: Bools  # it is from another version of the objective than today's, so its outputs do not count

    @classmethod
    def of(cls, batch: Batch, outputs: Floats) -> "Rows":
        return cls(*batch, outputs, np.zeros(batch.size, bool))

    @classmethod
    def known(cls, points: Floats, outputs: Floats) -> "Rows":
        return cls.of(Batch(points, np.full(len(points), KNOWN), np.full(len(points), KNOWN)), outputs)

    @classmethod
    def empty(cls, problem: Problem) -> "Rows":
        return cls.of(Batch.empty(problem), np.empty((0, len(problem.outputs))))

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.numbers)

    @property
    def batch(self) -> Batch:
        return Batch(self.points, self.numbers, self.iterations)

    @property
    def answered(self) -> Bools:
        """Where every output has a value."""
        return np.asarray(np.isfinite(self.outputs).all(axis=1))

    def eligible(self, judge: Judge) -> Bools:
        """The rows that may be the result if they are feasible."""
        return judge.admitted(self.points) & ~self.is_hint

    def verdict(self, judge: Judge) -> Verdict:
        return judge.verdict(self.points, self.outputs, self.eligible(judge))

    def part(self, rows: "slice | Ints | Bools") -> "Rows":
        return Rows._make(column[rows] for column in self)

    def in_order(self) -> "Rows":
        """Sorted by number. Known rows come first, in the order in which they were given."""
        is_sorted = (self.numbers[:-1] <= self.numbers[1:]).all()
        return self if is_sorted else self.part(np.argsort(self.numbers, kind="stable"))


def new_rows(given: Rows, stored: Rows) -> Ints:
    """The rows of `given` that repeat neither a stored row nor each other. A repeat with other outputs is new."""
    seen = set(_fingerprints(stored)) if given.size else set()
    new = []
    for row, fingerprint in enumerate(_fingerprints(given)):
        if fingerprint not in seen:
            seen.add(fingerprint)
            new.append(row)
    return np.array(new, np.int64)


def _fingerprints(rows: Rows) -> list[bytes]:
    cells = np.hstack((rows.points, rows.outputs))
    return [row.tobytes() for row in np.where(np.isfinite(cells), cells + 0.0, np.inf)]


class Start(NamedTuple):
    """Where the method last started warm, knowing every row up to `evaluation` from its first step."""

    evaluation: int = 0
    changed: int = 0  # how many evaluations there were when the problem last changed


class Checkpoint(NamedTuple):
    """All that a run needs to go on."""

    rows: Rows
    waiting: Batch  # points that were given out and have no row yet. They are evaluated first
    start: Start = Start()

    @classmethod
    def of_known(cls, rows: Rows) -> "Checkpoint":
        """The start of a new run that is given these rows. Repeats among them are left out."""
        none = rows.part(slice(0))
        return cls(rows.part(new_rows(rows, none)), none.batch)

    @property
    def highest(self) -> int:
        """The last number that has been given to a point."""
        return int(max(self.rows.numbers.max(initial=self.start.evaluation), self.waiting.numbers.max(initial=0)))


class Pending:
    """The points that have a number and no outputs yet.

    They are handed out in the order of their numbers. A round of m points costs O(m) however it is split.
    """

    def __init__(self, batch: Batch) -> None:
        self.count = 0
        self.out = 0  # those of `count` that have been handed out
        self._handed = 0  # how far into `_batch` the handing out has come
        self._told: Bools | None = None  # which of `_batch` no longer wait; None if all do
        self._replace(batch, 0)

    def add(self, batch: Batch) -> None:
        """Append points whose numbers are above all that wait."""
        if self.count:
            batch = Batch.chained([self.waiting(), batch])
        self._replace(batch, self.out)

    def waiting(self) -> Batch:
        """All pending points, with those that have been handed out first."""
        if not self.count:
            return self._batch.part(slice(0))
        return self._batch if self._told is None else self._batch.part(~self._told)

    def hand_out(self, most: float) -> Batch | None:
        count = int(min(most, self.count - self.out))
        if count <= 0:
            return None
        first = self._handed
        self._handed += count
        self.out += count
        return self._batch if count == len(self._batch.numbers) else self._batch.part(slice(first, self._handed))

    def settle(self, numbers: Ints) -> None:
        """Remove these points, which need not have been handed out."""
        self.count -= len(numbers)
        if not self.count:
            self.out = 0
            return
        if self._told is None:
            self._told = np.zeros(self._batch.size, bool)
        rows = self._batch.numbers.searchsorted(numbers)
        self._told[rows] = True
        self.out -= int(np.count_nonzero(rows < self._handed))
        if rows[-1] >= self._handed:
            self._replace(self.waiting(), self.out)

    def withdraw(self) -> bool:
        """Forget the points that have not been handed out. Returns whether there were any."""
        if self.count == self.out:
            return False
        self._replace(self.waiting().part(slice(self.out)), self.out)
        return True

    def _replace(self, batch: Batch, out: int) -> None:
        self._batch = batch
        self._told = None
        self.count, self.out, self._handed = len(batch.numbers), out, out
