"""A problem and its settings, from the files and the command line."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from direct_cli.config.locate import SETTINGS_NAME, SHIPPED, find_problem, near_problem
from direct_cli.config.sections.objective import kind_of
from direct_cli.config.sections.problem import read_problem, where_it_belongs
from direct_cli.config.syntax import positional
from direct_cli.config.syntax.document import Document, Entry
from direct_cli.config.syntax.keyed import parse_keyed
from direct_cli.errors import Fault, Faults, InputError, Place, quoted
from direct_cli.problem.effective_settings import effective_settings
from direct_cli.problem.model import Problem
from direct_cli.settings import Settings, is_setting, read_setting
from direct_cli.text.decoding import read_lines

DATA, VARIABLES = "data.", "variables."


class Selection(NamedTuple):
    """Which files a run reads."""

    problem: Path
    settings: Path | None


@dataclass(frozen=True)
class Case:
    """A problem with its settings, ready to run."""

    problem: Problem
    settings: Settings  # with every default worked out for this problem
    files: Selection
    origins: Mapping[str, Place] = field(default_factory=dict)  # where each setting that is not a default was given
    notes: Sequence[str] = ()


def select(problem: str | None, settings: Path | None = None) -> Selection:
    """The files for a PROBLEM argument, or without one, those that `main.ini` chooses."""
    path, named = (find_problem(problem), None) if problem is not None else _from_main()
    return Selection(path, settings or named or near_problem(path, SETTINGS_NAME))


def load_case(
    files: Selection, overrides: Sequence[Entry] = (), defaults: Sequence[Entry] = (), needs_objective: bool = True
) -> Case:
    """Read the files, and report all their faults at once.

    `overrides` beat the files, and may also set `data.NAME` and `variables.NAME`. The files beat `defaults`.
    """
    faults = Faults()
    from_file: list[Entry] = []
    if files.settings is not None:
        with faults.at(None):
            from_file = _settings_entries(files.settings, faults)
    with faults.at(None):
        document = problem_document(files.problem, faults)
        document = replace(document, given_variables=_under(VARIABLES, overrides), given_data=_under(DATA, overrides))
        problem = read_problem(document, files.problem, needs_objective, faults)
        layers = (defaults, document.implied, from_file, document.section("direct").entries)
        values, origins = _merged((*layers, [e for e in overrides if not is_of_problem(e.key)]), faults)
        if faults.found:
            values.pop("start", None)  # it would be checked against stand-in bounds
        settings = effective_settings(problem, Settings(**values), origins)
    faults.raise_any()
    return Case(problem, settings, files, origins, document.notes)


def replaced_lines(path: Path, keys: Iterable[str]) -> dict[str, str]:
    """For each key `variables.NAME`, what the file says of that variable. `load_case` reports the file's faults."""
    names = {key: key[len(VARIABLES) :] for key in keys if key.lower().startswith(VARIABLES)}
    with contextlib.suppress(InputError):
        if names:
            document = problem_document(path, Faults())
            box = "; ".join(entry.text for entry in map(document.top.get, ("lower", "upper")) if entry)
            lines = {entry.key: entry.text for entry in document.section("variables").entries}
            return {key: lines.get(name, box) for key, name in names.items()}
    return {}


def has_objective(path: Path) -> bool:
    faults = Faults()
    return kind_of(problem_document(path, faults).section("objective"), faults) is not None


def is_of_problem(key: str) -> bool:
    """Whether this key of `--set` changes the problem, and is no setting."""
    return key.lower().startswith((DATA, VARIABLES))


def _under(prefix: str, entries: Sequence[Entry]) -> list[Entry]:
    """The entries whose keys have this prefix, with the prefix removed."""
    return [Entry(e.key[len(prefix) :], e.value, e.place) for e in entries if e.key.lower().startswith(prefix)]


def problem_document(path: Path, faults: Faults) -> Document:
    notes: list[str] = []
    lines = read_lines(path, notes)
    is_old = positional.is_positional(lines)
    document = positional.problem_document(lines, path, faults) if is_old else parse_keyed(lines, str(path), faults)
    return replace(document, notes=notes + document.notes)


def _merged(layers: Iterable[Sequence[Entry]], faults: Faults) -> tuple[dict[str, Any], dict[str, Place]]:
    """The value of each setting and where it was given. A later layer beats an earlier one."""
    values, origins = {}, {}
    for layer in layers:
        seen: dict[str, Entry] = {}
        for entry in layer:
            with faults.at(entry.place):
                if not is_setting(entry.key) and (advice := where_it_belongs(entry.key)):
                    raise InputError(f"{quoted(entry.key)} is not a setting.{advice}")
                name, value = read_setting(entry.key, entry.text)
                if name in seen and entry.place.line and seen[name].place.source == entry.place.source:
                    raise InputError(f"{entry.key} repeats {seen[name].key} above. Remove one")
                if name == "known" and entry.place.line:  # a path in a file starts from that file's folder
                    value = tuple(str(Path(entry.place.source).parent / path) for path in value)
                values[name], origins[name], seen[name] = value, entry.place, entry
    return values, origins


def _settings_entries(path: Path, faults: Faults) -> list[Entry]:
    lines = read_lines(path)
    if positional.is_positional(lines):
        return positional.settings_entries(lines, path)
    document = parse_keyed(lines, str(path), faults)
    document.allow_only(["direct"], faults)
    return [*document.top.entries, *document.section("direct").entries]


def _from_main() -> tuple[Path, Path | None]:
    """The problem file and the settings file, if any, that `main.ini` names."""
    path = own if (own := Path("ini", "main.ini")).exists() else SHIPPED / own
    faults, lines = Faults(), read_lines(path)
    is_old = positional.is_positional(lines)
    document = positional.main_document(lines, path) if is_old else parse_keyed(lines, str(path), faults)
    document.allow_only([], faults)
    document.top.allow_only(("settings", "problem"), faults)
    faults.raise_any()
    chosen, settings = document.top.get("problem"), document.top.get("settings")
    if chosen is None:
        raise InputError(Fault("it chooses no problem. Add `problem = FILE`", Place(str(path))))
    with faults.at(chosen.place, "problem"):
        name = (
            _numbered(path.with_name("problems.ini"), chosen.text) if is_old or chosen.text.isdigit() else chosen.text
        )
        problem = find_problem(name, path.parent.parent if Path(name).name == name else path.parent)
    faults.raise_any()
    return problem, path.parent / settings.text if settings else None


def _numbered(index: Path, number: str) -> str:
    names = {str(position): name for position, name in enumerate(positional.listed_problems(index))}
    if number not in names:
        raise InputError(f"{quoted(number)} is not a number from 0 to {len(names) - 1}, as {index} needs")
    return names[number]
