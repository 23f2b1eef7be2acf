"""What has changed between a stored run and the one that would resume it, and what that allows."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from direct_cli.errors import Fault, InputError, Place, quoted
from direct_cli.problem.description import differences
from direct_cli.problem.outputs import declared
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.record import Record
from direct_cli.search.methods import is_asynchronous
from direct_cli.settings import STEERING, Settings

MOST_SHOWN = 10


class Changes(NamedTuple):
    """The changes by their effect, each as a phrase for the user."""

    problem: list[str]  # the stored outputs are true, but are worth something else
    steering: list[str]  # they are worth the same, but the method would ask for other points


def changes_since(record: Record, problem: Mapping[str, Any], settings: Settings, files: RunFiles) -> Changes:
    """Compare a record with today's `describe` of the problem. A change that forbids resuming is an InputError."""
    old, place = record.problem, Place(str(files.record))
    if renamed := list(differences(_names(old), _names(problem), "the list of ")):
        advice = (
            f"The run cannot be resumed. Undo the change; or give a copy of {files.history.name} a column for each"
            " of today's variables and outputs, and start afresh with that copy as --known"
        )
        raise InputError(*(Fault(change, place) for change in renamed), advice)
    steering = differences(_steering(record.settings), _steering(settings), "")
    return Changes(list(_problem_changes(old, problem)), list(steering))


def source_of(problem_file: Path | None, files: RunFiles) -> str | None:
    """The problem file as seen from the stored run, so that a folder that holds both can move."""
    if problem_file is None:
        return None
    try:
        return os.path.relpath(problem_file.resolve(), files.folder.resolve())
    except ValueError:  # another drive
        return str(problem_file.resolve())


def other_source(record: Record, problem_file: Path | None, files: RunFiles) -> Path | None:
    """The problem file of the stored run, if that still exists and is another file than `problem_file`."""
    stored = (files.folder.resolve() / (record.source or "")).resolve()
    return stored if problem_file and os.path.isfile(stored) and not stored.samefile(problem_file) else None


def refuse_other_source(record: Record, problem_file: Path | None, files: RunFiles) -> None:
    if other := other_source(record, problem_file, files):
        cause = (
            f"this is the run of {other}, not of {problem_file}. Give each its own --out,"
            " or add --force if they are the same problem"
        )
        raise InputError(Fault(cause, Place(str(files.record))))


def _names(problem: Mapping[str, Any]) -> dict[str, str]:
    variables = ", ".join(variable["name"] for variable in problem["variables"])
    return {"variables": variables, "outputs": ", ".join(declared(problem["outputs"]))}


def _problem_changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    before, now = ({variable["name"]: _bounds(variable) for variable in each["variables"]} for each in (old, new))
    yield from differences(before, now, "the variable ")
    old_aim, new_aim = ({key: each.get(key) for key in ("sense", "goal")} for each in (old, new))
    yield from differences(old_aim, new_aim, "the ")
    for part, prefix in (("constraints", "the constraint "), ("data", "the data "), ("derived", "the derived value ")):
        yield from differences(old.get(part, {}), new.get(part, {}), prefix)


def _bounds(variable: Mapping[str, Any]) -> str:
    """A variable's bounds and kind, as a problem file has them."""

    def number(value: float) -> str:
        return repr(float(value)).removesuffix(".0")

    if len(labels := variable.get("labels", ())) > 1 and variable["lower"] == variable["upper"]:
        return f"{labels[int(variable['lower']) - 1]} of {', '.join(labels)}"
    numbers = variable["choices"] or dict.fromkeys((variable["lower"], variable["upper"]))
    kind = f"step {number(variable['step'])}" if variable["kind"] == "step" else variable["kind"]
    words = ", ".join([*(variable.get("labels") or map(number, numbers)), kind]).removesuffix(", real")
    return words + "".join(f", printed as {quoted(each)}" for each in variable.get("formats", ()))


def _steering(settings: Settings) -> dict[str, Any]:
    steering = {key: getattr(settings, key) for key in STEERING}
    return steering | {"asynchronous": is_asynchronous(settings)}
