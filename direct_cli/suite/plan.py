"""Loads and checks all the runs of a suite before the first one starts."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

from direct_cli.config.load import Selection, load_case
from direct_cli.config.locate import SETTINGS_NAME, near_problem
from direct_cli.config.points.known import read_known
from direct_cli.config.suite import Suite, SuiteRow
from direct_cli.config.syntax.document import Entry
from direct_cli.errors import Faults, Place
from direct_cli.problem.model import Problem
from direct_cli.problem.objectives.base import Offset
from direct_cli.run.resume.versioning import KnownRows
from direct_cli.settings import Settings


@dataclass(frozen=True)
class PlannedRun:
    """One method on one problem."""

    number: int  # of its row, from 1
    row: SuiteRow
    problem: Problem
    settings: Settings
    stem: str  # of its stored run
    known: KnownRows

    @property
    def label(self) -> str:
        return self.row.label or self.problem.name

    @property
    def published(self) -> Mapping[str, float]:
        return self.row.published.get(self.settings.method, {})


def plan(
    suite: Suite,
    methods: Sequence[str],
    overrides: Sequence[Entry],
    settings_file: Path | None,
    note: Callable[[str], None],
    same_objective: bool = False,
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
        files = Selection(row.problem, settings_file or near_problem(row.problem, SETTINGS_NAME))
        with faults.at(None):
            for method in methods or row.methods or suite.methods or [""]:  # with none, the files choose
                choice = [Entry("method", method, Place(str(row.problem)))] if method else []
                case = load_case(files, [*row.settings, *overrides, *choice])
                for text in case.notes:
                    note(text)
                problem, settings = _shifted(case.problem, row.offset), case.settings
                known = read_known(settings.known, problem, note, same_objective)
                runs.append(PlannedRun(number, row, problem, settings, f"{stem}.{settings.method}", known))
    faults.raise_any()
    return runs


def _shifted(problem: Problem, offset: float) -> Problem:
    if not offset or problem.objective is None:
        return problem
    fglobal = None if problem.fglobal is None else problem.fglobal + offset
    return replace(problem, objective=Offset(problem.objective, offset), fglobal=fglobal)
