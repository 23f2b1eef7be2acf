"""The points that have a number and wait for their outputs."""

import numpy as np

from direct_cli.arrays import Bools, Ints
from direct_cli.run.rows import Batch


class Pending:
    """They are handed out in the order of their numbers. A round of m points costs O(m) however it is split."""

    def __init__(self, batch: Batch) -> None:
        self.count = 0
        self.out = 0  # those of `count` that have been handed out
        self._handed = 0  # how far into `_batch` the handing out has come
        self._told: Bools | None = None  # which of `_batch` no longer wait; None if all do
        self._replace(batch, 0)

    def add(self, batch: Batch) -> None:
        """Its numbers are above all that wait."""
        if self.count:
            batch = Batch._make(map(np.concatenate, zip(self.waiting(), batch, strict=True)))
        self._replace(batch, self.out)

    def waiting(self) -> Batch:
        """Those that have been handed out come first."""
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
        """Strike off these points, which need not have been handed out."""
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

    def withdraw(self) -> None:
        """Forget the points that have not been handed out."""
        self._replace(self.waiting().part(slice(self.out)), self.out)

    def _replace(self, batch: Batch, out: int) -> None:
        self._batch = batch
        self._told = None
        self.count, self.out, self._handed = len(batch.numbers), out, out
