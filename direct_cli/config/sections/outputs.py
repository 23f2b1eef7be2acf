"""The names of the outputs, from `outputs` under [objective] or from the section [outputs]."""

from direct_cli.config.program.nomad import NomadOutputs, read_nomad_outputs, speaks_nomad
from direct_cli.config.sections.variables import check_name
from direct_cli.config.syntax.document import Document, Entry, Section
from direct_cli.errors import Faults, InputError
from direct_cli.problem.outputs import checked_outputs
from direct_cli.problem.variables.collection import Variables


def read_outputs(document: Document, variables: Variables, faults: Faults) -> tuple[tuple[str, ...], list[Entry]]:
    """A name for each value, and the constraints that NOMAD's words imply."""
    objective, section = document.section("objective"), document.section("outputs")
    listed, goal = objective.get("outputs"), objective.get("goal")
    place = (listed or goal or objective).place
    if section.entries:
        return _from_section(section, variables, goal is not None, faults), []
    names, rules = ["f"], []
    if speaks_nomad(objective):
        names = list(objective.read("outputs", read_nomad_outputs, faults, NomadOutputs()).names)
        rules = [Entry(name, f"{name} <= 0", place) for name in names[1:]]
    elif listed:
        bracketed = listed.text[:1] + listed.text[-1:] == "[]"
        names = (listed.text[1:-1] if bracketed else listed.text).replace(",", " ").split()
    with faults.at(place, "outputs"):
        for position, name in enumerate(names):
            _check(name, position, goal is not None)
        return checked_outputs(names, variables.names, goal is not None), rules
    return ("f",), []


def _from_section(section: Section, variables: Variables, has_goal: bool, faults: Faults) -> tuple[str, ...]:
    outputs: tuple[str, ...] = ()
    for position, entry in enumerate(section.entries):
        with faults.at(entry.place):
            _check(entry.key, position, has_goal)
            taken = [*variables.names, *(other.key.partition("[")[0] for other in section.entries[:position])]
            outputs += checked_outputs([entry.key], taken, has_goal or position > 0)
    return outputs or ("f",)


def _check(name: str, position: int, has_goal: bool) -> None:
    if name == "f" and has_goal:
        raise InputError("the goal's value is called f. Give the outputs other names, as in `outputs = mass, stress`")
    if (position, name) != (0, "f"):
        check_name(name)
