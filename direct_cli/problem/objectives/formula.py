"""An objective written as arithmetic in the problem file."""

from collections.abc import Sequence

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.errors import InputError
from direct_cli.problem.arithmetic.parser import Names, Parser, names_in
from direct_cli.problem.objectives.base import Definition, Evaluated, Objective
from direct_cli.problem.outputs import lengths_by_name


class Formula(Objective):
    vectorized = True
    costly = False

    def __init__(self, text: str, names: Names, outputs: Sequence[str]) -> None:
        parser = Parser(text, names)
        self.definition = Definition({"formula": text}, inputs=names_in(text))
        self._expressions = parser.expressions()
        parser.finish()
        if any(expression.uses_outputs for expression in self._expressions):
            raise InputError("it uses an output, which it has yet to compute. A formula of outputs is a `goal`")
        _check_lengths([expression.width for expression in self._expressions], outputs)

    def evaluate(self, points: Floats, numbers: Ints) -> Evaluated:
        with np.errstate(all="ignore"):
            return Evaluated(np.concatenate([value(points) for value in self._expressions], axis=1))


def _check_lengths(parts: list[int], outputs: Sequence[str]) -> None:
    """Refuse a formula that has neither a part for each name in `outputs`, nor a number for each element."""
    wanted = lengths_by_name(outputs)
    if parts == [1] * len(outputs):
        return
    if len(parts) != len(wanted):
        raise InputError(
            f"it has {len(parts)} parts between commas, but `outputs` names {len(wanted)}."
            " A decimal comma must be written as a point"
        )
    for length, (name, expected) in zip(parts, wanted.items(), strict=True):
        if length > expected == 1:
            raise InputError(f"its value is a vector. Make one number of it, as with sum(…), or name {name}[{length}]")
        if length != expected:
            raise InputError(f"its part for {name}[{expected}] has {length} value{'s' * (length > 1)}")
