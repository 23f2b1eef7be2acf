"""The rows of one file of known points: a history, or any sheet."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from direct_cli.config.points.sheet_rows import EvaluationSheet, SheetRow
from direct_cli.errors import Faults
from direct_cli.problem.model import Problem
from direct_cli.text.decoding import read_lines


def read_known_sheet(path: Path, problem: Problem, faults: Faults, note: Callable[[str], None]) -> list[SheetRow]:
    lines = read_lines(path, any_size=os.path.isfile(path))  # a history may be large, but a device may never end
    sheet = EvaluationSheet(lines, str(path), problem, is_told=False)
    sheet.require([*problem.variables.names, *problem.outputs])
    if problem.outputs[0] != "f" == sheet.headings[problem.outputs[0]]:
        note(f"{path}: the column f is read as {problem.outputs[0]}")
    rows = list(sheet.rows(faults, note))
    for row in rows:
        for column in np.flatnonzero(np.isnan(row.point))[:1]:
            faults.add(f"{problem.variables.names[column]}: a value is missing", row.place)
    kept = [row for row in rows if not np.isinf(row.point).any()]
    if left_out := len(rows) - len(kept):
        note(f"{path}: {left_out:,} of its rows have a choice that is not today's, and are left out")
    if failed := [row for row in kept if np.isnan(row.outputs).all() and not row.status]:
        first = failed[0].place.line
        note(f"{path}: {len(failed):,} of its rows have no value, and count as failed points; see line {first}")
    if not rows:
        note(f"{path} has no rows")
    return kept
