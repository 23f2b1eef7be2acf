"""A formula with kinks as the greatest of several smooth ones, so that a solver can follow each of them.

`max(abs(a), b) - 200` is the greatest of `a - 200`, `-a - 200` and `b - 200`.
"""

from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.problem.arithmetic.expression import Expression
from direct_cli.problem.arithmetic.operations import OF_SEVERAL, OPERATORS, REDUCTIONS, Operation

GREATEST, SMOOTH, LEAST = 1, 0, -1
_PICKING = {table[name]: side for table in (OF_SEVERAL, REDUCTIONS) for name, side in (("max", 1), ("min", -1))}
_REDUCING = {REDUCTIONS["max"], REDUCTIONS["min"]}
_SCALING = {OPERATORS["*"], OPERATORS["/"]}


class _Pieces(NamedTuple):
    values: Floats  # (pieces, m, width)
    side: int = SMOOTH  # which of the pieces is the value
    sign: float = 0.0  # of a constant whose elements all have one sign

    def whole(self) -> Floats:
        if self.side == SMOOTH:
            return self.values[0]
        return self.values.max(axis=0) if self.side == GREATEST else self.values.min(axis=0)

    def towards(self, side: int) -> Floats:
        return self.values if self.side == side else self.whole()[None]


def pieces_of(expression: Expression, points: Floats, outputs: Floats, sign: float = 1.0) -> Floats:
    """(m, k) values whose greatest in each row is the greatest element of `sign` times the expression."""
    if not any(step.operation is np.abs or step.operation in _PICKING for step in expression.steps):
        return sign * expression(points, outputs)
    stack: list[_Pieces] = []
    for operation, arguments, constant_sign in expression.steps:
        if arguments:
            stack[-arguments:] = [_apply(operation, stack[-arguments:], len(points))]
        else:
            stack.append(_Pieces(operation(points, outputs)[None], SMOOTH, constant_sign))
    return sign * stack[0].towards(int(sign)).transpose(1, 0, 2).reshape(len(points), -1)


def _apply(operation: Operation, arguments: list[_Pieces], rows: int) -> _Pieces:
    first, last = arguments[0], arguments[-1]
    if operation is np.abs:
        return _Pieces(np.stack((first.whole(), -first.whole())), GREATEST)
    if operation in _PICKING:
        side = _PICKING[operation]
        parts = [argument.towards(side) for argument in arguments]
        if operation in _REDUCING:
            parts = [part.transpose(0, 2, 1).reshape(-1, part.shape[1], 1) for part in parts]
        width = max(part.shape[2] for part in parts)
        return _Pieces(np.concatenate([np.broadcast_to(part, (len(part), rows, width)) for part in parts]), side)
    if operation is np.negative:
        return _Pieces(-first.values, -first.side)
    if len(arguments) == 2 and (first.side == SMOOTH) != (last.side == SMOOTH):
        side = SMOOTH
        if operation is np.add:
            side = first.side + last.side
        elif operation is np.subtract:
            side = first.side - last.side
        elif operation in _SCALING:
            side = int(first.side * last.sign + (last.side * first.sign if operation is np.multiply else 0))
        if side:
            return _Pieces(operation(first.values, last.values), side)
    return _Pieces(operation(*(argument.whole() for argument in arguments))[None])
