"""A stated constraint from its text."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from direct_cli.errors import InputError
from direct_cli.problem.arithmetic.expression import Names, apply
from direct_cli.problem.arithmetic.parser import Parser
from direct_cli.problem.arithmetic.pieces import pieces_of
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
    if relation != "==":
        return Constraint(name, text, excess, partial(pieces_of, excess), False, excess.uses_outputs)
    if excess.width > 1:
        raise InputError("it compares vectors with ==. Write one equality for each element")
    return Constraint(name, text, excess, excess, True, excess.uses_outputs)
