"""The rows of a run in memory. A long, cheap run keeps only its best and its latest."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.run.rows import Batch, Rows

MOST_ROWS = 10_000
MOST_CELLS = 2_000_000
FEWEST_ROWS = 100
KEPT_SHARE = 5  # a full table keeps its best fifth and its latest fifth
_MOST_PARTS = 256  # an array has an overhead of its own, so small ones are merged

# Points, numbers, iterations, outputs, and the feasible values, by which the best rows are chosen.
_Part = tuple[Any, ...]


class RowBuffer:
    """Rows are only appended while a run goes on, and are put together when they are read."""

    def __init__(self, earlier: Rows, keeps_all: bool = True) -> None:
        self._earlier = earlier
        self._merged: list[_Part] = []
        self._parts: list[_Part] = []
        self._count = 0
        width = earlier.points.shape[1] + earlier.outputs.shape[1]
        self._most = np.inf if keeps_all else max(min(MOST_ROWS, MOST_CELLS // width), FEWEST_ROWS)
        self.is_complete = True  # whether it still has every row

    def add(self, batch: Batch, outputs: Floats, feasible_values: Floats) -> None:
        points, numbers, iterations = batch
        self._count += len(numbers)
        if self._count > self._most:
            self._thin((points, numbers, iterations, outputs, feasible_values))
            return
        self._parts.append((points.copy(), numbers, iterations, outputs, feasible_values))
        if len(self._parts) > _MOST_PARTS:
            self._merged.append(_joined(self._parts))
            self._parts = []

    def rows(self) -> Rows:
        """All that it has, in the order of their numbers."""
        if not (self._merged or self._parts):
            return self._earlier.in_order()
        points, numbers, iterations, outputs, _ = _joined([*self._merged, *self._parts])
        return Rows.joined([self._earlier, Rows.of(Batch(points, numbers, iterations), outputs)]).in_order()

    def snapshot(self) -> "RowBuffer":
        """A copy that later rows do not change. It shares the arrays, and so costs next to nothing."""
        other = copy.copy(self)
        other._merged, other._parts = self._merged.copy(), self._parts.copy()
        return other

    def _thin(self, latest: _Part) -> None:
        kept = int(self._most) // KEPT_SHARE
        part = _thinned(_joined([*self._merged, *self._parts, _thinned(latest, kept)]), kept)
        self._merged, self._parts, self._count, self.is_complete = [part], [], len(part[-1]), False


def _thinned(part: _Part, kept: int) -> _Part:
    feasible_values = part[-1]
    if len(feasible_values) <= 2 * kept:
        return part
    chosen = np.zeros(len(feasible_values), bool)
    chosen[feasible_values.argpartition(kept)[:kept]] = chosen[feasible_values.argmin()] = chosen[-kept:] = True
    return tuple(column.compress(chosen, axis=0) for column in part)


def _joined(parts: Sequence[_Part]) -> _Part:
    return tuple(map(np.concatenate, zip(*parts, strict=True)))
