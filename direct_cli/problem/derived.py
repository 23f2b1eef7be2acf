"""Derived values: named formulas, which may use each other in any order."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from direct_cli.errors import Faults, InputError, Place, quoted
from direct_cli.problem.arithmetic.names import Names
from direct_cli.problem.arithmetic.parser import names_in, parse
from direct_cli.problem.model import Derived


def define_derived(given: Mapping[str, tuple[str, Place | None]], names: Names, faults: Faults) -> tuple[Derived, ...]:
    """Parse the derived values and add them to `names`. `given` has each one's formula and where it stands."""
    texts = {}
    for name, (text, place) in given.items():
        with faults.at(place):
            if names_in(name) != [name] or name == "f":
                raise InputError(f"{quoted(name)} cannot be the name of a derived value. Use letters, digits and _")
            if name in names:
                raise InputError(f"{quoted(name)} is already a variable, an output or data. Rename one")
            texts[name] = text
    names.faulty.update(texts)
    for name in _in_order(texts, {name: place for name, (_, place) in given.items()}, faults):
        with faults.at(given[name][1], name):
            names.derived[name] = parse(texts[name], names)
            names.faulty.remove(name)
    defined = ((name, names.derived[name]) for name in texts if name in names.derived)
    return tuple(Derived(name, texts[name], expression, expression.uses_outputs) for name, expression in defined)


def _in_order(texts: Mapping[str, str], places: Mapping[str, Place | None], faults: Faults) -> list[str]:
    """The names, each after those that it uses. The members of a circle are reported and left out."""
    uses = {name: [used for used in names_in(text) if used in texts] for name, text in texts.items()}
    while True:
        try:
            return [name for name in TopologicalSorter(uses).static_order() if name in uses]
        except CycleError as error:
            circle = error.args[1][::-1]
            faults.add(f"{circle[0]} is defined in a circle: {' needs '.join(circle)}", places[circle[0]])
            uses = {name: used for name, used in uses.items() if name not in circle}


def with_all_used(names: Iterable[str], derived: Iterable[Derived]) -> set[str]:
    """These names, and all that the derived values among them use in turn."""
    texts = {each.name: each.text for each in derived}
    found, waiting = set(), list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += names_in(texts.get(name, ""))
    return found
