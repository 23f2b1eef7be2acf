"""What has changed between a stored run and the one that would resume it."""

import os
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from direct_cli.errors import quoted
from direct_cli.run.store.record import Record
from direct_cli.settings import SHAPING, Settings


class Change(NamedTuple):
    what: str
    forceable: bool  # the stored values may still hold, if the user says so


def changes(record: Record, problem: Mapping[str, Any], settings: Settings) -> Iterator[Change]:
    """`problem` is as `describe` gives it."""
    old = record.problem
    for what in _differences(_essentials(old, record.settings), _essentials(problem, settings)):
        yield Change(what, False)
    if old["objective"] and problem["objective"]:  # ask and tell have none
        for what in _differences(old["objective"], problem["objective"], "the objective's "):
            yield Change(what, True)
    for name, digest in old["files"].items():
        if problem["files"].get(name, digest) != digest:
            yield Change(f"the objective's file {name} has changed", True)
    for what in (
        *_differences(old["data"], problem["data"], "the data "),
        *_differences(old["constraints"], problem["constraints"], "the constraint "),
        *_differences(_shaping(record.settings), _shaping(settings)),
    ):
        yield Change(what, True)


def _essentials(problem: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
    essentials = {
        "the method": settings.method,
        "the sense": problem["sense"],
        "the list of outputs": ", ".join(problem["outputs"]),
        "the list of variables": ", ".join(variable["name"] for variable in problem["variables"]),
    }
    for variable in problem["variables"]:
        numbers = variable["choices"] or (variable["lower"], variable["upper"])
        words = [repr(float(number)).removesuffix(".0") for number in numbers] + [variable["kind"]]
        essentials[f"the bounds line of {variable['name']}"] = ", ".join(words).removesuffix(", real")
    return essentials


def _shaping(settings: Settings) -> dict[str, Any]:
    return {key: getattr(settings, key) for key in SHAPING}


def _differences(old: Mapping[str, Any], new: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key in {**old, **new}:
        before, now = old.get(key), new.get(key)
        if before != now and not _same_file(before, now):
            yield f"{prefix}{key} has changed from {_shown(before)} to {_shown(now)}"


def _same_file(before: Any, now: Any) -> bool:
    """Data that names a file becomes its full path once the file exists."""
    if not (isinstance(before, str) and isinstance(now, str)):
        return False
    short, full = sorted(map(os.path.normpath, (before, now)), key=len)
    return full == short or (os.path.isabs(full) and full.endswith(os.sep + short))


def _shown(value: Any) -> str:
    return "nothing" if value is None else quoted(value)
