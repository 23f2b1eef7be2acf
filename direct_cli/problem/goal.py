"""A goal: the objective as a formula or a function of the outputs."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.errors import Infeasible, InputError
from direct_cli.problem.arithmetic.names import Names
from direct_cli.problem.arithmetic.parser import parse
from direct_cli.problem.arithmetic.pieces import pieces_of
from direct_cli.problem.model import Goal
from direct_cli.problem.outputs import columns_by_name, is_vector


def parse_goal(text: str, names: Names) -> Goal:
    expression = parse(text, names)
    if expression.width > 1:
        raise InputError("its value is a vector. Make one number of it, as with sum(…)")
    if not expression.uses_outputs:
        raise InputError(f"it names no output. Use one of {', '.join(list(names.outputs)[:20])}")
    return Goal(text, partial(pieces_of, expression))


def goal_from_function(function: Callable[[dict[str, Any]], float], outputs: Sequence[str]) -> Goal:
    """`function` takes the mapping of one point's outputs, in which a vector is an array."""
    places = {name: at if is_vector(name, outputs) else at.start for name, at in columns_by_name(outputs).items()}

    def pieces(points: Floats, values: Floats, sign: float) -> Floats:
        goals = np.full((len(values), 1), np.nan)
        for row in np.flatnonzero(np.isfinite(values).all(axis=1)):
            own = values[row].copy()
            try:
                goals[row] = function({name: own[at] for name, at in places.items()})
            except (ArithmeticError, ValueError, Infeasible):  # as from math.log, also on outputs that a model imagines
                continue
        return sign * goals

    return Goal(getattr(function, "__name__", "goal"), pieces)
