"""A run's evaluations while a sheet is told, to be looked up by their number or by their point."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.config.points.point_index import Point, PointIndex, skew_direction
from direct_cli.problem.model import Problem
from direct_cli.run.rows import KNOWN, Batch, Rows

Outputs = tuple[float | None, ...]  # None where there is no value, since NaN is not equal to itself


def as_outputs(values: Iterable[float]) -> Outputs:
    return tuple([value if math.isfinite(value) else None for value in values])


class Evaluation(NamedTuple):
    """One evaluation."""

    point: Point
    iteration: int
    outputs: Outputs = ()  # empty while it waits

    @property
    def is_answered(self) -> bool:
        return bool(self.outputs) and None not in self.outputs


class EvaluationIndex:
    """The points that wait, the stored rows, and those told so far. No look-up goes through all of them."""

    def __init__(self, problem: Problem, waiting: Batch, stored: Rows) -> None:
        self._waiting, self._stored = waiting, stored
        self._waiting_row = {number: row for row, number in enumerate(waiting.numbers.tolist())}
        self._stored_row = {number: row for row, number in enumerate(stored.numbers.tolist())}
        # A hint's value is of another objective, so a row without a number neither repeats nor mends it.
        self._may_match = (stored.numbers != KNOWN) & ~stored.is_hint
        self._direction = skew_direction(problem.variables)
        self._open = self._index(waiting.points, range(waiting.size))
        self._failed = self._index(stored.points, np.flatnonzero(self._may_match & ~stored.answered).tolist())
        self._stored_with: dict[Outputs, PointIndex] = {}
        self._told: dict[int, Evaluation] = {}
        self._told_numbers: list[int] = []  # in the order of the sheet
        self._told_row: dict[int, int] = {}
        self._told_with: dict[Outputs, PointIndex] = {}

    def entry(self, number: int) -> Evaluation | None:
        if number in self._told:
            return self._told[number]
        if (row := self._stored_row.get(number)) is not None:
            stored = self._stored
            return Evaluation(
                stored.points[row].tolist(), stored.iterations[row], as_outputs(stored.outputs[row].tolist())
            )
        if (row := self._waiting_row.get(number)) is not None:
            return Evaluation(self._waiting.points[row].tolist(), self._waiting.iterations[row])
        return None

    def tell(self, number: int, entry: Evaluation) -> None:
        """Add an evaluation, or replace one that waits or has failed."""
        if earlier := self._told.get(number):
            self._told_with[earlier.outputs].discard(self._told_row[number], earlier.point)
        else:
            self._told_row[number] = len(self._told_numbers)
            self._told_numbers.append(number)
        if (row := self._stored_row.get(number)) is not None:
            self._failed.discard(row, self._stored.points[row].tolist())
        if (row := self._waiting_row.get(number)) is not None:
            self._open.discard(row, self._waiting.points[row].tolist())
        self._told[number] = entry
        self._told_with.setdefault(entry.outputs, PointIndex(self._direction)).add(self._told_row[number], entry.point)

    def told_rows(self) -> Rows:
        if not self._told:
            return self._stored.part(slice(0))
        points, iterations, outputs = zip(*self._told.values(), strict=True)
        batch = Batch(np.array(points, float), np.array(self._told_numbers, np.int64), np.array(iterations, np.int64))
        return Rows.of(batch, np.array(outputs, float)).in_order()

    def repeated_or_mended(self, point: Point, reach: Point, outputs: Outputs) -> int | None:
        """The number of the first row at this point that has these outputs, or is a stored failure."""
        rows = [self._failed.first_within(point, reach)]
        if alike := self._stored_by_outputs.get(outputs):
            if outputs not in self._stored_with:
                self._stored_with[outputs] = self._index(self._stored.points, alike)
            rows.append(self._stored_with[outputs].first_within(point, reach))
        if found := [row for row in rows if row is not None]:
            return int(self._stored.numbers[min(found)])
        row = self._told_with[outputs].first_within(point, reach) if outputs in self._told_with else None
        return None if row is None else self._told_numbers[row]

    def waiting_at(self, point: Point, reach: Point) -> int | None:
        """The number of the waiting point that is this one, or else of the first within reach."""
        row = self._open.first_at(point)
        if row is None:
            row = self._open.first_within(point, reach)
        return None if row is None else int(self._waiting.numbers[row])

    @cached_property
    def _stored_by_outputs(self) -> dict[Outputs, list[int]]:
        groups: dict[Outputs, list[int]] = {}
        rows = np.flatnonzero(self._may_match)
        for row, values in zip(rows.tolist(), self._stored.outputs[rows].tolist(), strict=True):
            groups.setdefault(as_outputs(values), []).append(row)
        return groups

    def _index(self, points: Floats, rows: Iterable[int]) -> PointIndex:
        """These rows of `points`, each under its position."""
        index = PointIndex(self._direction)
        for row in rows:
            index.add(row, points[row].tolist())
        return index
