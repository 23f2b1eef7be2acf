"""What the pictures of a run are drawn from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.problem.model import Problem
from direct_cli.report.basins import distinct_basins
from direct_cli.report.text import number
from direct_cli.run.gate import Gate
from direct_cli.run.rows import Rows
from direct_cli.run.session import Session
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
    def of(cls, problem: Problem, settings: Settings, rows: Rows, boxes: Snapshot, boxes_after: int) -> "RunView":
        rows = rows.part(Gate(problem, settings).eligible(rows)).in_order()
        return cls(problem, settings, rows.numbers, rows.points, rows.outputs, boxes, boxes_after)

    @classmethod
    def of_session(cls, session: Session) -> "RunView":
        boxes = session.method.snapshot()
        return cls.of(session.problem, session.settings, session.table.rows(), boxes, session.standing.evaluations)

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
        return np.where(self.feasible, self.problem.sign * self.problem.values(self.points, self.outputs), np.inf)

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
