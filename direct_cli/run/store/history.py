"""Reading a history. The file is never changed here."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.errors import Fault, InputError, Place, quoted
from direct_cli.problem.model import Problem
from direct_cli.run.rows import KNOWN, Rows
from direct_cli.run.store.layout import FAILED, GOAL_FAILED, INFEASIBLE, OK, OUTDATED, VERSION, Layout, fact_columns
from direct_cli.run.store.versions import FIRST, Versions, by_status

_WORDS = (OK, FAILED, INFEASIBLE, OUTDATED)
_CHUNK = 20_000  # rows converted at once
_LONG = 100_000  # bytes, from which a file is worth numpy's reader
_MOST_FAULTS = 10
_LARGEST_NUMBER = 2**53


class History(NamedTuple):
    """Stored evaluations in the order of their lines, with what else the file says of each."""

    rows: Rows
    statuses: "np.ndarray[Any, Any]"  # texts, with the reasons for failures
    names: "np.ndarray[Any, Any]"  # None, or by variable the name of a choice that no longer exists
    lines: Ints  # 0 for a row that is not in the file yet
    versions: Ints  # of the objective

    @classmethod
    def of(cls, rows: Rows, versions: "Ints | int" = FIRST) -> "History":
        """Rows that are not in the file yet."""
        size = rows.size
        return cls(
            rows, np.full(size, FAILED, object), np.full(size, None), np.zeros(size, int), np.full(size, versions)
        )

    def under(self, versions: Versions) -> "History":
        """The same, with the rows of other versions than today's as hints."""
        return self._replace(rows=self.rows._replace(is_hint=versions.are_hints(self.versions)))

    @classmethod
    def joined(cls, parts: Sequence["History"]) -> "History":
        rows, *others = zip(*parts, strict=True)
        return cls(Rows.joined(rows), *map(np.concatenate, others))

    def part(self, rows: Bools) -> "History":
        return History(
            self.rows.part(rows), self.statuses[rows], self.names[rows], self.lines[rows], self.versions[rows]
        )

    def statuses_today(self, layout: Layout) -> list[str]:
        failed = np.flatnonzero(~self.rows.answered).tolist()
        return layout.statuses(self.rows, {row: self.statuses[row] for row in failed})

    def texts(self, layout: Layout) -> Iterator[str]:
        """The whole file under today's problem."""
        yield layout.header
        with_names = np.flatnonzero(self.names).tolist()
        names = {(row, column): name for row in with_names for column, name in self.names[row].items()}
        yield from layout.texts(self.rows, self.versions, self.statuses_today(layout), names)


class HistoryFile(NamedTuple):
    """A history, and what shows whether its file must be written anew."""

    history: History
    header: Sequence[str] = ()
    numbers: Floats = np.empty((0, 0))  # the columns from `f` up to the version and the status
    torn: bytes = b""  # a last line that was cut short

    def is_as_today(self, layout: Layout) -> bool:
        """Whether all that is worked out in the file still holds, so that rows can be added to it as it is."""
        history = self.history
        if self.torn or self.header != layout.columns or history.statuses_today(layout) != history.statuses.tolist():
            return False
        today = layout.numbers(history.rows)
        return np.allclose(self.numbers, np.where(np.isfinite(today), today, np.nan), 1e-12, 0, equal_nan=True)


def read_history(path: Path, problem: Problem) -> HistoryFile:
    """The stored rows, for today's problem. Any damage but a torn last row is an InputError.

    Its hints are the rows that were outdated when it was written.
    """
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(Fault(f"it cannot be read: {error.strerror}", Place(str(path)))) from None
    end = max(content.rfind(b"\n"), content.rfind(b"\r")) + 1
    lines = _rows(content[:end], path)
    line, header = next(lines, (0, []))
    reader = _HistoryParser(problem, header or [*fact_columns(problem, False), "status"], Place(str(path), line))
    at_once = reader.all_at_once(content[:end]) if line == 1 and end > _LONG else None
    parts = [at_once or reader.converted([])]
    while not at_once and (chunk := list(islice(lines, _CHUNK))):
        parts.append(reader.checked(chunk))
    torn = content[end:] if content[end:].strip() else b""
    if torn and header and (last := reader.if_whole(torn, content.count(b"\n") + 1)):
        parts, torn = [*parts, last], b""
    history = History.joined([history for history, _ in parts])
    _refuse_repeats(history, path)
    rows, column = history.rows, history.versions if VERSION in header else None
    marked = by_status(column, rows.points, rows.is_hint, ~rows.answered | (rows.numbers == KNOWN))
    history = history._replace(
        rows=rows._replace(is_hint=marked != FIRST), versions=marked if column is None else column
    )
    return HistoryFile(history, header, np.concatenate([numbers for _, numbers in parts]), torn)


def _rows(content: bytes, path: Path) -> Iterator[tuple[int, list[str]]]:
    text = io.TextIOWrapper(io.BytesIO(content), "utf-8-sig", "replace", newline="")
    reader = csv.reader(text, strict=True)
    try:
        yield from ((reader.line_num, row) for row in reader if any(row))
    except csv.Error as error:
        raise InputError(Fault(f"this row is damaged: {error}", Place(str(path), reader.line_num))) from None


class _HistoryParser:
    """Turns lines into rows. They may have been written with or without a goal, and with other derived values."""

    def __init__(self, problem: Problem, header: list[str], place: Place) -> None:
        fits = [goal for goal in (True, False) if header[: len(facts := fact_columns(problem, goal))] == facts]
        if not fits or header[-1] != "status":
            columns = ",".join([*fact_columns(problem, bool(problem.goal)), "status"])
            cause = f"the columns must be {quoted(columns, 300)}, but they are {quoted(','.join(header), 300)}"
            raise InputError(Fault(f"{cause}. To use its rows in a new run, give it as --known", place))
        self._variables, self._source, self._width = problem.variables, place.source, len(header)
        self._has_versions = header[-2] == VERSION
        self._end = 2 + len(problem.variables)
        self._outputs = slice(self._end + fits[0], self._end + fits[0] + len(problem.outputs))

    def checked(self, chunk: Sequence[tuple[int, list[str]]]) -> tuple[History, Floats]:
        """Like `converted`, but a fault is traced to its lines."""
        try:
            return self.converted(chunk)
        except ValueError:
            faults = []
        for line, row in chunk:
            try:
                self.converted([(line, row)])
            except ValueError as error:
                cause = f"this row is damaged: {error}. Mend it, or delete it to have the point evaluated again"
                faults.append(Fault(cause, Place(self._source, line)))
        raise InputError(*faults[:_MOST_FAULTS])

    def all_at_once(self, content: bytes) -> tuple[History, Floats] | None:
        """The lines under the header, or None if anything is amiss.

        numpy's reader is several times faster than the csv module, but cannot say what is wrong.
        """
        lines = content.count(b"\n") - 1
        has_bare_returns = b"\r" in content and content.count(b"\r") != content.count(b"\r\n")
        if lines < 1 or has_bare_returns or self._variables.has_labels:
            return None
        if b",," in content:
            content = content.replace(b",,", b",nan,").replace(b",,", b",nan,")
        fields = np.dtype([("cells", float, (self._width - 1,)), ("status", object)])
        # Most coordinates recur, and to look one up is quicker than to read its 17 digits.
        converters: Any = dict.fromkeys(range(2, self._end), lru_cache(1 << 16)(float))
        try:
            read = np.loadtxt(
                io.BytesIO(content), fields, None, ",", converters, 1, quotechar='"', encoding="utf-8", ndmin=1
            )
            statuses = read["status"].tolist()
            # A blank line would shift the numbers of the later ones, and filling the gaps may have changed a reason.
            if len(read) != lines or any(",nan," in status for status in set(statuses)):
                return None
            return self._history(read["cells"], statuses, np.full(lines, None, object), np.arange(lines) + 2)
        except ValueError:
            return None

    def if_whole(self, last_line: bytes, line: int) -> tuple[History, Floats] | None:
        """A last line with no line end, unless it was cut short. Its numbers are whole if the status after them is."""
        try:
            return self.converted([(line, row) for _, row in _rows(last_line, Path(self._source))])
        except ValueError:
            return None

    def converted(self, chunk: Sequence[tuple[int, list[str]]]) -> tuple[History, Floats]:
        rows = [row for _, row in chunk]
        if wrong := next((row for row in rows if len(row) != self._width), None):
            raise ValueError(f"it has {len(wrong)} values, not {self._width}")
        names = np.full(len(rows), None, object)
        if self._variables.has_labels:
            rows = [self._with_positions(row, at, names) for at, row in enumerate(rows)]
        cells = [float(cell) if cell else math.nan for row in rows for cell in row[:-1]]
        table = np.array(cells).reshape(len(rows), self._width - 1)
        return self._history(table, [row[-1] for row in rows], names, np.array([line for line, _ in chunk], np.int64))

    def _history(self, table: Floats, texts: list[str], names: Any, lines: Ints) -> tuple[History, Floats]:
        places = {text: at for at, text in enumerate(dict.fromkeys(texts))}
        which = np.fromiter(map(places.__getitem__, texts), np.int64, len(texts))
        statuses, words = np.array(list(places), object)[which], np.array([s.partition(":")[0] for s in places], str)
        if not np.isin(words, _WORDS).all():
            raise ValueError(f"its status is not {OK}, {FAILED} or {INFEASIBLE}")
        self._check(table, (words == FAILED)[which] & (statuses != GOAL_FAILED))
        points = table[:, 2 : self._end] + 0.0
        for row in names.nonzero()[0]:
            points[row, list(names[row])] = np.nan
        numbers, iterations = table[:, :2].astype(np.int64).T
        facts = Rows(points, numbers, iterations, table[:, self._outputs], (words == OUTDATED)[which])
        versions = table[:, -1].astype(np.int64) if self._has_versions else np.full(len(table), FIRST)
        return History(facts, statuses, names, lines, versions), table[
            :, self._end : table.shape[1] - self._has_versions
        ]

    def _with_positions(self, row: list[str], at: int, names: Any) -> list[str]:
        row = list(row)
        for column, variable in enumerate(self._variables):
            if variable.labels and (name := row[2 + column]):
                try:
                    row[2 + column] = str(variable.read(name))
                except InputError:
                    row[2 + column], names[at] = "0", (names[at] or {}) | {column: name}
        return row

    def _check(self, table: Floats, failed: Bools) -> None:
        if not np.isfinite(table[:, : self._end]).all():
            raise ValueError("a number is missing")
        counts = table[:, :2]
        is_known = (counts == KNOWN).all(axis=1)[:, None]
        if (((counts < 1) & ~is_known) | (counts > _LARGEST_NUMBER) | (counts % 1 != 0)).any():
            raise ValueError(f"its evaluation and iteration must be whole numbers from 1, or both {KNOWN}")
        if self._has_versions and not ((table[:, -1] % 1 == 0) & (abs(table[:, -1]) < _LARGEST_NUMBER)).all():
            raise ValueError(f"its {VERSION} must be a whole number")
        if (np.isfinite(table[:, self._outputs]).all(axis=1) == failed).any():
            raise ValueError("its values do not agree with its status")


def _refuse_repeats(history: History, path: Path) -> None:
    numbers = history.rows.numbers
    order = np.argsort(numbers, kind="stable")
    repeats = order[1:][(np.diff(numbers[order]) == 0) & (numbers[order[1:]] != KNOWN)]
    if len(repeats):
        cause = f"evaluation {numbers[repeats.min()]} is here twice. Delete one of the two rows"
        raise InputError(Fault(cause, Place(str(path), int(history.lines[repeats.min()]))))
