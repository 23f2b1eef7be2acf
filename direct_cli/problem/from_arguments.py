"""A problem from the arguments of `minimize` or `Search`."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from direct_cli.errors import Faults, InputError, about, quoted
from direct_cli.problem.arithmetic.parser import Names
from direct_cli.problem.formulas import (
    constraint_from_function,
    constraint_from_text,
    define_derived,
    goal_from_function,
    parse_goal,
    with_equalities,
)
from direct_cli.problem.model import UNKNOWN_FGLOBAL, Constraint, Problem
from direct_cli.problem.outputs import checked_outputs, columns_by_name
from direct_cli.problem.variables.collection import MOST_VARIABLES, Variable, Variables
from direct_cli.text.numbers import read_number
from direct_cli.values import finite, one_of


def problem_from_arguments(
    bounds: Any,
    *,
    sense: str = "minimize",
    fglobal: float | None = None,
    outputs: Iterable[str] = ("f",),
    constraints: Any = (),
    goal: Any = None,
    data: Mapping[str, Any] | None = None,
    derived: Mapping[str, str] | None = None,
    **others: Any,
) -> tuple[Problem, dict[str, Any]]:
    """The problem, without an objective, and the keywords that are not about it."""
    variables, faults = _variables(bounds), Faults()
    with faults.at(None, "outputs"):
        listed = outputs.replace(",", " ").split() if isinstance(outputs, str) else map(str, outputs)
        outputs = checked_outputs(listed, variables.names, goal is not None)
    faults.raise_any()
    outputs = tuple(outputs)
    data = _data(data, {*variables.names, *columns_by_name(outputs)}, faults)
    names = Names(variables, outputs, data)
    texts = {str(name): (str(text), None) for name, text in _mapping("derived", derived).items()}
    defined = define_derived(texts, names, faults)
    with faults.at(None, "sense"):
        sense = one_of("minimize", "maximize")(sense)
    with faults.at(None, "fglobal"):
        unknown = fglobal is None or fglobal == -np.inf or finite(fglobal) <= UNKNOWN_FGLOBAL
        fglobal = None if unknown else finite(fglobal)
    stated = []
    for name, rule in _named(constraints).items():
        with faults.at(None, f"constraint {name}"):
            stated.append(_constraint(name, rule, variables, names))
    with faults.at(None, "goal"):
        if callable(goal):
            goal = goal_from_function(goal, outputs)
        elif goal is not None:
            goal = parse_goal(str(goal), names)
    faults.raise_any()
    limits = with_equalities(stated, variables, len(outputs))
    maximize = sense == "maximize"
    return Problem("", variables, None, outputs, limits, maximize, fglobal, data, goal=goal, derived=defined), others


def _mapping(keyword: str, given: Any) -> Mapping[str, Any]:
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"{keyword} must be a mapping by name, not {quoted(given)}")
    return {} if given is None else given


def _data(given: Any, taken: set[str], faults: Faults) -> dict[str, Any]:
    data = {}
    for key, value in _mapping("data", given).items():
        if key in taken:
            faults.add(f"data: {quoted(key)} is already a variable or an output. Rename one")
        # A masked value becomes None, which a formula refuses as a gap.
        data[str(key)] = np.ma.asarray(value, object).tolist()
    return data


def _variables(bounds: Any) -> Variables:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = zip(*np.broadcast_arrays(np.atleast_1d(bounds.lb), np.atleast_1d(bounds.ub)), strict=True)
    if isinstance(bounds, str) or not isinstance(bounds, Iterable):
        raise InputError(f"bounds must be a sequence of (lower, upper) pairs, not {quoted(bounds)}")
    items = bounds if isinstance(bounds, Mapping) else {f"x{i}": item for i, item in enumerate(bounds, 1)}
    if not 0 < len(items) <= MOST_VARIABLES:
        raise InputError(f"bounds must give 1 to {MOST_VARIABLES} variables, not {len(items)}")
    if not isinstance(bounds, Mapping) and all(map(np.isscalar, items.values())):
        raise InputError("bounds must be a sequence of (lower, upper) pairs, such as [(0, 1)], not of numbers")
    faults, variables = Faults(), []
    for name, item in items.items():
        with faults.at(None):
            variables.append(_variable(str(name), item))
    faults.raise_any()
    return Variables(variables)


def _variable(name: str, item: Any) -> Variable:
    words = [item] if isinstance(item, str) or not isinstance(item, Iterable) else list(item)
    if len(words) > 2 and isinstance(words[-2], str) and words[-2].lower() == "step" and words[-1] != "choice":
        words[-2:] = [f"step {words[-1]}"]
    kind, _, step = (words.pop().lower() if words and isinstance(words[-1], str) else "real").partition(" ")
    if kind == "choice" and any(isinstance(word, str) and read_number(word) is None for word in words):
        if not all(isinstance(word, str) for word in words):
            raise InputError(f"variable {name}: its choices must be all numbers or all strings")
        return Variable.named(name, list(map(str, words)))
    with about(f"variable {name}"):
        numbers, size = [finite(word) for word in words], finite(step or 0)
    return Variable.checked(name, numbers, kind if kind == "step" else f"{kind} {step}".strip(), size)


def _named(constraints: Any) -> Mapping[str, Any]:
    if isinstance(constraints, Mapping):
        return constraints
    single = isinstance(constraints, str) or not isinstance(constraints, Iterable)
    return {f"c{number}": rule for number, rule in enumerate([constraints] if single else constraints, 1)}


def _constraint(name: str, rule: Any, variables: Variables, names: Names) -> Constraint:
    if isinstance(rule, str):
        return constraint_from_text(name, rule, names)
    if callable(rule):
        return constraint_from_function(name, rule, variables)
    raise InputError(f"{quoted(rule)} is neither text, such as 'x1 + x2 <= 1', nor a function")
