"""A problem as plain JSON data, and back. None of the user's code runs."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

from direct_cli.errors import Faults, quoted
from direct_cli.problem.arithmetic.parser import Names
from direct_cli.problem.formulas import constraint_from_text, define_derived, parse_goal, with_equalities
from direct_cli.problem.model import Problem
from direct_cli.problem.variables.collection import Variable, Variables
from direct_cli.values import finite, optional

# Format 1 has these. It lacks `goal`, `derived` and `seen`, and a variable's `step`, `labels` and `formats`.
_FIELDS = {
    "name": str,
    "sense": str,
    "variables": list,
    "outputs": list,
    "constraints": dict,
    "data": dict,
    "objective": dict,
    "files": dict,
    "costly": bool,
}


def describe(problem: Problem) -> dict[str, Any]:
    """The problem as JSON data. The record adds what it says of the objective."""
    folder = folder_of(problem)
    return {
        "name": problem.name,
        "file": problem.path and problem.path.name,
        "sense": "maximize" if problem.maximize else "minimize",
        "fglobal": problem.fglobal,
        "variables": [_plain(variable) for variable in problem.variables],
        "outputs": list(problem.outputs),
        "goal": problem.goal and problem.goal.text,
        "derived": {each.name: each.text for each in problem.derived},
        "constraints": {constraint.name: constraint.text for constraint in problem.constraints},
        "data": {key: portable(value, folder) for key, value in problem.data.items()},
        "costly": problem.is_costly,
    }


def folder_of(problem: Problem) -> str:
    return os.path.abspath(problem.path.parent if problem.path else "")


def rebuilt(description: Mapping[str, Any]) -> Problem:
    """The problem without its objective. What does not fit raises KeyError, TypeError, AttributeError or ValueError."""
    for key, kind in _FIELDS.items():
        if not isinstance(description[key], kind):
            raise TypeError(key)
    variables, outputs = Variables(list(map(_variable, description["variables"]))), tuple(description["outputs"])
    data = {key: _numbers_restored(value) for key, value in description["data"].items()}
    names, faults = Names(variables, outputs, data), Faults()
    derived = define_derived(
        {name: (text, None) for name, text in description.get("derived", {}).items()}, names, faults
    )
    faults.raise_any()
    constraints = [constraint_from_text(name, text, names) for name, text in description["constraints"].items()]
    return Problem(
        description["name"],
        variables,
        None,
        outputs,
        with_equalities(constraints, variables, len(outputs)),
        description["sense"] == "maximize",
        optional(finite)(description["fglobal"]),
        data,
        goal=parse_goal(description["goal"], names) if description.get("goal") else None,
        derived=derived,
    )


def differences(old: Mapping[str, Any], new: Mapping[str, Any], prefix: str) -> Iterator[str]:
    """A phrase for each key whose value has changed."""
    for key in {**old, **new}:
        before, now = old.get(key), new.get(key)
        if before != now:
            shown = ("nothing" if value is None else quoted(value) for value in (before, now))
            yield f"{prefix}{key} has changed from {' to '.join(shown)}"


def _plain(variable: Variable) -> dict[str, Any]:
    fields = {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(variable).items()}
    return {key: value for key, value in fields.items() if value or key not in ("step", "labels", "formats")}


def _variable(stored: Mapping[str, Any]) -> Variable:
    if stored.get("labels"):
        named = Variable.named(stored["name"], stored["labels"])
        return named.held_at(named.typed(stored["lower"])) if stored["lower"] == stored["upper"] else named
    numbers = stored["choices"] or (stored["lower"], stored["upper"])
    variable = Variable.checked(stored["name"], numbers, stored["kind"], stored.get("step", 0.0))
    return replace(variable, formats=tuple(stored.get("formats", ())))


def portable(value: Any, folder: str) -> Any:
    """A datum as strict JSON can hold it, with a path inside `folder` made relative."""
    if isinstance(value, list):
        return [portable(item, folder) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value)  # strict JSON has no such number
    return value.removeprefix(folder + os.sep) if isinstance(value, str) else value


def _numbers_restored(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_numbers_restored, value))
    return float(value) if value in ("inf", "-inf", "nan") else value
