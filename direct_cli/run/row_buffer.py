"""The rows of a run in memory. A long, cheap run keeps only its best and its latest."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.problem.model import Problem
from direct_cli.run.rows import Batch, Rows
from direct_cli.settings import Settings

if TYPE_CHECKING:
    from direct_cli.analysis.evaluations import Evaluations

MOST_ROWS = 10_000
MOST_CELLS = 2_000_000
FEWEST_ROWS = 100
KEPT_SHARE = 5  # a full table keeps its best fifth and its latest fifth
_MOST_PARTS = 256  # an array has an overhead of its own, so small ones are merged

# Points, numbers, iterations, outputs, and the values by which the rows compete.
_Part = tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a result rests on. The rows are put together when they are first read."""

    problem: Problem
    settings: Settings
    complete: bool  # whether `rows` has every evaluation
    _past: Rows
    _parts: Sequence[_Part] = ()

    @cached_property
    def rows(self) -> Rows:
        """In the order of their numbers."""
        return _rows(self._past, self._parts)

    @cached_property
    def evaluations(self) -> "Evaluations":
        """The rows that still say something about the problem."""
        from direct_cli.analysis.evaluations import Evaluations

        rows = self.rows
        if not (holds := ~rows.outdated & np.isfinite(rows.points).all(axis=1)).all():
            rows = rows.part(holds)
        return Evaluations(self.problem, self.settings.constraint_tolerance, rows.numbers, rows.points, rows.outputs)


class RowBuffer:
    def __init__(self, past: Rows, keeps_all: bool) -> None:
        self._past = past
        self._merged: list[_Part] = []
        self._parts: list[_Part] = []
        self._count = 0
        width = past.points.shape[1] + past.outputs.shape[1]
        self._most = np.inf if keeps_all else max(min(MOST_ROWS, MOST_CELLS // width), FEWEST_ROWS)
        self._complete = True

    def add(self, batch: Batch, outputs: Floats, feasible_values: Floats) -> None:
        """`contenders` are the values to minimise, and infinite where a point is not feasible."""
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
        """In the order of their numbers."""
        return _rows(self._past, (*self._merged, *self._parts))

    def evidence(self, problem: Problem, settings: Settings) -> Evidence:
        return Evidence(problem, settings, self._complete, self._past, (*self._merged, *self._parts))

    def _thin(self, latest: _Part) -> None:
        kept = int(self._most) // KEPT_SHARE
        part = _thinned(_joined([*self._merged, *self._parts, _thinned(latest, kept)]), kept)
        self._merged, self._parts, self._count, self._complete = [part], [], len(part[-1]), False


def _thinned(part: _Part, kept: int) -> _Part:
    feasible_values = part[-1]
    if len(feasible_values) <= 2 * kept:
        return part
    chosen = np.zeros(len(feasible_values), bool)
    chosen[feasible_values.argpartition(kept)[:kept]] = chosen[feasible_values.argmin()] = chosen[-kept:] = True
    return tuple(column.compress(chosen, axis=0) for column in part)


def _joined(parts: Sequence[_Part]) -> _Part:
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


def _rows(past: Rows, parts: Sequence[_Part]) -> Rows:
    if not parts:
        return past.in_order()
    points, numbers, iterations, outputs, _ = _joined(parts)
    return Rows.joined([past, Rows.of(Batch(points, numbers, iterations), outputs)]).in_order()
