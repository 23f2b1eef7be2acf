"""A formula as a flat list of array operations, so that running it can neither recurse nor loop."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.errors import InputError, did_you_mean, quoted
from direct_cli.problem.arithmetic.operations import Operation
from direct_cli.problem.outputs import columns_by_name


class Step(NamedTuple):
    """Takes so many values off the stack and puts one back. With none, it reads the points and outputs."""

    operation: Operation
    arguments: int
    sign: float = 0.0  # of a constant whose elements all have one sign


@dataclass
class Expression:
    steps: list[Step]
    width: int = 1  # above 1 for a vector
    constant: "Floats | None" = None  # the (1, width) value, where it is the same at every point
    uses_outputs: bool = False

    @classmethod
    def of(cls, numbers: Any) -> "Expression":
        value = np.array(numbers, float).reshape(1, -1)
        sign = float((value > 0).all()) - float((value < 0).all())
        return cls([Step(lambda points, outputs: value, 0, sign)], value.shape[1], value)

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
    """Combine expressions, using them up. With no `width`, the operation works element by element."""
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
    steps.append(Step(operation, len(arguments)))
    return Expression(steps, width, None, any(argument.uses_outputs for argument in arguments))


class Names:
    """What a formula can name. The user's names shadow ours."""

    def __init__(self, variables: Sequence[str], outputs: Sequence[str], data: Mapping[str, Any]) -> None:
        self._variables = {name: column for column, name in enumerate(variables)}
        self._outputs = columns_by_name(outputs)
        self._n = n = len(variables)
        self._ours = {"pi": math.pi, "e": math.e, "n": n, "i": range(1, n + 1)}
        self._data = data

    def look_up(self, name: str) -> Expression:
        if (variable := self._variables.get(name)) is not None:
            return Expression([Step(lambda points, outputs: points[:, variable : variable + 1], 0)])
        if (output := self._outputs.get(name)) is not None:
            return Expression(
                [Step(lambda points, outputs: outputs[:, output], 0)], output.stop - output.start, None, True
            )
        if name in self._data:
            return self._datum(name)
        if name == "x":
            return Expression([Step(lambda points, outputs: points, 0)], self._n)
        if name in self._ours:
            return Expression.of(self._ours[name])
        known = [*self._variables, *self._outputs, *self._data, "pi"]
        hint = did_you_mean(name, known) or " It is no variable, output or [data] key"
        raise InputError(f"unknown name {quoted(name)}.{hint}")

    def _datum(self, name: str) -> Expression:
        value = self._data[name]
        items = value if isinstance(value, list) else [value]
        if not items or not all(isinstance(item, int | float) for item in items):
            raise InputError(f"the data {name} is {quoted(value)}, which is no number or list of numbers")
        return Expression.of(items)
