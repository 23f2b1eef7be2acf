"""The sheet that `direct tell` reads, matched with the points that wait and the rows that are stored."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from direct_cli.config.points.evaluation_index import Evaluation, EvaluationIndex, Outputs, as_outputs
from direct_cli.config.points.matching import CLOSE, NEAR, reaches
from direct_cli.config.points.point_index import Point, is_within
from direct_cli.config.points.sheet_columns import EVALUATION
from direct_cli.config.points.sheet_rows import EvaluationSheet, SheetRow, note_on_rows
from direct_cli.errors import Faults, InputError, Place, about
from direct_cli.problem.model import Problem
from direct_cli.run.rows import Batch, Rows
from direct_cli.run.store.layout import FAILED
from direct_cli.values import whole

_NOTES = {
    "repeat": "had been told already",
    "empty": "had no value, and so counts as failed. A value that is told later replaces that",
    "no value": "says that there is no value, and so counts as failed",
    "replaced": "replaced a failure",
    "moved": "has another point than was asked for, and is stored at the point that it has",
    "new": "was not asked for, and is stored as a new point",
}


class TellSheet:
    """Reads a sheet into `rows` to store. Each gets the number of a waiting point or a failed row, or a new one."""

    def __init__(self, problem: Problem, waiting: Batch, stored: Rows, next_number: int, iteration: int) -> None:
        self._problem = problem
        self._index = EvaluationIndex(problem, waiting, stored)
        self._next, self._iteration = next_number, iteration
        self._found: dict[str, list[Place]] = defaultdict(list)

    @property
    def rows(self) -> Rows:
        return self._index.told_rows()

    @property
    def has_other_points(self) -> bool:
        """Whether any row is at a point that the method did not ask for."""
        return "moved" in self._found or "new" in self._found

    def read(self, lines: Sequence[str], source: str, note: Callable[[str], None]) -> None:
        """Take every row of the sheet. All faults are reported at once, and the notes only if there is none."""
        sheet, faults, notes = EvaluationSheet(lines, source, self._problem, is_told=True), Faults(), list[str]()
        if not all(name in sheet.headings for name in self._problem.variables.names):
            sheet.require([EVALUATION], ". Without it, every variable needs a column")
        sheet.require(self._problem.outputs)
        rows, variables = list(sheet.rows(faults, notes.append)), self._problem.variables
        points = np.array([row.point for row in rows]).reshape(len(rows), len(variables))
        near, close = reaches(variables, points, [NEAR, CLOSE])
        for row, *row_reaches in zip(rows, near.tolist(), close.tolist(), strict=True):
            with faults.at(row.place):
                self._take(row, *row_reaches)
        faults.raise_any()
        notes += [note_on_rows(places, _NOTES[kind]) for kind, places in self._found.items()]
        for text in notes:
            note(text)

    def _take(self, row: SheetRow, near: Point, close: Point) -> None:
        place, given, outputs = row.place, row.point.tolist(), self._outputs(row)
        number = self._number(row, outputs, near, close)
        earlier = self._index.entry(number) or self._new_entry(number, row)
        point = [value if math.isfinite(value) else asked for value, asked in zip(given, earlier.point, strict=True)]
        is_moved = not is_within(point, near if row.number else close, earlier.point)
        if not is_moved and earlier.outputs == outputs:
            self._found["repeat"].append(place)
            return
        if earlier.is_answered:
            what = "at another point" if is_moved else "with another value"
            raise InputError(
                f"evaluation {number} has been told already, {what}. For a new point, leave its number out"
            )
        self._index.tell(number, Evaluation(point if is_moved else earlier.point, earlier.iteration, outputs))
        failure = "empty" if row.empty else "no value"
        is_unmarked_failure = None in outputs and (row.empty or row.status != FAILED)
        for kind, applies in (("moved", is_moved), (failure, is_unmarked_failure), ("replaced", earlier.outputs)):
            if applies:
                self._found[kind].append(place)

    def _outputs(self, row: SheetRow) -> Outputs:
        names, empty, outputs = self._problem.outputs, row.empty, as_outputs(row.outputs.tolist())
        if empty and not self._problem.goal and empty[0] == names[0]:
            return (None,) * len(names)
        if empty and outputs.count(None) == len(empty) < len(names):
            failed = "every output" if self._problem.goal else "f"
            raise InputError(f"{empty[0]}: a number is missing. For a failed point, leave {failed} empty")
        return outputs

    def _number(self, row: SheetRow, outputs: Outputs, near: Point, close: Point) -> int:
        """The row's own number. Or else that of one that it repeats or mends, of a waiting point, or the next."""
        if row.number:
            with about(EVALUATION):
                return whole(1, 10**15)(row.number)
        point = row.point.tolist()
        for name, value in zip(self._problem.variables.names, point, strict=True):
            if not math.isfinite(value):
                raise InputError(f"{name}: a value is missing, and so is the evaluation")
        index = self._index
        return index.repeated_or_mended(point, close, outputs) or index.waiting_at(point, near) or self._next

    def _new_entry(self, number: int, row: SheetRow) -> Evaluation:
        point = row.point.tolist()
        if not all(map(math.isfinite, point)):
            raise InputError(
                f"evaluation {number} has not been asked for. `direct ask` prints those that wait."
                " For a point of your own, give a value for each variable"
            )
        self._next = max(self._next, number + 1)
        self._found["new"].append(row.place)
        return Evaluation(point, self._iteration)
