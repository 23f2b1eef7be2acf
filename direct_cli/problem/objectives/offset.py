"""A constant added to any objective."""

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.problem.objectives.base import Evaluated, Objective


class Offset(Objective):
    """Shifts the first output. Every other property and method of an Objective is the inner one's."""

    def __init__(self, inner: Objective, offset: float) -> None:
        self._inner = inner
        self._offset = offset
        for name in vars(Objective):
            if not name.startswith("_") and name not in vars(Offset):
                setattr(self, name, getattr(inner, name))

    def evaluate(self, points: Floats, numbers: Ints) -> Evaluated:
        return self._shifted(self._inner.evaluate(points, numbers))

    def trace(self, point: Floats) -> Evaluated:
        return self._shifted(self._inner.trace(point))

    def _shifted(self, evaluated: Evaluated) -> Evaluated:
        outputs = evaluated.outputs.copy()
        with np.errstate(over="ignore"):
            outputs[:, 0] += self._offset
        return evaluated._replace(outputs=outputs)

    def describe(self) -> dict[str, str]:
        return {**self._inner.describe(), "offset": repr(self._offset)}
