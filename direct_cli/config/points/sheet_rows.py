"""The rows of a sheet as points and their outputs, for `direct tell` and for known points."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.errors import Fault, Faults, InputError, Place, quoted
from direct_cli.problem.model import Problem
from direct_cli.problem.variables.collection import Variable
from direct_cli.run.store.layout import VERSION
from direct_cli.text.decimal_marks import PLAIN, AmbiguousNumber, MarkRoles, find_mark_roles, marks_shown
from direct_cli.text.numbers import NO_VALUE, plain_minus
from direct_cli.text.sheet import read_sheet

EVALUATION, STATUS = "evaluation", "status"
# Spreadsheets write #DIV/0! or Err:502, and people a word or a dash.
_NO_RESULT = re.compile(rf"{NO_VALUE}|#[\w/]+[!?]?|err:\d+|nil|fail(?:ed)?|error|[-—]+", re.IGNORECASE)


class SheetRow(NamedTuple):
    """One row of a sheet, with its point in the user's units."""

    place: Place
    point: Floats  # NaN where a cell is empty or a column is missing
    outputs: Floats  # NaN where there is no value
    empty: list[str]  # the outputs whose cells are empty
    number: str  # the cell under `evaluation`
    status: str  # that of a history, and otherwise empty
    version: str  # the cell under a history's column of versions


class EvaluationSheet:
    """A sheet whose columns are named after a problem's variables and outputs."""

    def __init__(self, lines: Sequence[str], source: str, problem: Problem, prefers_f: bool) -> None:
        """The objective's column may be called `f`. With `prefers_f`, that beats one with its own name."""
        self._problem = problem
        names, outputs = problem.variables.names, problem.outputs
        self._sheet = sheet = read_sheet(lines, source, [EVALUATION, "f", *names, *outputs])
        wanted = {name: [name] for name in (*names, *outputs, EVALUATION, STATUS, VERSION)}
        is_history = sheet.headings[:2] == [EVALUATION, "iteration"] and sheet.headings[-1:] == [STATUS]
        if "f" not in wanted and (is_history or not problem.goal):
            wanted[outputs[0]].insert(0 if prefers_f and not problem.goal else 1, "f")
        self._columns = sheet.columns(wanted)
        self._is_history = is_history
        self.headings = {name: sheet.headings[column] for name, column in self._columns.items()}  # as written
        numeric = {name: self._columns[name] for name in (*names, *outputs) if name in self._columns}
        self._cells = {name: [row[at] for _, row in sheet.rows if at < len(row)] for name, at in numeric.items()}
        self._comma = {","} & marks_shown(cell for each in self._cells.values() for cell in each if "," in cell)
        self._roles: dict[str, MarkRoles] = {}

    def require(self, names: Sequence[str], advice: str = "") -> None:
        if missing := [name for name in names if name not in self._columns]:
            is_objective = missing[0] == self._problem.outputs[0] != "f" and not self._problem.goal
            listed = ", ".join([f"f or {missing[0]}" if is_objective else missing[0], *missing[1:10]])
            cause = f"the first row must name the columns, and {quoted(','.join(self._sheet.headings))} has no {listed}"
            raise InputError(Fault(cause + advice, self._sheet.place))

    def rows(self, faults: Faults, note: Callable[[str], None]) -> Iterator[SheetRow]:
        """The rows that can be read. The others go to `faults`."""
        rows = self._sheet.rows
        if rows and self._is_units(rows[0][1]):
            note(f"{rows[0][0]}: this row has no number, so it is skipped as a row of units")
            rows = rows[1:]
        for place, cells in rows:
            row = None
            with faults.at(place):
                row = self._read(place, cells)
            if row:
                yield row

    def _is_units(self, cells: list[str]) -> bool:
        """Whether a row holds only units, such as `mm`, `[1/s]` or `m2`. A value such as `3 mm` is no unit."""
        used = [cells[column] for column in self._columns.values() if column < len(cells)]
        labels = {label for variable in self._problem.variables for label in variable.labels}
        return not any(re.match(r"[-+−]?[.,]?\d(?!/)", cell) or cell in labels for cell in used)

    def _read(self, place: Place, cells: list[str]) -> SheetRow:
        self._sheet.check_width(cells, [column for name, column in self._columns.items() if name != STATUS])
        named = {name: cells[column] for name, column in self._columns.items() if column < len(cells)}
        point = [self._coordinate(variable, named.get(variable.name, "")) for variable in self._problem.variables]
        outputs = [self._output(name, named[name]) for name in self._problem.outputs]
        empty = [name for name in self._problem.outputs if not named[name]]
        status = named.get(STATUS, "") if self._is_history else ""
        number, version = named.get(EVALUATION, ""), named.get(VERSION, "")
        return SheetRow(place, np.array(point) + 0.0, np.array(outputs), empty, number, status, version)

    def _coordinate(self, variable: Variable, cell: str) -> float:
        if not cell:
            return math.nan
        if variable.labels:
            try:
                return variable.read(cell)
            except InputError:
                if not self._is_history:  # in a sheet it is more likely a slip than a choice that has gone
                    raise
                return math.inf
        value = self._number(variable.name, cell, "")
        if not math.isfinite(value):
            raise InputError(f"{variable.name}: {quoted(cell)} is not a finite number")
        return value

    def _output(self, name: str, cell: str) -> float:
        if not cell or _NO_RESULT.fullmatch(plain_minus(cell)):
            return math.nan
        value = self._number(name, cell, ". For a failed point, leave it empty")
        return value if math.isfinite(value) else math.nan

    def _number(self, name: str, cell: str, advice: str) -> float:
        """The value of a cell that is not empty. It may be infinite or NaN."""
        if PLAIN.fullmatch(cell):
            return float(cell)
        try:
            value = self._mark_roles(name).read(cell)
        except AmbiguousNumber as doubt:
            text = plain_minus(cell)
            large = text.replace(doubt.mark, "")
            cause = f"{quoted(cell)} may be {doubt.as_decimal:g} or {large}. Write {text}0 or {large}"
            raise InputError(f"{name}: {cause}") from None
        if value is None:
            raise InputError(f"{name}: {quoted(cell)} is not a number{advice}")
        return value

    def _mark_roles(self, name: str) -> MarkRoles:
        """What points and commas mean in a column. This is worked out only for one that has an unusual number."""
        if name not in self._roles:
            self._roles[name] = find_mark_roles(self._cells[name], self._comma, self._sheet.delimiter, "evaluations")
        return self._roles[name]
