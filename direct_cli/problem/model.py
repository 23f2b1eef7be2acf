"""The problem, as everything after the parser sees it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.problem.objective import Objective
from direct_cli.problem.variables import Variables

UNKNOWN_FGLOBAL = -1e100  # DIRECT 2.0's way to say that the optimum is unknown


@dataclass(frozen=True)
class Constraint:
    name: str
    text: str
    #: From (m, variables) points and (m, outputs) outputs to (m,) amounts, met at ≤ 0 or, for an equality, 0.
    excess: Callable[[Floats, Floats], Floats]
    equality: bool = False
    uses_outputs: bool = False


@dataclass(frozen=True, eq=False)
class Problem:
    name: str
    variables: Variables
    objective: Objective | None = None  # None where the values come through ask and tell
    outputs: tuple[str, ...] = ("f",)  # the first is the objective
    constraints: tuple[Constraint, ...] = ()
    maximize: bool = False
    fglobal: float | None = None  # in the user's sign
    data: Mapping[str, Any] = field(default_factory=dict)
    path: Path | None = None

    @property
    def sign(self) -> float:
        """The factor between the user's values and the minimised ones."""
        return -1.0 if self.maximize else 1.0

    def excesses(self, points: Floats, outputs: Floats) -> Floats:
        """(m, constraints) amounts by which each constraint is exceeded; NaN where one is undefined."""
        with np.errstate(all="ignore"):
            columns = [constraint.excess(points, outputs) for constraint in self.constraints]
        return np.array(columns, float).reshape(len(columns), len(points)).T

    def violations(self, excesses: Floats, tolerance: float) -> Floats:
        """(m, constraints) amounts of violation: 0 where a constraint is met, NaN where it is undefined."""
        equalities = np.array([constraint.equality for constraint in self.constraints], bool)
        return np.maximum(np.where(equalities, np.abs(excesses) - tolerance, excesses), 0)
