"""Builds a Problem from the parsed sections of its file."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from direct_cli.config.sections.context import ObjectiveContext
from direct_cli.config.sections.data import read_datum
from direct_cli.config.sections.infinite_data import refuse_infinite_data
from direct_cli.config.sections.objective import KINDS, OBJECTIVE_KEYS, definition_of, kind_of, read_objective
from direct_cli.config.sections.variables import BOX_KEYS, check_name, read_variables
from direct_cli.config.syntax.document import Document, Entry, Section
from direct_cli.errors import Faults, InputError, did_you_mean, quoted
from direct_cli.functions.catalogue import BUILTINS
from direct_cli.problem.arithmetic.parser import Names, names_in
from direct_cli.problem.formulas import constraint_from_text, define_derived, parse_goal, with_equalities
from direct_cli.problem.model import NO_OBJECTIVE, UNKNOWN_FGLOBAL, Constraint, Problem
from direct_cli.problem.outputs import checked_outputs
from direct_cli.problem.variables.collection import Variables
from direct_cli.settings import is_setting
from direct_cli.text.numbers import parse_number, without_brackets
from direct_cli.values import finite, one_of, optional

TOP_KEYS = ("name", "fglobal", "sense", *BOX_KEYS)
SECTIONS = ("variables", "objective", "outputs", "derived", "constraints", "data", "direct")


def where_it_belongs(key: str) -> str:
    """Advice for a key that is right, but stands in the wrong place."""
    if key.lower() in TOP_KEYS:
        return " It belongs at the top of the problem file, before any section"
    if key.lower() in OBJECTIVE_KEYS:
        return " It belongs under [objective] in the problem file"
    return " It belongs under [direct]" if is_setting(key) else ""


def read_problem(document: Document, path: Path, needs_objective: bool, faults: Faults) -> Problem:
    """The problem that a document describes.

    Faults are added to `faults`. The result then has stand-in values, and serves only to find further faults.
    """
    top, section = document.top, document.section("objective")
    document.allow_only(SECTIONS, faults)
    top.allow_only(TOP_KEYS, faults, where_it_belongs)
    section.allow_only(OBJECTIVE_KEYS, faults, where_it_belongs)
    variables, is_sized = read_variables(document, faults)
    before = len(faults.found)
    outputs, rules = _outputs(document, variables, faults)
    is_sized &= len(faults.found) == before
    rules += document.section("constraints").entries
    kind, goal, derived = kind_of(section, faults), section.get("goal"), document.section("derived").entries
    if kind is None and needs_objective:
        faults.add(f"there is no objective. Under [objective], give one of {', '.join(KINDS)}", section.place)
    mentioned = {name for entry in (*rules, *derived, goal) if entry for name in names_in(entry.text)}
    _check_given_data(document, kind, mentioned, faults)
    data: dict[str, Any] = {}
    names = Names(variables, outputs, data)
    _add_data(document.section("data").entries, path.parent, data, names, faults)
    _add_data(document.given_data, Path(), data, names, faults)
    problem = Problem(
        top.read("name", str, faults) or path.stem,
        variables,
        outputs=outputs,
        maximize=top.read("sense", _maximizes, faults, False),
        fglobal=top.read("fglobal", optional(_fglobal), faults),
        data=data,
        path=path,
    )
    if not is_sized:  # without the number of variables and outputs, formulas would only give false faults
        return problem
    defined = define_derived({entry.key: (entry.text, entry.place) for entry in derived}, names, faults)
    formula = kind if kind and kind.key.lower() == "formula" else None
    refuse_infinite_data(goal or formula, document, names, defined, path.parent, faults)
    context = ObjectiveContext(document, path.parent, names, defined, outputs, mentioned, faults)
    objective = read_objective(kind, context) if kind and needs_objective else None
    return replace(
        problem,
        variables=names.variables,  # a command's formats may have changed them
        objective=objective,
        goal=section.read("goal", partial(parse_goal, names=names), faults),
        constraints=with_equalities(_constraints(rules, names, faults), variables, len(outputs)),
        derived=defined,
        unloaded=NO_OBJECTIVE if objective else definition_of(kind, context),
    )


def _maximizes(text: str) -> bool:
    return one_of("minimize", "maximize")(text.lower().replace("imise", "imize")) == "maximize"


def _fglobal(text: str) -> float | None:
    return None if -math.inf <= parse_number(text) <= UNKNOWN_FGLOBAL else finite(text)


def _add_data(entries: Sequence[Entry], folder: Path, data: dict[str, Any], names: Names, faults: Faults) -> None:
    for entry in entries:
        if entry.key in (*names.variables.names, *names.outputs) and entry.key != "f":
            faults.add(f"{quoted(entry.key)} is already a variable or an output. Rename one", entry.place)
        data[entry.key] = 1  # a stand-in, which stays if the value has a fault
        names.faulty.add(entry.key)
        with faults.at(entry.place, entry.key):
            data[entry.key] = read_datum(entry.value, folder)
            names.faulty.remove(entry.key)


def _check_given_data(document: Document, kind: Entry | None, mentioned: set[str], faults: Faults) -> None:
    """Refuse a `--set data.NAME` that nothing uses, as likely misspelt. A plugin's data is checked by its signature."""
    known = {*mentioned, *(entry.key for entry in document.section("data").entries)}
    if kind and kind.key.lower() == "formula":
        known.update(names_in(kind.text))
    elif kind and kind.key.lower() == "builtin" and kind.text.lower() in BUILTINS:
        known.update(BUILTINS[kind.text.lower()].data)
    else:
        return
    for entry in document.given_data:
        if entry.key not in known:
            faults.add(f"nothing uses the data {quoted(entry.key)}.{did_you_mean(entry.key, known)}", entry.place)


def _constraints(rules: Sequence[Entry], names: Names, faults: Faults) -> list[Constraint]:
    constraints: dict[str, Constraint] = {}
    for rule in rules:
        if rule.key in constraints:
            faults.add(f"{quoted(rule.key)} is already a constraint, from `outputs`. Rename it", rule.place)
        elif rule.key.endswith(("<", ">")) or rule.value.startswith("="):
            faults.add("a constraint needs a name first, as in `light = mass <= 5`", rule.place)
        else:
            with faults.at(rule.place, f"constraint {rule.key}"):
                constraints[rule.key] = constraint_from_text(rule.key, rule.text, names)
    return list(constraints.values())


def _outputs(document: Document, variables: Variables, faults: Faults) -> tuple[tuple[str, ...], list[Entry]]:
    """A name for each value, and the constraints that NOMAD's words imply."""
    objective, section = document.section("objective"), document.section("outputs")
    listed, goal = objective.get("outputs"), objective.get("goal")
    place = (listed or goal or objective).place
    if section.entries:
        return _outputs_of_section(section, variables, goal is not None, faults), []
    names, rules = ["f"], []
    if (protocol := objective.get("protocol")) and protocol.text.lower() == "nomad":
        from direct_cli.config.program.protocols import read_nomad_outputs

        if answer := objective.read("outputs", read_nomad_outputs, faults):
            names += [f"c{number}" for number in range(1, len(answer.used))]
        rules = [Entry(name, f"{name} <= 0", place) for name in names[1:]]
    elif listed:
        names = without_brackets(listed.text).replace(",", " ").split()
    with faults.at(place, "outputs"):
        for position, name in enumerate(names):
            _check_output_name(name, position, goal is not None)
        return checked_outputs(names, variables.names, goal is not None), rules
    return ("f",), []


def _outputs_of_section(section: Section, variables: Variables, has_goal: bool, faults: Faults) -> tuple[str, ...]:
    outputs: tuple[str, ...] = ()
    for position, entry in enumerate(section.entries):
        with faults.at(entry.place):
            _check_output_name(entry.key, position, has_goal)
            taken = [*variables.names, *(other.key.partition("[")[0] for other in section.entries[:position])]
            outputs += checked_outputs([entry.key], taken, has_goal or position > 0)
    return outputs or ("f",)


def _check_output_name(name: str, position: int, has_goal: bool) -> None:
    if name == "f" and has_goal:
        raise InputError("the goal's value is called f. Give the outputs other names, as in `outputs = mass, stress`")
    if (position, name) != (0, "f"):
        check_name(name)
