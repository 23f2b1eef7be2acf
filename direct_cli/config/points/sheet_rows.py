"""The rows of a sheet as points and their outputs, for `direct tell` and for known points."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.config.points.sheet_columns import EVALUATION, SheetColumns
from direct_cli.config.points.statuses import STATE, STATUS, Standing, StatusColumns
from direct_cli.config.points.summary_labels import label_among
from direct_cli.config.points.tool_tables import tool_headings, with_one_header
from direct_cli.config.points.totals import Totals
from direct_cli.errors import Faults, InputError, Place, quoted
from direct_cli.problem.model import Problem
from direct_cli.problem.variables.collection import Variable
from direct_cli.run.store.layout import FAILED, OUTDATED, VERSION
from direct_cli.text.decimal_marks import PLAIN, AmbiguousNumber, MarkRoles, find_mark_roles, is_number, marks_shown
from direct_cli.text.numbers import NO_VALUE, plain_minus
from direct_cli.text.sheet import Line, cell_at, read_sheet

_TOTALS = "sums up other rows or has no point, and is passed over as a row of totals"
_DOUBTFUL = "counts as an evaluation. If it is a row of totals or means, remove it"
_FAILED = "is marked as failed, and so is a failed point whatever number it has"
_UNFINISHED = "is marked {}, so it has no true value and is left out"
_FAILED_EARLY = "failed before it had a value for each variable, and is left out"
# Spreadsheets write #DIV/0! or Err:502, and people a word or a dash.
_NO_RESULT = re.compile(rf"{NO_VALUE}|#[\w/]+[!?]?|err:\d+|nil|fail(?:ed)?|error|[-—]+", re.IGNORECASE)


class SheetRow(NamedTuple):
    """One row of a sheet, with its point in the user's units."""

    place: Place
    point: Floats  # NaN where a cell is empty or a column is missing
    outputs: Floats  # NaN where there is no value
    empty: list[str]  # the outputs whose cells are empty
    number: str  # the cell under `evaluation`
    status: str  # that of a history. In another sheet it is `failed` or empty
    version: str  # the cell under a history's column of versions


class EvaluationSheet:
    """A sheet whose columns are named after a problem's variables and outputs."""

    def __init__(self, lines: Sequence[str], source: str, problem: Problem, is_told: bool) -> None:
        """A sheet `is_told` if it is for `direct tell`. Otherwise the outdated rows of a history are kept."""
        self._problem, self._is_told = problem, is_told
        names = [*problem.variables.names, *problem.outputs]
        headings = [EVALUATION, "f", STATUS, STATE, *names, *tool_headings(names)]
        self._sheet = sheet = read_sheet(with_one_header(lines), source, headings)
        self._layout = SheetColumns(sheet, problem, prefers_f=is_told)
        self._columns, self.is_history = self._layout.by_name, self._layout.is_history
        self.headings = {name: sheet.headings[column] for name, column in self._columns.items()}  # as written
        self._cells = {name: self._column(self._columns[name]) for name in names if name in self._columns}
        self._comma = {","} & marks_shown(cell for each in self._cells.values() for cell in each if "," in cell)
        self._roles: dict[str, MarkRoles] = {}
        self._statuses = StatusColumns(sheet, self._layout.statuses)
        self._noted: dict[str, list[Place]] = defaultdict(list)

    def require(self, names: Sequence[str], advice: str = "") -> None:
        self._layout.require(names, advice)

    def rows(self, faults: Faults, note: Callable[[str], None]) -> Iterator[SheetRow]:
        """The rows that are evaluations. Those that cannot be read go to `faults`, and the others get a note."""
        for text in self._layout.notes():
            note(text)
        rows = self._sheet.rows
        if rows and self._is_units(rows[0][1]):
            note(f"{rows[0][0]}: this row has no number, so it is skipped as a row of units")
            rows = rows[1:]
        if not self.is_history:
            rows = self._without_totals(rows)
            self._statuses.drop_unrelated(rows, note)
        for place, cells in rows:
            row = None
            with faults.at(place):
                row = self._read(place, cells)
            if row:
                yield row
        for text, places in self._noted.items():
            note(note_on_rows(places, text))

    def _column(self, column: int) -> list[str]:
        return [cell_at(cells, column) for _, cells in self._sheet.rows]

    def _is_units(self, cells: list[str]) -> bool:
        """Whether a row holds only units, such as `mm`, `[1/s]` or `m2`. A value such as `3 mm` is no unit."""
        if any(standing != Standing.COUNTS for standing in self._statuses.known_in(cells)):
            return False
        used = [cell_at(cells, column) for column in self._columns.values()]
        labels = {label for variable in self._problem.variables for label in variable.labels}
        return not any(re.match(r"[-+−]?[.,]?\d(?!/)", cell) or cell in labels for cell in used)

    def _without_totals(self, rows: list[Line]) -> list[Line]:
        variables = self._problem.variables
        points = [self._values(rows, each.name, partial(self._coordinate, each)) for each in variables]
        outputs = [self._values(rows, name, partial(self._output, name)) for name in self._problem.outputs]
        choices = {label.casefold() for variable in variables for label in variable.labels}
        labels = [label_among(cells, choices) for _, cells in rows]
        is_marked = [self._is_marked(cells, label) for (_, cells), label in zip(rows, labels, strict=True)]
        totals = Totals(np.array(points).T, np.array(outputs).T, labels, is_marked)
        for kind, found in ((_TOTALS, np.flatnonzero(totals.found).tolist()), (_DOUBTFUL, totals.doubtful)):
            for row in found:
                self._noted[kind].append(rows[row][0])
        return [row for row, is_total in zip(rows, totals.found, strict=True) if not is_total]

    def _values(self, rows: list[Line], name: str, read: Callable[[str], float]) -> list[float]:
        """A column's numbers: NaN for an empty cell, a dash or a label, and infinite for other text."""
        if name not in self._columns:
            return [math.nan] * len(rows)
        values, column = [], self._columns[name]
        for _, cells in rows:
            try:
                values.append(read(cell_at(cells, column)))
            except InputError:
                cell = cell_at(cells, column)
                values.append(math.nan if label_among([cell], ()) or not cell.strip("-–—") else math.inf)
        return values

    def _is_marked(self, cells: list[str], label: str) -> bool:
        """Whether a row has an evaluation's number, a status, or a name such as `run 7` and no label of totals."""
        if EVALUATION in self._columns and is_number(cell_at(cells, self._columns[EVALUATION])):
            return True
        if self._statuses.known_in(cells):
            return True
        return not label and any(cell_at(cells, column)[:1].isalpha() for column in self._layout.others)

    def _read(self, place: Place, cells: list[str]) -> SheetRow | None:
        self._sheet.check_width(cells, self._layout.needed)
        named = {name: cells[column] for name, column in self._columns.items()}
        standing, word = self._statuses.read(cells)
        status = word if self.is_history else ""
        if standing == Standing.UNFINISHED and (self._is_told or status != OUTDATED):
            self._noted[_UNFINISHED.format(quoted(word.partition(":")[0]))].append(place)
            return None
        number, version = named.get(EVALUATION, ""), named.get(VERSION, "")
        point = [self._coordinate(variable, named.get(variable.name, "")) for variable in self._problem.variables]
        names = self._problem.outputs
        if standing == Standing.FAILED and not self._is_stored_failure(named):
            if not (self._is_told and number) and any(map(math.isnan, point)):
                self._noted[_FAILED_EARLY].append(place)
                return None
            self._noted[_FAILED].append(place)
            outputs, empty, status = [math.nan] * len(names), [], status or FAILED
        else:
            outputs = [self._output(name, named[name]) for name in names]
            empty = [name for name in names if not named[name]]
        return SheetRow(place, np.array(point) + 0.0, np.array(outputs), empty, number, status, version)

    def _is_stored_failure(self, named: dict[str, str]) -> bool:
        """A failed row of a history lacks an output already, and those that it has are true."""
        return self.is_history and not all(named[name] for name in self._problem.outputs)

    def _coordinate(self, variable: Variable, cell: str) -> float:
        if not cell:
            return math.nan
        if variable.labels:
            try:
                return variable.read(cell)
            except InputError:
                if not self.is_history:  # in a sheet it is more likely a slip than a choice that has gone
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


def note_on_rows(places: Sequence[Place], text: str) -> str:
    others = f", and {len(places) - 1:,} more like it" if len(places) > 1 else ""
    return f"{places[0]}{others}: this row {text}"
