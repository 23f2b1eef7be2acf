"""A stated constraint from its text."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.errors import InputError
from direct_cli.problem.arithmetic.expression import Names, apply
from direct_cli.problem.arithmetic.parser import Parser
from direct_cli.problem.model import Constraint

_RELATIONS = ("<=", ">=", "==")


def parse_constraint(
    name: str, text: str, variables: Sequence[str], outputs: Sequence[str], data: Mapping[str, Any]
) -> Constraint:
    parser = Parser(text, Names(variables, outputs, data))
    left = parser.expression()
    relation = parser.take(*_RELATIONS)
    if relation is None:
        if not parser.take("<", ">", "=", "!="):
            parser.finish()
        raise InputError("compare two sides with <=, >= or ==")
    right = parser.expression()
    if parser.take(*_RELATIONS):
        raise InputError("it makes two comparisons. Write them as two constraints")
    parser.finish()
    excess = apply(np.subtract, [right, left] if relation == ">=" else [left, right])
    if excess.width > 1:
        if relation == "==":
            raise InputError("it compares vectors with ==. Write one equality for each element")
        excess = apply(_joint_excess, [excess], width=1)
    return Constraint(name, text, lambda x, y: excess(x, y)[:, 0], relation == "==", excess.uses_outputs)


def _joint_excess(excesses: Floats) -> Floats:
    """For an inequality on each element: the summed violation, or with none, the least slack."""
    worst = excesses.max(axis=1, keepdims=True)
    return np.where(worst > 0, np.maximum(excesses, 0).sum(axis=1, keepdims=True), worst)
