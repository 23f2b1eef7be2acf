"""A formula as a flat list of array operations, so that running it can neither recurse nor loop.

`pieces_of` runs the same list, but keeps the smooth pieces of `max`, `min` and `abs` apart, so that a solver can follow
each. `max(abs(a), b) - 200` is the greatest of `a - 200`, `-a - 200` and `b - 200`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.errors import InputError
from direct_cli.problem.arithmetic.operations import OF_SEVERAL, OPERATORS, REDUCTIONS, Operation
from direct_cli.problem.variables.variable import Variable

MOST_STEPS = 200_000
# A value is the greatest of its pieces, its only piece, or the least of them.
GREATEST, SMOOTH, LEAST = 1, 0, -1
_PICKING = {
    table[name]: side for table in (OF_SEVERAL, REDUCTIONS) for name, side in (("max", GREATEST), ("min", LEAST))
}
_REDUCING = {REDUCTIONS["max"], REDUCTIONS["min"]}
_SCALING = {OPERATORS["*"], OPERATORS["/"]}


class Instruction(NamedTuple):
    """One operation, which replaces values on a stack by its result. If it takes none, it reads the points."""

    operation: Operation
    arguments: int
    sign: float = 0.0  # of a constant whose elements all have one sign


@dataclass
class Expression:
    steps: list[Instruction]
    width: int = 1  # above 1 for a vector
    constant: "Floats | None" = None  # the (1, width) value, where it is the same at every point
    uses_outputs: bool = False
    variable: Variable | None = None  # where the expression is one variable and nothing else

    @classmethod
    def of(cls, numbers: Any) -> "Expression":
        value = np.array(numbers, float).reshape(1, -1)
        sign = float((value > 0).all()) - float((value < 0).all())
        return cls([Instruction(lambda points, outputs: value, 0, sign)], value.shape[1], value)

    def copy(self) -> "Expression":
        """A copy to pass to `apply`, which changes the expressions that it is given."""
        return replace(self, steps=list(self.steps))

    def __call__(self, points: Floats, outputs: "Floats | None" = None) -> Floats:
        """(m, width) values. The caller silences numpy's warnings."""
        stack: list[Floats] = []
        for operation, arguments, _ in self.steps:
            if arguments:
                stack[-arguments:] = [operation(*stack[-arguments:])]
            else:
                stack.append(operation(points, outputs))
        return stack[0] if self.constant is None else stack[0].repeat(len(points), axis=0)


def apply(operation: Operation, arguments: Sequence[Expression], width: int | None = None) -> Expression:
    """Combine expressions, reusing their lists of steps. With no `width`, the operation works element by element."""
    if width is None:
        lengths = sorted({argument.width for argument in arguments} - {1})
        if len(lengths) > 1:
            raise InputError(f"it combines vectors of {lengths[0]} and {lengths[1]} elements")
        width = max(lengths, default=1)
    if all(argument.constant is not None for argument in arguments):
        with np.errstate(all="ignore"):
            return Expression.of(operation(*(argument.constant for argument in arguments)))
    steps = arguments[0].steps
    for argument in arguments[1:]:
        steps += argument.steps
    if len(steps) > MOST_STEPS:
        raise InputError(f"with its derived values written out, it has more than {MOST_STEPS:,} operations")
    steps.append(Instruction(operation, len(arguments)))
    return Expression(steps, width, None, any(argument.uses_outputs for argument in arguments))


class _Pieces(NamedTuple):
    values: Floats  # (pieces, m, width)
    side: int = SMOOTH  # which of the pieces is the value
    sign: float = 0.0  # of a constant whose elements all have one sign

    def whole(self) -> Floats:
        if self.side == SMOOTH:
            return self.values[0]
        return self.values.max(axis=0) if self.side == GREATEST else self.values.min(axis=0)

    def towards(self, side: int) -> Floats:
        """Pieces of which the value is the greatest or the least, as `side` says."""
        return self.values if self.side == side else self.whole()[None]


def pieces_of(expression: Expression, points: Floats, outputs: Floats, sign: float = 1.0) -> Floats:
    """(m, k) values whose greatest in each row is the greatest element of `sign` times the expression."""
    if not any(step.operation is np.abs or step.operation in _PICKING for step in expression.steps):
        return sign * expression(points, outputs)
    stack: list[_Pieces] = []
    for operation, arguments, constant_sign in expression.steps:
        if arguments:
            stack[-arguments:] = [_apply_to_pieces(operation, stack[-arguments:], len(points))]
        else:
            stack.append(_Pieces(operation(points, outputs)[None], SMOOTH, constant_sign))
    return sign * stack[0].towards(int(sign)).transpose(1, 0, 2).reshape(len(points), -1)


def _apply_to_pieces(operation: Operation, arguments: list[_Pieces], rows: int) -> _Pieces:
    """An operation keeps the pieces apart if it is monotonic in them. Any other acts on the whole value."""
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
