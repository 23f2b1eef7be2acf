"""The rows of a history, and reading them."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.errors import Fault, InputError, Place, quoted
from direct_cli.problem.model import Problem

OK, FAILED, INFEASIBLE = "ok", "failed", "infeasible"
_CHUNK = 20_000  # rows converted at once
_MOST_FAULTS = 10
_LARGEST_NUMBER = 2**53


class History(NamedTuple):
    """Stored evaluations, in the order of their lines."""

    numbers: Ints
    iterations: Ints
    points: Floats
    outputs: Floats  # NaN where a point failed
    lines: Ints
    sound_bytes: int = 0  # the length of the file, less a torn last row
    torn: bool = False

    @classmethod
    def empty(cls, problem: Problem) -> "History":
        return _from_table(np.empty((0, len(columns(problem)) - 1)), np.empty(0, np.int64), problem)


def columns(problem: Problem) -> list[str]:
    return ["evaluation", "iteration", *problem.variables.names, "f", *problem.outputs[1:], "status"]


def read_history(path: Path, problem: Problem) -> History:
    """Any damage but a torn last row is an InputError. The file is never changed."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(Fault(f"it cannot be read: {error.strerror}", Place(str(path)))) from None
    last_line = content[max(content.rfind(b"\n"), content.rfind(b"\r")) + 1 :]
    torn = bool(last_line.strip()) and not last_line.endswith(f",{OK}".encode())
    sound_bytes = len(content) - len(last_line) * torn
    rows = _rows(content[:sound_bytes], path)
    if (header := next(rows, None)) and header[1] != columns(problem):
        cause = f"the columns must be {','.join(columns(problem))}, but they are {quoted(','.join(header[1]))}"
        raise InputError(Fault(cause, Place(str(path), header[0])))
    tables, lines = [np.empty((0, len(columns(problem)) - 1))], [np.empty(0, np.int64)]
    while chunk := list(islice(rows, _CHUNK)):
        tables.append(_table(chunk, problem, path))
        lines.append(np.array([line for line, _ in chunk]))
    history = _from_table(np.concatenate(tables), np.concatenate(lines), problem)
    _refuse_repeats(history, path)
    return history._replace(sound_bytes=sound_bytes if header else 0, torn=torn)


def _rows(content: bytes, path: Path) -> Iterator[tuple[int, list[str]]]:
    text = io.TextIOWrapper(io.BytesIO(content), "utf-8-sig", "replace", newline="")
    reader = csv.reader(text, strict=True)
    try:
        yield from ((reader.line_num, row) for row in reader if any(row))
    except csv.Error as error:
        raise InputError(Fault(f"this row is damaged: {error}", Place(str(path), reader.line_num))) from None


def _from_table(table: Floats, lines: Ints, problem: Problem) -> History:
    numbers, iterations = table[:, :2].astype(np.int64).T
    end = 2 + len(problem.variables)
    return History(numbers, iterations, table[:, 2:end] + 0.0, table[:, end:], lines)


def _table(chunk: Sequence[tuple[int, list[str]]], problem: Problem, path: Path) -> Floats:
    """The numbers of these rows. They are looked at one by one only to say what is wrong."""
    try:
        return _checked_table([row for _, row in chunk], problem)
    except ValueError:
        faults = []
    for line, row in chunk:
        try:
            _checked_table([row], problem)
        except ValueError as error:
            cause = f"this row is damaged: {error}. Mend it, or delete it to have the point evaluated again"
            faults.append(Fault(cause, Place(str(path), line)))
    raise InputError(*faults[:_MOST_FAULTS])


def _checked_table(rows: list[list[str]], problem: Problem) -> Floats:
    width, end = len(columns(problem)), 2 + len(problem.variables)
    if wrong := next((row for row in rows if len(row) != width), None):
        raise ValueError(f"it has {len(wrong)} values, not {width}")
    statuses = [row[-1].partition(":")[0] for row in rows]
    if not set(statuses) <= {OK, FAILED, INFEASIBLE}:
        raise ValueError(f"its status is not {OK}, {FAILED} or {INFEASIBLE}")
    table = np.array([float(cell) if cell else math.nan for row in rows for cell in row[:-1]]).reshape(len(rows), -1)
    if not np.isfinite(table[:, :end]).all():
        raise ValueError("a number is missing")
    counts = table[:, :2]
    if ((counts < 1) | (counts > _LARGEST_NUMBER) | (counts % 1 != 0)).any():
        raise ValueError("its evaluation and iteration must be whole numbers from 1")
    if (np.isfinite(table[:, end:]).all(axis=1) == (np.array(statuses) == FAILED)).any():
        raise ValueError("its values do not agree with its status")
    return table


def _refuse_repeats(history: History, path: Path) -> None:
    order = np.argsort(history.numbers, kind="stable")
    repeats = order[1:][np.diff(history.numbers[order]) == 0]
    if len(repeats):
        cause = f"evaluation {history.numbers[repeats.min()]} is here twice. Delete one of the two rows"
        raise InputError(Fault(cause, Place(str(path), int(history.lines[repeats.min()]))))
