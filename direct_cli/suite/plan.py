"""Loads and checks all the runs of a suite before the first one starts."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

from direct_cli.config.load import Selection, load_case
from direct_cli.config.locate import settings_file_for
from direct_cli.config.points.known import read_known
from direct_cli.config.suite import Suite, SuiteRow
from direct_cli.config.syntax.document import Entry
from direct_cli.errors import Faults, Place
from direct_cli.problem.model import Problem
from direct_cli.problem.objectives.base import Offset
from direct_cli.run.rows import Rows
from direct_cli.settings import Settings


@dataclass(frozen=True)
class PlannedRun:
    """One method on one problem."""

    number: int  # of its row, from 1
    label: str
    file: Path
    problem: Problem
    settings: Settings
    offset: float
    published: Mapping[str, float]
    stem: str  # of its stored run
    known: Rows


def plan(
    suite: Suite,
    methods: Sequence[str],
    overrides: Sequence[Entry],
    settings_file: Path | None,
    note: Callable[[str], None],
) -> list[PlannedRun]:
    """One run for each row and method. If any `methods` are given, they replace those that the suite names."""
    rows = [row for row in suite.rows if not row.needs or find_spec(row.needs)] or suite.rows
    if left_out := [row.needs for row in suite.rows if row not in rows]:
        packages = " ".join(dict.fromkeys(left_out))
        note(f"{len(left_out)} rows are left out. To run them: python -m pip install {packages}")
    stems = Counter(row.problem.stem for row in rows)
    faults, runs = Faults(), list[PlannedRun]()
    for number, row in enumerate(rows, 1):
        stem = row.problem.stem if stems[row.problem.stem] == 1 else f"{row.problem.stem}.row{number}"
        files = Selection(row.problem, settings_file or settings_file_for(row.problem))
        with faults.at(None):
            runs += _runs_of_row(number, row, stem, files, methods or row.methods or suite.methods, overrides, note)
    faults.raise_any()
    return runs


def _runs_of_row(
    number: int,
    row: SuiteRow,
    stem: str,
    files: Selection,
    methods: Sequence[str],
    overrides: Sequence[Entry],
    note: Callable[[str], None],
) -> Iterator[PlannedRun]:
    for choice in [[Entry("method", method, Place(str(row.problem)))] for method in methods] or [[]]:
        case = load_case(files, [*row.settings, *overrides, *choice])
        for text in case.notes:
            note(text)
        problem, method = _shifted(case.problem, row.offset), case.settings.method
        label, published = row.label or problem.name, row.published.get(method, {})
        known = read_known(case.settings.known, problem, note)
        yield PlannedRun(
            number, label, row.problem, problem, case.settings, row.offset, published, f"{stem}.{method}", known
        )


def _shifted(problem: Problem, offset: float) -> Problem:
    if not offset or problem.objective is None:
        return problem
    fglobal = None if problem.fglobal is None else problem.fglobal + offset
    return replace(problem, objective=Offset(problem.objective, offset), fglobal=fglobal)
