"""The problem with its constraints, goal and derived values, whether it came from a file or from Python."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.problem.objectives.base import Definition, Objective
from direct_cli.problem.variables.collection import Variables

UNKNOWN_FGLOBAL = -1e100  # DIRECT 2.0's way to say that the optimum is unknown
NO_OBJECTIVE = Definition({}, is_partial=True)


class Sides(NamedTuple):
    """A constraint as `lower <= value <= upper`. Each is (m, k) for a vector of k, and a missing limit is infinite."""

    value: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Constraint:
    name: str
    text: str
    #: From (m, variables) points and (m, outputs) outputs to (m, elements) amounts, met at ≤ 0 or, for an equality, 0.
    elements: Callable[[Floats, Floats], Floats]
    #: The same limits, with each `max` and `abs` at the top of the formula split into smooth ones.
    pieces: Callable[[Floats, Floats], Floats]
    #: What is limited, and by what. `elements` has the lower limits' columns, if any, and then the upper limits'.
    sides: Callable[[Floats, Floats], Sides]
    subject: str  # the text of what is limited
    equality: bool = False
    uses_outputs: bool = False

    def excess(self, points: Floats, outputs: Floats) -> Floats:
        """(m,) amounts by which it is exceeded. For a vector that is the summed violation, or else the least slack.

        For a vector of equalities it is the element that is furthest from 0.
        """
        each = self.elements(points, outputs)
        if each.shape[1] == 1:
            return each[:, 0]
        if self.equality:
            return np.take_along_axis(each, np.abs(each).argmax(axis=1)[:, None], axis=1)[:, 0]
        worst = each.max(axis=1)
        return np.where(worst > 0, np.maximum(each, 0).sum(axis=1), worst)


@dataclass(frozen=True)
class Goal:
    """The objective as a formula or a function of the outputs."""

    text: str
    #: From points, outputs and a sign to (m, k) smooth values, of which the greatest is that sign times the goal.
    pieces: Callable[[Floats, Floats, float], Floats]


@dataclass(frozen=True)
class Derived:
    """A named formula of the variables, the data, the outputs and other derived values."""

    name: str
    text: str
    values: Callable[[Floats, Floats], Floats]  # from points and outputs to (m, 1), or (m, k) for a vector
    uses_outputs: bool


@dataclass(frozen=True, eq=False)
class Problem:
    name: str
    variables: Variables
    objective: Objective | None = None  # None where the values come through ask and tell
    outputs: tuple[str, ...] = ("f",)  # one name for each value; without a goal the first is the objective
    constraints: tuple[Constraint, ...] = ()
    maximize: bool = False
    fglobal: float | None = None  # in the user's sign
    data: Mapping[str, Any] = field(default_factory=dict)
    path: Path | None = None
    goal: Goal | None = None
    derived: tuple[Derived, ...] = ()
    unloaded: Definition = NO_OBJECTIVE  # what is known of an objective that is left out, as for ask and tell

    @property
    def sign(self) -> float:
        """The factor between the user's values and the minimised ones."""
        return -1.0 if self.maximize else 1.0

    @property
    def is_costly(self) -> bool:
        """Whether its evaluations are worth keeping: they come from the user's own code, or through ask and tell."""
        return self.objective is None or self.objective.costly

    @property
    def objective_name(self) -> str:
        return "f" if self.goal else self.outputs[0]

    @property
    def definition(self) -> Definition:
        return self.objective.definition if self.objective else self.unloaded

    @property
    def objective_keys(self) -> Mapping[str, str]:
        """The keys of [objective] that decide its values. There are none with ask and tell."""
        return self.objective.definition.keys if self.objective else {}

    def values(self, points: Floats, outputs: Floats) -> Floats:
        """(m,) values of the objective, in the user's sign. A goal may not be finite where the outputs are."""
        if self.goal is None:
            return outputs[:, 0]
        with np.errstate(all="ignore"):
            return self.goal.pieces(points, outputs, 1.0).max(axis=1)

    def derived_at(self, point: Floats, outputs: Floats) -> dict[str, float | list[float]]:
        """The derived values at one point: a number, or a list for a vector. They may not be finite."""
        with np.errstate(all="ignore"):
            rows = {each.name: each.values(point[None], outputs[None])[0].tolist() for each in self.derived}
        return {name: row[0] if len(row) == 1 else row for name, row in rows.items()}

    def excesses(self, points: Floats, outputs: Floats) -> Floats:
        """(m, constraints) amounts by which each constraint is exceeded; NaN where one is undefined."""
        with np.errstate(all="ignore"):
            columns = [constraint.excess(points, outputs) for constraint in self.constraints]
        return np.array(columns, float).reshape(len(columns), len(points)).T

    def violations(self, excesses: Floats, tolerance: float) -> Floats:
        """(m, constraints) amounts of violation: 0 where a constraint is met, NaN where it is undefined."""
        equalities = np.array([constraint.equality for constraint in self.constraints], bool)
        return np.maximum(np.where(equalities, np.abs(excesses) - tolerance, excesses), 0)
