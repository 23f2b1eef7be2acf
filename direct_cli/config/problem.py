"""A Problem from the document of its file."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from direct_cli.config.data import read_datum
from direct_cli.config.document import Document, Entry, Section
from direct_cli.config.nomad import NomadOutputs, read_nomad_outputs, speaks_nomad
from direct_cli.config.objective import KINDS, OBJECTIVE_KEYS, Context, kind_of, read_objective, read_outputs
from direct_cli.config.variables import BOX_KEYS, read_variables
from direct_cli.errors import Faults, did_you_mean, quoted
from direct_cli.functions.catalogue import BUILTINS
from direct_cli.numerals import parse_number
from direct_cli.problem.model import UNKNOWN_FGLOBAL, Constraint, Problem
from direct_cli.problem.variables import Variables
from direct_cli.settings import finite, is_setting, one_of, optional

TOP_KEYS = ("name", "fglobal", "sense", *BOX_KEYS)
SECTIONS = ("variables", "objective", "constraints", "data", "direct")


def where_it_belongs(key: str) -> str:
    """Advice for a key that is right, but stands in the wrong place."""
    if key.lower() in TOP_KEYS:
        return " It belongs at the top of the problem file, before any section"
    if key.lower() in OBJECTIVE_KEYS:
        return " It belongs under [objective] in the problem file"
    return " It belongs under [direct]" if is_setting(key) else ""


def read_problem(
    document: Document,
    path: Path,
    given_data: Sequence[Entry],
    needs_objective: bool,
    faults: Faults,
    notes: list[str],
) -> Problem:
    """After a fault the result holds stand-ins, and only serves to find more faults."""
    top, section = document.top, document.section("objective")
    document.allow_only(SECTIONS, faults)
    top.allow_only(TOP_KEYS, faults, where_it_belongs)
    section.allow_only(OBJECTIVE_KEYS, faults, where_it_belongs)
    variables, counted = read_variables(document, faults)
    outputs, rules = _outputs(section, variables, faults)
    rules += document.section("constraints").entries
    kind = kind_of(section, faults)
    if kind is None and needs_objective:
        faults.add(f"there is no objective. Under [objective], give one of {', '.join(KINDS)}", section.place)
    mentioned = {name for rule in rules for name in re.findall(r"\w+", rule.text)}
    _check_given_data(given_data, document, kind, mentioned, faults)
    data = _data(document.section("data").entries, path.parent, (*variables.names, *outputs), faults)
    data |= _data(given_data, Path(), (*variables.names, *outputs), faults)
    objective = None
    if kind and counted and needs_objective:
        context = Context(section, path.parent, variables, outputs, data, mentioned, faults, notes)
        objective = read_objective(kind, context)
    return Problem(
        top.read("name", str, faults) or path.stem,
        variables,
        objective,
        outputs,
        _constraints(rules if counted else [], variables, outputs, data, faults),
        top.read("sense", _maximizes, faults, False),
        top.read("fglobal", optional(_fglobal), faults),
        data,
        path,
    )


def _maximizes(text: str) -> bool:
    return one_of("minimize", "maximize")(text.lower().replace("imise", "imize")) == "maximize"


def _fglobal(text: str) -> float | None:
    return None if -math.inf <= parse_number(text) <= UNKNOWN_FGLOBAL else finite(text)


def _outputs(section: Section, variables: Variables, faults: Faults) -> tuple[tuple[str, ...], list[Entry]]:
    """The names of the outputs, and the constraints that NOMAD's words imply."""
    if not speaks_nomad(section):
        return section.read("outputs", partial(read_outputs, variables=variables), faults, ("f",)), []
    names = section.read("outputs", read_nomad_outputs, faults, NomadOutputs()).names
    place = (section.get("outputs") or section).place
    with faults.at(place, "outputs"):
        read_outputs(" ".join(names), variables)
    return names, [Entry(name, f"{name} <= 0", place) for name in names[1:]]


def _data(entries: Sequence[Entry], folder: Path, taken: Sequence[str], faults: Faults) -> dict[str, Any]:
    data = {}
    for entry in entries:
        data[entry.key] = 1
        if entry.key in taken and entry.key != "f":
            faults.add(f"{quoted(entry.key)} is already a variable or an output. Rename one", entry.place)
        with faults.at(entry.place, entry.key):
            data[entry.key] = read_datum(entry.value, folder)
    return data


def _check_given_data(
    given: Sequence[Entry], document: Document, kind: Entry | None, mentioned: set[str], faults: Faults
) -> None:
    """A misspelt `--set data.NAME` must not pass unnoticed. Plugins check theirs by their signature."""
    known = {*mentioned, *(entry.key for entry in document.section("data").entries)}
    if kind and kind.key.lower() == "formula":
        known.update(re.findall(r"\w+", kind.text))
    elif kind and kind.key.lower() == "builtin" and kind.text.lower() in BUILTINS:
        known.update(BUILTINS[kind.text.lower()].data)
    else:
        return
    for entry in given:
        if entry.key not in known:
            faults.add(f"nothing uses the data {quoted(entry.key)}.{did_you_mean(entry.key, known)}", entry.place)


def _constraints(
    rules: Sequence[Entry],
    variables: Variables,
    outputs: Sequence[str],
    data: Mapping[str, Any],
    faults: Faults,
) -> tuple[Constraint, ...]:
    if not rules:
        return ()
    from direct_cli.problem.constraints import parse_constraint

    constraints: dict[str, Constraint] = {}
    for rule in rules:
        if rule.key in constraints:
            faults.add(f"{quoted(rule.key)} is already a constraint, from `outputs`. Rename it", rule.place)
        elif rule.key.endswith(("<", ">")) or rule.value.startswith("="):
            faults.add("a constraint needs a name first, as in `light = mass <= 5`", rule.place)
        else:
            with faults.at(rule.place, f"constraint {rule.key}"):
                constraints[rule.key] = parse_constraint(rule.key, rule.text, variables.names, outputs, data)
    return tuple(constraints.values())
