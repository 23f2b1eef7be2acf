"""A problem from the arguments of `minimize` or `Search`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.errors import Faults, InputError, quoted
from direct_cli.problem.constraints import parse_constraint
from direct_cli.problem.goal import goal_from_function, parse_goal
from direct_cli.problem.model import UNKNOWN_FGLOBAL, Constraint, Problem
from direct_cli.problem.outputs import expanded
from direct_cli.problem.variables import MOST_VARIABLES, Variable, Variables
from direct_cli.settings import finite, one_of


def problem_from_arguments(
    bounds: Any,
    *,
    sense: str = "minimize",
    fglobal: float | None = None,
    outputs: Iterable[str] = ("f",),
    constraints: Any = (),
    goal: Any = None,
    data: Mapping[str, Any] = {},
    **others: Any,
) -> tuple[Problem, dict[str, Any]]:
    """The problem, without an objective, and the keywords that are not about it."""
    variables = _variables(bounds)
    names = expanded(outputs.replace(",", " ").split() if isinstance(outputs, str) else outputs)
    data = {key: np.asarray(value).tolist() for key, value in data.items()}
    faults = Faults()
    if not names or len({*names, *variables.names}) < len(names) + len(variables):
        faults.add("outputs: give one name or more, different from each other and from the variables")
    with faults.at(None, "sense"):
        sense = one_of("minimize", "maximize")(sense)
    with faults.at(None, "fglobal"):
        unknown = fglobal is None or fglobal == -np.inf or finite(fglobal) <= UNKNOWN_FGLOBAL
        fglobal = None if unknown else finite(fglobal)
    stated = []
    for name, rule in _named(constraints).items():
        with faults.at(None, f"constraint {name}"):
            stated.append(_constraint(name, rule, variables, names, data))
    with faults.at(None, "goal"):
        if callable(goal):
            goal = goal_from_function(goal, names)
        elif goal is not None:
            goal = parse_goal(str(goal), variables.names, names, data)
    faults.raise_any()
    return Problem("", variables, None, names, tuple(stated), sense == "maximize", fglobal, data, goal=goal), others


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
    kind = words.pop().lower() if words and isinstance(words[-1], str) else "real"
    try:
        numbers = [finite(word) for word in words]
    except InputError as error:
        raise InputError(f"variable {name}: {error}") from None
    return Variable.checked(name, numbers, kind)


def _named(constraints: Any) -> Mapping[str, Any]:
    if isinstance(constraints, Mapping):
        return constraints
    single = isinstance(constraints, str) or not isinstance(constraints, Iterable)
    return {f"c{number}": rule for number, rule in enumerate([constraints] if single else constraints, 1)}


def _constraint(
    name: str, rule: Any, variables: Variables, outputs: tuple[str, ...], data: Mapping[str, Any]
) -> Constraint:
    if isinstance(rule, str):
        return parse_constraint(name, rule, variables.names, outputs, data)
    if callable(rule):
        return Constraint(name, f"{name}(x) <= 0", _by_row(rule), _by_row(rule))
    raise InputError(f"{quoted(rule)} is neither text, such as 'x1 + x2 <= 1', nor a function")


def _by_row(rule: Callable[[Floats], float]) -> Callable[[Floats, Floats], Floats]:
    return lambda points, outputs: np.array([rule(point) for point in points.copy()], float).reshape(len(points), -1)
