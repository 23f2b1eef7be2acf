"""An objective written as arithmetic in the problem file."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.errors import InputError
from direct_cli.problem.arithmetic.expression import Names
from direct_cli.problem.arithmetic.parser import Parser
from direct_cli.problem.objective import Evaluated, Objective


class Formula(Objective):
    vectorized = True
    costly = False

    def __init__(self, text: str, variables: Sequence[str], outputs: int, data: Mapping[str, Any]) -> None:
        parser = Parser(text, Names(variables, (), data))
        self._text = text
        self._expressions = parser.expressions()
        parser.finish()
        if len(self._expressions) != outputs:
            raise InputError(
                f"it has {len(self._expressions)} parts between commas, but `outputs` names {outputs}."
                " A decimal comma must be written as a point"
            )
        if any(expression.width > 1 for expression in self._expressions):
            raise InputError("its value is a vector. Make one number of it, as with sum(…)")

    def describe(self) -> dict[str, str]:
        return {"formula": self._text}

    def evaluate(self, points: Floats, numbers: Ints) -> Evaluated:
        with np.errstate(all="ignore"):
            return Evaluated(np.concatenate([value(points) for value in self._expressions], axis=1))
