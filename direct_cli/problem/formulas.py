"""The derived values, the goal and the stated constraints, from their text or from Python functions."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.errors import Faults, Infeasible, InputError, ObjectiveError, Place, quoted
from direct_cli.problem.arithmetic.expression import Expression, apply, pieces_of
from direct_cli.problem.arithmetic.parser import Names, Parser, names_in, parse
from direct_cli.problem.model import Constraint, Derived, Goal, Sides
from direct_cli.problem.outputs import columns_by_name, is_vector
from direct_cli.problem.variables.collection import Variables

_RELATIONS = ("<=", ">=", "==")
_PROBES = 32  # points at which two constraints are compared


def constraint_from_text(name: str, text: str, names: Names) -> Constraint:
    """A constraint from `a <= b`, `a >= b`, `a == b` or `a <= b <= c`. Any side may be a vector."""
    terms, relations = _comparison(text, names)
    # What is limited is the middle of three sides, or the left of two unless that is a constant.
    at = int(len(terms) == 3 or (terms[0].constant is not None and terms[1].constant is None))
    value, before, after = terms[at], terms[0] if at else None, terms[at + 1] if at + 1 < len(terms) else None
    lower, upper = (after, before) if relations[0] == ">=" else (before, after)
    subject = re.split("[<>=]=|[≤≥]", text)[at].strip()
    uses_outputs = any(term.uses_outputs for term in terms)
    width = apply(lambda *sides: sides[0], [term.copy() for term in terms]).width
    is_equality = relations[0] == "==" or (len(terms) == 3 and _are_equal_constants(terms[0], terms[2]))
    if is_equality:
        lower = upper = before or after

    def sides(points: Floats, outputs: Floats) -> Sides:
        with np.errstate(all="ignore"):
            low, high = lower(points, outputs) if lower else -np.inf, upper(points, outputs) if upper else np.inf
            return Sides(*(np.broadcast_to(side, (len(points), width)) for side in (value(points, outputs), low, high)))

    if is_equality:
        difference = _minus(terms[0], terms[1], width)
        return Constraint(name, text, difference, difference, sides, subject, True, uses_outputs)
    least, most = (term.constant if term else None for term in (lower, upper))
    if least is not None and most is not None and (least > most).any():
        raise InputError("its lower limit is above its upper limit, so nothing can meet it")
    excesses = [_minus(a, b, width) for a, b in ((lower, value), (value, upper)) if a and b]
    elements, pieces = _joined(excesses), _joined([partial(pieces_of, excess) for excess in excesses])
    return Constraint(name, text, elements, pieces, sides, subject, False, uses_outputs)


def _comparison(text: str, names: Names) -> tuple[list[Expression], list[str]]:
    parser = Parser(text, names)
    terms, relations = [parser.expression()], []
    while relation := parser.take(*_RELATIONS):
        relations.append(relation)
        terms.append(parser.expression())
    if not parser.take("<", ">", "=", "!="):
        parser.finish()
        if relations[1:] and relations not in (["<="] * 2, [">="] * 2):
            raise InputError("its comparisons do not make a range. Write `low <= value <= high`, or two constraints")
        if relations:
            return terms, relations
    raise InputError("compare two sides with <=, >= or ==")


def _are_equal_constants(a: Expression, b: Expression) -> bool:
    return a.constant is not None and b.constant is not None and bool((a.constant == b.constant).all())


def _minus(a: Expression, b: Expression, width: int) -> Expression:
    difference = apply(np.subtract, [a.copy(), b.copy()])
    return difference if difference.width >= width else apply(np.add, [difference, Expression.of([0] * width)])


def _joined(parts: Sequence[Callable[[Floats, Floats], Floats]]) -> Callable[[Floats, Floats], Floats]:
    if len(parts) == 1:
        return parts[0]
    return lambda points, outputs: np.concatenate([part(points, outputs) for part in parts], axis=1)


def constraint_from_function(name: str, rule: Callable[[Any], Any], variables: Variables) -> Constraint:
    """The constraint `rule(x) <= 0`, where the rule gives a number or a vector."""
    lengths: list[int] = []

    def elements(points: Floats, outputs: Floats) -> Floats:
        rows = [np.ravel(answer) for answer in map(rule, variables.for_python(points))]
        lengths[:] = {*lengths, *map(len, rows)}
        if len(lengths) > 1 or 0 in lengths:
            counts = " and ".join(map(str, sorted(lengths)))
            raise ObjectiveError(f"the constraint {name} returned {counts} values. It must always return as many")
        try:
            return np.array(rows, float).reshape(len(points), lengths[0] if lengths else 1)
        except (TypeError, ValueError):
            raise ObjectiveError(f"the constraint {name} returned {quoted(rows[0])}, which is not a number") from None

    def sides(points: Floats, outputs: Floats) -> Sides:
        values = elements(points, outputs)
        return Sides(values, np.full_like(values, -np.inf), np.zeros_like(values))

    return Constraint(name, f"{name}(x) <= 0", elements, elements, sides, f"{name}(x)")


def with_equalities(constraints: Sequence[Constraint], variables: Variables, outputs: int) -> tuple[Constraint, ...]:
    """The constraints, with two opposite inequalities such as `a + b >= 1` and `a + b <= 1` made one equality.

    Formulas are compared by their values at random points, so that their spelling does not matter. Both keep
    their names, but only the first has pieces, since a solver cannot take the same equality twice.
    """
    result = list(constraints)
    # A Python function is left out, since the user's code must not run at these points.
    candidates = [at for at, each in enumerate(result) if not each.equality and each.text != f"{each.name}(x) <= 0"]
    if len(candidates) < 2:
        return tuple(result)
    random, space = np.random.default_rng(0), variables.space()
    points = variables.to_user(space.from_unit(random.random((_PROBES, space.n))), exact=False)
    random_outputs = np.exp(random.normal(0, 2, (_PROBES, outputs)))
    seen: dict[bytes, int] = {}
    for at in candidates:
        with np.errstate(all="ignore"):
            values = result[at].elements(points, random_outputs)
            known = np.isfinite(values)
            if known.sum() < _PROBES / 4 or np.ptp(values[known]) == 0:
                continue
            scaled = np.where(known, values / np.abs(values[known]).max(), 0).round(11)
        first = seen.pop((0.0 - scaled).tobytes(), None)
        if first is None:
            seen[(scaled + 0.0).tobytes()] = at
        else:
            result[first] = replace(result[first], equality=True, pieces=result[first].elements)
            result[at] = replace(result[at], equality=True, pieces=lambda points, outputs: points[:, :0])
    return tuple(result)


def parse_goal(text: str, names: Names) -> Goal:
    expression = parse(text, names)
    if expression.width > 1:
        raise InputError("its value is a vector. Make one number of it, as with sum(…)")
    if not expression.uses_outputs:
        raise InputError(f"it names no output. Use one of {', '.join(list(names.outputs)[:20])}")
    return Goal(text, partial(pieces_of, expression))


def goal_from_function(function: Callable[[dict[str, Any]], float], outputs: Sequence[str]) -> Goal:
    """A goal from a function of one point's outputs. It gets them by name, with a vector as an array."""
    places = {name: at if is_vector(name, outputs) else at.start for name, at in columns_by_name(outputs).items()}

    def pieces(points: Floats, values: Floats, sign: float) -> Floats:
        goals = np.full((len(values), 1), np.nan)
        for row in np.flatnonzero(np.isfinite(values).all(axis=1)):
            own = values[row].copy()
            try:
                goals[row] = function({name: own[at] for name, at in places.items()})
            except (ArithmeticError, ValueError, Infeasible):  # as from math.log, also on outputs that a model predicts
                continue
        return sign * goals

    return Goal(getattr(function, "__name__", "goal"), pieces)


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
