"""A problem as plain JSON data, and back. None of the user's code runs."""

import contextlib
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from direct_cli.errors import Faults, quoted
from direct_cli.problem.arithmetic.parser import Names, names_in
from direct_cli.problem.formulas import constraint_from_text, define_derived, parse_goal, with_all_used, with_equalities
from direct_cli.problem.model import Problem
from direct_cli.problem.objectives.base import Definition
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


def describe(problem: Problem, before: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The problem as JSON data. Paths are relative to the problem file, so that its folder can move.

    `before` is the description in the run that this one goes on from. A file that has appeared since, under
    the same objective, is one that the objective writes, such as a log. It gets no digest.
    """
    folder = os.path.abspath(problem.path.parent if problem.path else "")
    definition = problem.objective.definition if problem.objective else Definition({})
    inputs = with_all_used(definition.inputs, problem.derived)
    derived = {each.name: each.text for each in problem.derived}
    files = [*definition.files, *_files_in([v for k, v in problem.data.items() if k in inputs])]
    description: dict[str, Any] = {
        "name": problem.name,
        "file": problem.path and problem.path.name,
        "sense": "maximize" if problem.maximize else "minimize",
        "fglobal": problem.fglobal,
        "variables": [_plain(variable) for variable in problem.variables],
        "outputs": list(problem.outputs),
        "goal": problem.goal and problem.goal.text,
        "derived": derived,
        "constraints": {constraint.name: constraint.text for constraint in problem.constraints},
        "data": {key: _portable(value, folder) for key, value in problem.data.items()},
        "seen": [name for name in (*problem.data, *derived) if name in inputs],
        "objective": dict(definition.keys),
        "files": {_portable(os.path.abspath(path), folder): _digest(path) for path in dict.fromkeys(files)},
        "costly": problem.is_costly,
    }
    if before and "seen" in before and before["objective"] and not objective_changes(before, description):
        description["files"] = {
            name: digest for name, digest in description["files"].items() if name in before["files"]
        }
    return description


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


def objective_changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Why the outputs stored under the `old` description may not be those of the `new`, in a phrase each.

    Data and derived values count only if the objective sees them. Ask and tell have no objective to compare.
    """
    changes: list[str] = []
    if old["objective"] and new["objective"]:
        changes += differences(old["objective"], new["objective"], "the objective's ")
    for name, digest in old["files"].items():
        if new["files"].get(name, digest) != digest:
            changes.append(f"the objective's file {name} has changed")
    seen = {*old.get("seen", ()), *new.get("seen", ())}
    for part, prefix in (("data", "the data "), ("derived", "the derived value ")):
        before, now = ({k: v for k, v in each.get(part, {}).items() if k in seen} for each in (old, new))
        changes += differences(before, now, prefix)
    return [*changes, *_moved_choices(old, new)]


def _moved_choices(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    """The named choices whose order has changed, where the objective gets a choice as its position."""
    formulas = [text for name, text in old.get("derived", {}).items() if name in old.get("seen", ())]
    used = {name for text in (*formulas, old["objective"].get("formula", "")) for name in names_in(text)}
    before = {variable["name"]: variable.get("labels", []) for variable in old["variables"]}
    for variable in new["variables"]:
        name, labels = variable["name"], variable.get("labels", [])
        if used & {name, "x"} or old["objective"].keys() & {"library", "builtin"}:
            moved = [
                each for at, each in enumerate(before.get(name, [])) if each in labels and labels.index(each) != at
            ]
            if moved:
                yield f"the objective uses the position of {name}, and its choice {quoted(moved[0])} has moved"


def differences(old: Mapping[str, Any], new: Mapping[str, Any], prefix: str) -> Iterator[str]:
    """A phrase for each key whose value has changed."""
    for key in {**old, **new}:
        before, now = old.get(key), new.get(key)
        if before != now and not _same_file(before, now):
            shown = ("nothing" if value is None else quoted(value) for value in (before, now))
            yield f"{prefix}{key} has changed from {' to '.join(shown)}"


def _same_file(before: Any, now: Any) -> bool:
    """Whether two data name one file. A name becomes a full path once the file exists."""
    if not (isinstance(before, str) and isinstance(now, str)):
        return False
    short, full = sorted(map(os.path.normpath, (before, now)), key=len)
    return full == short or (os.path.isabs(full) and full.endswith(os.sep + short))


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


def _files_in(data: list[Any]) -> Iterator[Path]:
    """The files that data names. A log or an empty file is taken to be written by the objective, and not read."""
    for value in data:
        if isinstance(value, list):
            yield from _files_in(value)
        elif isinstance(value, str) and os.path.isabs(value) and is_input_file(Path(value)):
            yield Path(value)


def is_input_file(path: Path) -> bool:
    return os.path.isfile(path) and path.suffix.lower() != ".log" and path.stat().st_size > 0


def _portable(value: Any, folder: str) -> Any:
    """A datum as strict JSON can hold it, with a path inside `folder` made relative."""
    if isinstance(value, list):
        return [_portable(item, folder) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value)  # strict JSON has no such number
    return value.removeprefix(folder + os.sep) if isinstance(value, str) else value


def _numbers_restored(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_numbers_restored, value))
    return float(value) if value in ("inf", "-inf", "nan") else value


def _digest(path: Path) -> str:
    import hashlib

    digest = hashlib.sha256()
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        with contextlib.suppress(OSError), open(file, "rb") as content:
            while "__pycache__" not in file.parts and (block := content.read(1 << 20)):
                digest.update(block)
    return digest.hexdigest()
