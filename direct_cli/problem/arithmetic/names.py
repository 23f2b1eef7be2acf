"""What a formula can name."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from direct_cli.errors import InputError, did_you_mean, quoted
from direct_cli.problem.arithmetic.expression import Expression, Instruction
from direct_cli.problem.outputs import columns_by_name
from direct_cli.problem.variables.collection import Variables
from direct_cli.text.numbers import read_number


class AlreadyReported(InputError):
    """A formula names something whose own fault has been reported, so there is nothing to add."""


class Names:
    """Variables, outputs, data and derived values. The user's names hide built-in ones, such as `pi`."""

    def __init__(self, variables: Variables, outputs: Sequence[str], data: Mapping[str, Any]) -> None:
        self.variables = variables
        self.outputs = columns_by_name(outputs)
        self.data = data
        self.derived: dict[str, Expression] = {}
        self.faulty: set[str] = set()  # names whose own definition has a fault
        self._columns = {name: column for column, name in enumerate(variables.names)}
        self._built_in = {"pi": math.pi, "e": math.e, "n": len(variables), "i": range(1, len(variables) + 1)}

    def __contains__(self, name: str) -> bool:
        """Whether the user has given this name to something."""
        return any(name in names for names in (self._columns, self.outputs, self.data, self.derived))

    def look_up(self, name: str) -> Expression:
        if name in self.faulty:
            raise AlreadyReported
        if (column := self._columns.get(name)) is not None:
            step = Instruction(lambda points, outputs: points[:, column : column + 1], 0)
            return Expression([step], variable=self.variables.all[column])
        if (columns := self.outputs.get(name)) is not None:
            step = Instruction(lambda points, outputs: outputs[:, columns], 0)
            return Expression([step], columns.stop - columns.start, uses_outputs=True)
        if name in self.derived:
            return self.derived[name].copy()
        if name in self.data:
            return Expression.of(_numbers(name, self.data[name]))
        if name == "x":
            return Expression([Instruction(lambda points, outputs: points, 0)], len(self.variables))
        if name in self._built_in:
            return Expression.of(self._built_in[name])
        raise InputError(f"unknown name {quoted(name)}.{self._hint(name)}")

    def _hint(self, name: str) -> str:
        for variable in self.variables:
            if name in variable.labels:
                return f" In a formula, that choice of {variable.name} is its position, {variable.read(name):g}"
        known = [*self._columns, *self.outputs, *self.data, *self.derived, "pi"]
        return did_you_mean(name, known) or " It is no variable, output, [derived] or [data] key"


def _numbers(name: str, datum: Any) -> list[float]:
    items = datum if isinstance(datum, list) else [datum]
    numbers = [read_number(item) if isinstance(item, str) else item for item in items]
    for position, (item, number) in enumerate(zip(items, numbers, strict=True), 1):
        if item is None or item == "" or (isinstance(number, float) and math.isnan(number)):
            raise InputError(f"the data {name} has a gap: value {position} of {len(items)} is missing")
    if not items or not all(isinstance(number, int | float) for number in numbers):
        raise InputError(f"the data {name} is {quoted(datum)}, which is no number or list of numbers")
    return [float(number or 0) for number in numbers]
