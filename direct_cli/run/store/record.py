"""STEM.run.json: the problem, the settings and the result of a run."""

import contextlib
import json
import math
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from direct_cli.errors import Fault, InputError, Place, writing
from direct_cli.problem.model import Problem
from direct_cli.problem.variables import Variable, Variables
from direct_cli.run.summary import result_from
from direct_cli.settings import Settings, finite, is_setting, optional, read_settings
from direct_cli.version import __version__

FORMAT = 1
_PROBLEM_FIELDS = {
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


@dataclass(frozen=True)
class Record:
    problem: Mapping[str, Any]  # as `describe` gives it
    settings: Settings
    command_line: Mapping[str, str]  # the settings and data that were given there
    numbering_offset: int  # between the method's count and the history's; see `Store._labelled`
    result: Mapping[str, Any]

    def rebuilt_problem(self) -> Problem:
        """The problem without its objective. None of the user's code runs."""
        from direct_cli.problem.constraints import parse_constraint

        stored = self.problem
        variables, outputs = _variables(stored), tuple(stored["outputs"])
        data = {key: _numbers_restored(value) for key, value in stored["data"].items()}
        constraints = tuple(
            parse_constraint(name, text, variables.names, outputs, data) for name, text in stored["constraints"].items()
        )
        return Problem(
            stored["name"],
            variables,
            None,
            outputs,
            constraints,
            stored["sense"] == "maximize",
            optional(finite)(stored["fglobal"]),
            data,
        )


def describe(problem: Problem) -> dict[str, Any]:
    """Paths are relative to the problem file, so that its folder can move."""
    folder = os.path.abspath(problem.path.parent if problem.path else "")
    objective = problem.objective
    return {
        "name": problem.name,
        "file": problem.path and problem.path.name,
        "sense": "maximize" if problem.maximize else "minimize",
        "fglobal": problem.fglobal,
        "variables": [{**asdict(variable), "choices": list(variable.choices)} for variable in problem.variables],
        "outputs": list(problem.outputs),
        "constraints": {constraint.name: constraint.text for constraint in problem.constraints},
        "data": {key: _portable(value, folder) for key, value in problem.data.items()},
        "objective": objective.describe() if objective else {},
        "files": {
            _portable(os.path.abspath(path), folder): _digest(path) for path in (objective.files() if objective else ())
        },
        "costly": objective is None or objective.costly,
    }


def write_record(path: Path, record: Record) -> None:
    """Replace the file in one step, so that a kill leaves either the old one or the new one."""
    document = {"format": FORMAT, "version": __version__, **vars(record), "settings": asdict(record.settings)}
    draft = path.with_name(f".{path.name}.new")
    try:
        with writing(path):
            with open(draft, "w", encoding="utf-8") as file:
                file.write(json.dumps(document, indent=1, allow_nan=False) + "\n")
                if record.problem["costly"]:
                    file.flush()
                    os.fsync(file.fileno())
            os.replace(draft, path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def read_record(path: Path) -> Record:
    try:
        document = json.loads(path.read_bytes())
        if document["format"] <= FORMAT:
            return _checked(document)
        cause, line = (
            f"its format, {document['format']}, is newer than this release reads. Upgrade direct",
            None,
        )
    except OSError as error:
        cause, line = f"it cannot be read: {error.strerror}", None
    except json.JSONDecodeError as error:
        cause, line = f"it is not JSON: {error.msg}", error.lineno
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        cause, line = f"it is damaged, or no record of a run ({type(error).__name__}: {error})", None
    raise InputError(Fault(cause, Place(str(path), line)))


def _checked(document: Mapping[str, Any]) -> Record:
    record = Record(
        document["problem"],
        read_settings({key: value for key, value in document["settings"].items() if is_setting(key)}),
        {key: str(value) for key, value in document["command_line"].items()},
        int(document["numbering_offset"]),
        document["result"],
    )
    for key, kind in _PROBLEM_FIELDS.items():
        if not isinstance(record.problem[key], kind):
            raise TypeError(key)
    record.rebuilt_problem()
    result_from(record.result)
    return record


def _variables(stored: Mapping[str, Any]) -> Variables:
    return Variables(
        [Variable.checked(v["name"], v["choices"] or (v["lower"], v["upper"]), v["kind"]) for v in stored["variables"]]
    )


def _portable(value: Any, folder: str) -> Any:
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
