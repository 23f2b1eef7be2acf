"""Reads the text of a formula, and looks up the names in it.

The grammar admits only arithmetic. Python's own parser never sees the text, so a formula cannot run code.
"""

import copy
import math
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from direct_cli.errors import InputError, did_you_mean, quoted
from direct_cli.problem.arithmetic import operations
from direct_cli.problem.arithmetic.expression import Expression, Instruction, apply
from direct_cli.problem.outputs import columns_by_name
from direct_cli.problem.variables.collection import Variables
from direct_cli.problem.variables.variable import Variable
from direct_cli.text.numbers import parse_number, plain_minus, read_number, unsigned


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

    def with_data(self, data: Mapping[str, Any]) -> "Names":
        """The same variables and outputs with other data, and so with no derived values yet."""
        other = copy.copy(self)
        other.data, other.derived, other.faulty = data, {}, set()
        return other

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


MOST_NESTING = 100
MOST_CHARACTERS = 100_000
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>{unsigned(exponents='ed')})"
    r"|(?P<name>[^\W\d]\w*)"
    r"|(?P<sign>\*\*|[<>=!]=|\.\w+|\S)|$)"
)
_OTHER_SPELLINGS = {"**": "^", "×": "*", "·": "*", "≤": "<=", "≥": ">="}


class Parser:
    """A recursive-descent parser that builds an Expression as it reads."""

    def __init__(self, text: str, names: Names) -> None:
        if len(text) > MOST_CHARACTERS:
            raise InputError(f"it is longer than the limit of {MOST_CHARACTERS:,} characters")
        self._tokens = _TOKEN.finditer(plain_minus(text).strip())
        self._names = names
        self._depth = 0
        self._token = ""
        self._kind: str | None = None
        self._advance()

    def take(self, *signs: str) -> str | None:
        """Consume and return the next token if it is one of these."""
        return self._advance() if self._token in signs else None

    def finish(self) -> None:
        if self._token:
            raise self._unexpected("an operator or the end")

    def expressions(self) -> list[Expression]:
        items = [self.expression()]
        while self.take(","):
            items.append(self.expression())
        return items

    def expression(self) -> Expression:
        left = self._term()
        while sign := self.take("+", "-"):
            left = apply(operations.OPERATORS[sign], [left, self._term()])
        return left

    def _term(self) -> Expression:
        left = self._factor()
        while sign := self.take("*", "/", "%"):
            left = apply(operations.OPERATORS[sign], [left, self._factor()])
        return left

    def _factor(self) -> Expression:
        # Every kind of nesting passes through here.
        if self._depth > MOST_NESTING:
            raise InputError(f"it is nested deeper than the limit of {MOST_NESTING}")
        self._depth += 1
        if sign := self.take("+", "-"):
            factor = self._factor() if sign == "+" else apply(np.negative, [self._factor()])
        else:
            factor = self._atom()
            if self.take("["):
                factor = self._elements(factor)
            if self.take("^"):
                factor = _raised(factor, self._factor())
        self._depth -= 1
        return factor

    def _atom(self) -> Expression:
        if self._kind == "number":
            return Expression.of(parse_number(self._advance()))
        if self._kind == "name":
            name = self._advance()
            return self._call(name) if self.take("(") else self._names.look_up(name)
        if not self.take("("):
            raise self._unexpected("a number, a name or (")
        inner = self.expression()
        self._expect(")")
        return inner

    def _call(self, name: str) -> Expression:
        if name not in operations.FUNCTIONS:
            hint = did_you_mean(name, operations.FUNCTIONS) or f" Use {', '.join(operations.FUNCTIONS)}"
            raise InputError(f"unknown function {quoted(name)}.{hint}")
        arguments = self.expressions()
        self._expect(")")
        if name in operations.OF_SEVERAL and len(arguments) > 1:
            return apply(operations.OF_SEVERAL[name], arguments)
        if name in operations.REDUCTIONS:
            return apply(operations.REDUCTIONS[name], arguments, width=1)
        table, wanted = (operations.OF_ONE, 1) if name in operations.OF_ONE else (operations.OF_TWO, 2)
        if len(arguments) != wanted:
            raise InputError(f"{name} takes {wanted} argument{'s' * (wanted > 1)}, not {len(arguments)}")
        return apply(table[name], arguments)

    def _elements(self, vector: Expression) -> Expression:
        """`x[2]` or `x[2:n]`, counted from 1 like `i`, with both ends included; or `density[metal]`."""
        index = self.expression()
        if index.variable is not None:
            self._expect("]")
            _check_positions(index.variable, vector.width)
            return apply(operations.element_at, [vector, index], width=1)
        first = _fixed_index(index, 1, vector.width)
        last = _fixed_index(self.expression(), first, vector.width) if self.take(":") else first
        self._expect("]")
        return apply(lambda values: values[:, first - 1 : last], [vector], last - first + 1)

    def _advance(self) -> str:
        previous, match = self._token, next(self._tokens, None)
        self._kind = match.lastgroup if match else None
        token = match[0].strip() if match else ""
        self._token = _OTHER_SPELLINGS.get(token, token)
        return previous

    def _expect(self, sign: str) -> None:
        if not self.take(sign):
            raise self._unexpected(f"an operator or {sign}")

    def _unexpected(self, wanted: str) -> InputError:
        found = quoted(self._token) if self._token else "the end"
        return InputError(f"expected {wanted}, but found {found}")


def parse(text: str, names: Names) -> Expression:
    parser = Parser(text, names)
    expression = parser.expression()
    parser.finish()
    return expression


def names_in(text: str) -> list[str]:
    """The names that a formula mentions, less the functions that it calls."""
    tokens = list(_TOKEN.finditer(text[:MOST_CHARACTERS].strip()))
    return [token["name"] for token, after in pairwise(tokens) if token["name"] and after["sign"] != "("]


def _fixed_index(expression: Expression, least: int, most: int) -> int:
    index = expression.constant
    if index is None or index.size > 1 or not (least <= index.item() <= most and index.item() % 1 == 0):
        raise InputError(f"an index must be a fixed whole number from {least} to {most}, or one variable")
    return int(index.item())


def _check_positions(variable: Variable, length: int) -> None:
    if variable.labels and len(variable.labels) != length:
        choices = f"{len(variable.labels)} choice{'s' * (len(variable.labels) > 1)}"
        advice = f"Give a value for each choice, or fix one with --set variables.{variable.name}=NAME"
        raise InputError(f"{variable.name} has {choices}, but it picks from {length} values. {advice}")
    if not (variable.labels or variable.integral) or variable.lower < 1 or variable.upper > length:
        raise InputError(f"as an index, {variable.name} must take only whole numbers from 1 to {length}")


def _raised(base: Expression, exponent: Expression) -> Expression:
    quick: Callable[..., np.ndarray] | None = None
    if exponent.constant is not None and exponent.width == 1:
        quick = operations.constant_power(exponent.constant.item())
    return apply(quick, [base]) if quick else apply(operations.OPERATORS["^"], [base, exponent])
