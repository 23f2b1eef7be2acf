"""The columns of a history, and its rows as text. `f`, derived values and the status follow from the rest."""

import csv
import io
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.problem.judge import Judge, Verdict
from direct_cli.problem.model import Problem
from direct_cli.run.rows import Rows
from direct_cli.settings import Settings

OK, FAILED, INFEASIBLE, OUTDATED = "ok", "failed", "infeasible", "outdated"
GOAL_FAILED = f"{FAILED}: the goal is not finite"
VERSION = "objective version"  # no name of a user's has a space
LONGEST_REASON = 300
_CELLS_AT_ONCE = 200_000


def fact_columns(problem: Problem, has_goal: bool) -> list[str]:
    """The columns that every history of this problem begins with. Without a goal, `f` is the first output."""
    return ["evaluation", "iteration", *problem.variables.names, "f", *problem.outputs[0 if has_goal else 1 :]]


def failure(reason: str) -> str:
    """The status of a failed point: one printable line."""
    plain = "".join(letter if letter.isprintable() else " " for letter in reason[:LONGEST_REASON])
    return f"{FAILED}: {' '.join(plain.split())}"


class Layout:
    def __init__(self, problem: Problem, settings: Settings, has_versions: bool) -> None:
        """A run whose objective has only one version has no column for that."""
        self._problem, self._has_versions = problem, has_versions
        self._judge = Judge(problem, settings)
        corner = np.array([variable.lower for variable in problem.variables])
        # What is derived from the variables alone, or is a vector, would only widen the table.
        scalars = problem.derived_at(corner, np.ones(len(problem.outputs)))
        self._derived = [d for d in problem.derived if d.uses_outputs and not isinstance(scalars[d.name], list)]
        derived = [each.name for each in self._derived]
        self.columns = [*fact_columns(problem, bool(problem.goal)), *derived, *[VERSION] * has_versions, "status"]
        self.header = f"{_csv_line(self.columns)}\n"
        self._worded = [(column, v) for column, v in enumerate(problem.variables) if v.integral or v.labels]

    def numbers(self, rows: Rows) -> Floats:
        """The columns from `f` up to the version and the status."""
        problem = self._problem
        if not (problem.goal or self._derived):
            return rows.outputs
        points = self._judge.with_stand_ins(rows.points)
        with np.errstate(all="ignore"):
            goal = [problem.values(points, rows.outputs)[:, None]] if problem.goal else []
            derived = [each.values(points, rows.outputs) for each in self._derived]
        known = (np.isfinite(rows.points).all(axis=1) & rows.answered)[:, None]
        goal, derived = ([np.where(known, column, np.nan) for column in columns] for columns in (goal, derived))
        return np.hstack((*goal, rows.outputs, *derived))

    def statuses(self, rows: Rows, failures: Mapping[int, str], chosen_by_method: bool = False) -> list[str]:
        """Each row's status under today's problem. `failures` has, by row, that of a failure with a known reason."""
        problem, judged = self._problem, rows.answered
        statuses: list[str] = np.where(judged, OK, FAILED).tolist()
        for row, status in failures.items():
            statuses[row] = OK if judged[row] else status
        if not chosen_by_method:
            refused = ~problem.variables.admitted(rows.points)
            for row in np.flatnonzero(judged & (refused.any(axis=1) | rows.is_hint)).tolist():
                names = " ".join(problem.variables.names[column] for column in np.flatnonzero(refused[row]))
                statuses[row] = OUTDATED if rows.is_hint[row] else f"{INFEASIBLE}: the bounds of {names}"
            judged = judged & rows.eligible(self._judge)
        if (problem.goal or problem.constraints) and judged.any():
            at, verdict = np.flatnonzero(judged), self._judge.verdict(rows.points[judged], rows.outputs[judged])
            for row in np.flatnonzero(np.isinf(verdict.feasible_values)).tolist():
                statuses[at[row]] = self._why_excluded(verdict, row)
        return statuses

    def texts(
        self, rows: Rows, versions: Ints, statuses: list[str], names: Mapping[tuple[int, int], str] = {}
    ) -> Iterator[str]:
        """The lines, several at a time. `names` has, by row and variable, the choices that no longer exist."""
        step = max(_CELLS_AT_ONCE // len(self.columns), 1)
        quoted = {status: _csv_line([status]) for status in set(statuses) - {OK}} | {OK: OK}
        for first in range(0, rows.size, step):
            part = rows if rows.size <= step else rows.part(slice(first, first + step))
            cells = _cells(np.hstack((part.points, self.numbers(part))))
            for column, variable in self._worded:
                values = part.points[:, column].tolist()
                words = {value: _csv_line([variable.cell(value)]) for value in set(values) if value == value}
                cells[:, column] = [words.get(value, "") for value in values]
            for (row, column), name in names.items():
                if first <= row < first + step:
                    cells[row - first, column] = _csv_line([name])
            if self._has_versions:
                cells = np.column_stack((cells, versions[first : first + step].astype(str).astype(object)))
            lines = zip(part.numbers.tolist(), part.iterations.tolist(), cells.tolist(), statuses[first:], strict=False)
            yield "".join([f"{number},{at},{','.join(row)},{quoted[status]}\n" for number, at, row, status in lines])

    def _why_excluded(self, verdict: Verdict, row: int) -> str:
        """The status of a point that has all its outputs, but is not feasible."""
        if verdict.violations is None or (verdict.failed is not None and verdict.failed[row]):
            return GOAL_FAILED
        names = " ".join(self._problem.constraints[at].name for at in np.flatnonzero(verdict.violations[row] != 0))
        return f"{INFEASIBLE}: {names[:LONGEST_REASON].strip()}"


def _cells(values: Floats) -> "np.ndarray[Any, Any]":
    """Text that reads back exactly, and none for a missing value. Most coordinates recur, and repr is slow."""
    distinct, which = np.unique(values, return_inverse=True) if len(values) > 1 else (values[0], np.arange(values.size))
    texts = [repr(value) if math.isfinite(value) else "" for value in distinct.tolist()]
    return np.array(texts, object)[which.ravel()].reshape(values.shape)


def _csv_line(cells: list[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(cells)
    return line.getvalue()
