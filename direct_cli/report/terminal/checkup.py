"""What `direct check` shows."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.config.load import Case
from direct_cli.problem.fingerprint import fingerprint_of
from direct_cli.problem.judge import why_failed
from direct_cli.problem.model import Problem
from direct_cli.problem.objectives.base import Evaluated
from direct_cli.problem.outputs import by_name
from direct_cli.problem.variables.collection import Variable
from direct_cli.report.text import aligned, duration, number
from direct_cli.text.numbers import finite_or_none

_SHOWN_FILES = 20
_SHOWN_ITEMS = 8  # of a list or a vector


class CheckedPoint(NamedTuple):
    point: Floats
    evaluated: Evaluated | None  # None if the objective was not called
    seconds: float
    folder: Path | None = None  # the program's, if it was kept

    def outputs(self, problem: Problem) -> Floats:
        return self.evaluated.outputs if self.evaluated else np.full((1, len(problem.outputs)), np.nan)

    def value(self, problem: Problem) -> float:
        return float(problem.values(self.point[None], self.outputs(problem))[0])

    def failure(self, problem: Problem) -> str | None:
        return why_failed(problem, self.point, self.evaluated) if self.evaluated else None


def describe_case(case: Case, all_settings: bool) -> str:
    problem = case.problem
    objective = dict(problem.objective_keys) or {"none": "values come through ask and tell"}
    aim = {"goal": problem.goal.text} if problem.goal else {}
    aim |= {"sense": "maximize" if problem.maximize else "minimize", "fglobal": setting_text(problem.fglobal)}
    sections: dict[str, Sequence[Sequence[str]]] = {
        "Variables": [(variable.name, range_text(variable)) for variable in problem.variables],
        "Objective": list((objective | aim).items()),
        "Data": [(key, _abridged(value)) for key, value in problem.data.items()],
        "Watched files": _watched_rows(problem),
        "Settings" if all_settings else "Settings (--all-settings shows the defaults)": [
            (key, setting_text(value), str(case.origins.get(key, "default")))
            for key, value in asdict(case.settings).items()
            if all_settings or key in (*case.origins, "method", "maxf")
        ],
    }
    parts = (f"{title}\n{aligned(rows)}" for title, rows in sections.items() if rows)
    return "\n".join([f"{problem.name} ({case.files.problem}) is valid.", *parts])


def _watched_rows(problem: Problem) -> list[tuple[str, str]]:
    rows = [(file.path, role.split()[0]) for role, file in fingerprint_of(problem).files.items()]
    more = [(f"and {len(rows) - _SHOWN_FILES:,} more", "--json lists them")] * (len(rows) > _SHOWN_FILES)
    return rows[:_SHOWN_FILES] + more


def describe_checked_point(case: Case, checked: CheckedPoint) -> str:
    problem, outputs = case.problem, checked.outputs(case.problem)[0]
    point = zip(problem.variables.names, map(str, problem.variables.typed(checked.point)), strict=True)
    parts = ["Point", aligned(list(point))]
    if checked.evaluated is None:
        why = "the point violates a constraint" if problem.objective else "there is no objective"
        parts.append(f"Not evaluated: {why}")
    else:
        details = checked.evaluated.details.get(0, "").splitlines()
        details += [f"folder: {checked.folder}"] * bool(checked.folder)
        parts += [f"Evaluation, in {duration(checked.seconds)}", *(f"  {line}" for line in details)]
    if np.isfinite(outputs).all():
        values = ({"f": checked.value(problem)} if problem.goal else {}) | by_name(outputs.tolist(), problem.outputs)
        parts += ["Values", aligned([(name, _abridged(value)) for name, value in values.items()])]
    if failure := checked.failure(problem):
        parts.append(f"The point failed: {failure}")
    if problem.derived:
        derived = problem.derived_at(checked.point, outputs)
        parts += ["Derived", aligned([(name, _abridged(value, 10)) for name, value in derived.items()])]
    if problem.constraints:
        verdicts = (_verdict(*each) for each in _violations(case, checked))
        rows = [(c.name, c.text, verdict) for c, verdict in zip(problem.constraints, verdicts, strict=True)]
        parts += ["Constraints", aligned(rows)]
    return "\n".join(parts)


def check_summary(case: Case, checked: CheckedPoint) -> dict[str, Any]:
    problem, outputs = case.problem, checked.outputs(case.problem)[0]
    names = (constraint.name for constraint in problem.constraints)
    return {
        "problem": problem.name,
        "settings": asdict(case.settings),
        "origins": {key: str(place) for key, place in case.origins.items()},
        "variables": list(problem.variables.names),
        "x": problem.variables.typed(checked.point),
        "f": finite_or_none(checked.value(problem)),
        "outputs": {name: finite_or_none(value) for name, value in by_name(outputs.tolist(), problem.outputs).items()},
        "derived": {name: finite_or_none(value) for name, value in problem.derived_at(checked.point, outputs).items()},
        "violations": {
            name: finite_or_none(amount) for name, (amount, _) in zip(names, _violations(case, checked), strict=True)
        },
        "watched": [file.path for file in fingerprint_of(problem).files.values()],
        "failure": checked.failure(problem),
        "folder": checked.folder and str(checked.folder),
    }


def _violations(case: Case, checked: CheckedPoint) -> list[tuple[float, int | None]]:
    """For each constraint, the violation of its worst element, and in a vector the number of that."""
    point, outputs, found = checked.point[None], checked.outputs(case.problem), []
    for constraint in case.problem.constraints:
        with np.errstate(all="ignore"):
            excesses, width = constraint.elements(point, outputs)[0], constraint.sides(point, outputs).value.shape[1]
        excesses = np.abs(excesses) - case.settings.constraint_tolerance if constraint.equality else excesses
        found.append((float(excesses.max(initial=0)), int(excesses.argmax()) % width + 1 if width > 1 else None))
    return found


def _verdict(violation: float, element: int | None) -> str:
    if math.isnan(violation):
        return "has no value here"
    return f"violated by {number(violation, 6)}{f' at element {element}' if element else ''}" if violation else "met"


def _abridged(value: Any, digits: int | None = None) -> str:
    """A number with all its digits unless `digits` is given, or a list with only its ends if it is long."""
    if not isinstance(value, list):
        return repr(value) if digits is None else number(value, digits) if math.isfinite(value) else "no value"
    if len(value) <= _SHOWN_ITEMS:
        return f"[{', '.join(_abridged(item, digits) for item in value)}]"
    first, second, last = (_abridged(value[at], digits) for at in (0, 1, -1))
    return f"[{first}, {second}, …, {last}] ({len(value):,} values)"


def range_text(variable: Variable) -> str:
    if variable.labels:
        return (
            f"fixed at {variable.typed(variable.lower)}" if variable.fixed else f"one of {', '.join(variable.labels)}"
        )
    if variable.fixed:
        return f"fixed at {number(variable.lower, 15)}"
    if variable.choices:
        return "one of " + ", ".join(number(choice, 15) for choice in variable.choices)
    kind = f"step {number(variable.step, 15)}" if variable.step else variable.kind
    return f"{number(variable.lower, 15)} to {number(variable.upper, 15)}, {kind}"


def setting_text(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(setting_text, value)) or "none"
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return number(value, 15) if isinstance(value, float) else str(value)
