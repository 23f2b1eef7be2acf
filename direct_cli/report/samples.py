"""What the pictures of a run are drawn from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.problem.model import Problem
from direct_cli.report.basins import distinct_basins
from direct_cli.report.text import number
from direct_cli.run.loop import Finished
from direct_cli.run.session import Session
from direct_cli.run.store.history import History
from direct_cli.search.protocol import Snapshot
from direct_cli.settings import Settings


@dataclass(frozen=True, eq=False)
class RunView:
    """Every evaluation in the order of its number, and the boxes."""

    problem: Problem
    settings: Settings
    numbers: Ints
    points: Floats
    outputs: Floats
    boxes: Snapshot
    boxes_after: int  # evaluations; fewer than all where a replay was cut short

    @classmethod
    def of(cls, session: Session, numbers: Ints, points: Floats, outputs: Floats) -> "RunView":
        order = np.argsort(numbers, kind="stable")
        boxes = session.method.snapshot()
        return cls(
            session.problem,
            session.settings,
            numbers[order],
            points[order],
            outputs[order],
            boxes,
            session.evaluations,
        )

    @cached_property
    def failed(self) -> Bools:
        return np.asarray(~np.isfinite(self.outputs).all(axis=1))

    @cached_property
    def feasible(self) -> Bools:
        excesses = self.problem.excesses(self.points, self.outputs)
        return ~self.failed & (self.problem.violations(excesses, self.settings.constraint_tolerance) == 0).all(axis=1)

    @cached_property
    def values(self) -> Floats:
        """In the minimised sign, and infinite where a point is not feasible."""
        return np.where(self.feasible, self.problem.sign * self.outputs[:, 0], np.inf)

    @cached_property
    def unit_points(self) -> Floats:
        variables = self.problem.variables
        return variables.space().to_unit(variables.to_search(self.points))

    @cached_property
    def basins(self) -> list[int]:
        return distinct_basins(self.unit_points, self.values)

    def basin_table(self, digits: int) -> tuple[list[str], list[list[str]]]:
        """Headings and rows."""
        problem, rows = self.problem, []
        for place, row in enumerate(self.basins, 1):
            f, *others = self.outputs[row].tolist()
            cells = (place, int(self.numbers[row]), f, *problem.variables.typed(self.points[row]), *others)
            rows.append([number(cell, digits) for cell in cells])
        return [
            "basin",
            "evaluation",
            problem.outputs[0],
            *problem.variables.names,
            *problem.outputs[1:],
        ], rows


class SampleCollector:
    """A watcher that keeps every evaluation, so that a picture needs no history file."""

    def __init__(self, stored: History, session: Session) -> None:
        self._session = session
        self._parts = [(stored.numbers, stored.points, stored.outputs)]
        self._batch = session.batch

    def __call__(self, session: Session, finished: Finished) -> None:
        assert self._batch is not None
        points = self._batch.points[finished.numbers - self._batch.numbers[0]]
        self._parts.append((finished.numbers, points, finished.evaluated.outputs))
        self._batch = session.batch

    def view(self) -> RunView:
        numbers, points, outputs = map(np.concatenate, zip(*self._parts, strict=True))
        return RunView.of(self._session, numbers, points, outputs)
