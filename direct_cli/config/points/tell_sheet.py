"""The sheet that `direct tell` reads, matched with the points that wait and the rows that are stored."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.config.points.matching import CLOSE, NEAR, match_told, stands_for
from direct_cli.config.points.sheet_rows import EVALUATION, EvaluationSheet, SheetRow
from direct_cli.errors import Faults, InputError, Place, about
from direct_cli.problem.model import Problem
from direct_cli.run.rows import KNOWN, Batch, Rows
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
        self._waiting, self._stored = waiting, stored
        self._next, self._iteration = next_number, iteration
        self._told: dict[int, Rows] = {}
        self._found: dict[str, list[Place]] = defaultdict(list)

    @property
    def rows(self) -> Rows:
        return Rows.joined([self._stored.part(slice(0)), *self._told.values()]).in_order()

    @property
    def has_other_points(self) -> bool:
        """Whether any row is at a point that the method did not ask for."""
        return "moved" in self._found or "new" in self._found

    def read(self, lines: Sequence[str], source: str, note: Callable[[str], None]) -> None:
        """Take every row of the sheet. All faults are reported at once, and the notes only if there is none."""
        sheet, faults, notes = EvaluationSheet(lines, source, self._problem, prefers_f=True), Faults(), list[str]()
        if not all(name in sheet.headings for name in self._problem.variables.names):
            sheet.require([EVALUATION], ". Without it, every variable needs a column")
        sheet.require(self._problem.outputs)
        for row in sheet.rows(faults, notes.append):
            with faults.at(row.place):
                self._take(row)
        faults.raise_any()
        for kind, places in self._found.items():
            others = f", and {len(places) - 1:,} more like it" if len(places) > 1 else ""
            notes.append(f"{places[0]}{others}: this row {_NOTES[kind]}")
        for text in notes:
            note(text)

    def _take(self, row: SheetRow) -> None:
        place, given, outputs = row.place, row.point, self._outputs(row)
        with about(EVALUATION):
            stated = whole(1, 10**15)(row.number) if row.number else None
        number = stated or self._number_by_point(row, outputs)
        earlier = self._told.get(number) or self._stored.part(self._stored.numbers == number)
        asked = earlier.batch if earlier.size else self._waiting.part(self._waiting.numbers == number)
        if not asked.size:
            if not np.isfinite(given).all():
                raise InputError(
                    f"evaluation {number} has not been asked for. `direct ask` prints those that wait."
                    " For a point of your own, give a value for each variable"
                )
            asked = Batch.numbered(given[None], number, self._iteration)
            self._next = max(self._next, number + 1)
            self._found["new"].append(place)
        point = np.where(np.isfinite(given), given, asked.points[0])
        is_moved = not stands_for(self._problem.variables, point, asked.points, NEAR if row.number else CLOSE)[0]
        if earlier.size and not is_moved and np.array_equal(earlier.outputs[0], outputs, equal_nan=True):
            self._found["repeat"].append(place)
            return
        if earlier.size and earlier.answered[0]:
            what = "at another point" if is_moved else "with another value"
            raise InputError(
                f"evaluation {number} has been told already, {what}. For a new point, leave its number out"
            )
        self._told[number] = Rows.of(asked._replace(points=point[None]) if is_moved else asked, outputs[None])
        failure = "empty" if row.empty else "no value"
        for kind, applies in (("moved", is_moved), (failure, np.isnan(outputs).any()), ("replaced", earlier.size)):
            if applies:
                self._found[kind].append(place)

    def _outputs(self, row: SheetRow) -> Floats:
        names, empty = self._problem.outputs, row.empty
        if empty and not self._problem.goal and empty[0] == names[0]:
            return np.full(len(names), np.nan)
        if empty and np.isnan(row.outputs).sum() == len(empty) < len(names):
            failed = "every output" if self._problem.goal else "f"
            raise InputError(f"{empty[0]}: a number is missing. For a failed point, leave {failed} empty")
        return row.outputs

    def _number_by_point(self, row: SheetRow, outputs: Floats) -> int:
        """The number for an unnumbered row: that of one that it repeats or mends, of a waiting point, or the next."""
        variables, given = self._problem.variables, row.point
        for column in np.flatnonzero(~np.isfinite(given))[:1]:
            raise InputError(f"{variables.names[column]}: a value is missing, and so is the evaluation")
        for rows in (self._stored, *self._told.values()):
            same = ((rows.outputs == outputs) | (np.isnan(rows.outputs) & np.isnan(outputs))).all(axis=1)
            rows = rows.part(
                (rows.numbers != KNOWN) & (same | (~rows.answered & ~np.isin(rows.numbers, [*self._told])))
            )
            if len(found := rows.numbers[stands_for(variables, given, rows.points, CLOSE)]):
                return int(found[0])
        waiting = self._waiting.without(np.array([*self._told]))
        _, asked = match_told(variables, given[None], waiting.points)
        return int(waiting.numbers[asked[0]]) if len(asked) else self._next
