"""Known points, from histories and sheets."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from direct_cli.config.points.known_sheet import read_known_sheet
from direct_cli.config.points.sheet_rows import SheetRow
from direct_cli.errors import Faults
from direct_cli.problem.model import Problem
from direct_cli.run.rows import Rows
from direct_cli.run.store.files import RECORD_SUFFIX, RunFiles
from direct_cli.run.store.layout import OUTDATED


def read_known(paths: Sequence[str], problem: Problem, note: Callable[[str], None]) -> Rows:
    """The rows of these files. Every fault is reported at once, and then no row is taken."""
    faults, rows = Faults(), list[SheetRow]()
    for path in paths:
        with faults.at(None):
            rows += read_known_sheet(_history_of(Path(path)), problem, faults, note)
    faults.raise_any()
    rows = [row for row in rows if row.status != OUTDATED]
    if not rows:
        return Rows.empty(problem)
    return Rows.known(np.array([row.point for row in rows]), np.array([row.outputs for row in rows]))


def _history_of(path: Path) -> Path:
    """The history beside a record, or else `path` itself. `direct report` takes a run by its record too."""
    return RunFiles.of_record(path).history if path.name.endswith(RECORD_SUFFIX) else path
