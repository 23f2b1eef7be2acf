"""The variables of a problem together, and the map between the user's units and search units."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from direct_cli.arrays import Bools, Floats
from direct_cli.errors import InputError
from direct_cli.problem.variables.variable import Variable
from direct_cli.search.space import Space, resolution_of
from direct_cli.text.digits import SHORT_DIGITS, last_place, shortened
from direct_cli.values import whole

__all__ = ["MOST_VARIABLES", "Variable", "Variables", "read_count"]

MOST_VARIABLES = 10_000
_FINEST_SHARE = 1e-8  # a variable is shortened only if it is still resolved to this share of its range


def read_count(value: object) -> int:
    """A number of variables."""
    count = whole(1)(value)
    if count > MOST_VARIABLES:
        raise InputError(f"{count:.15g} variables are more than the limit of {MOST_VARIABLES:,}")
    return count


class Variables:
    """All variables of a problem, in the user's order."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.all = tuple(variables)
        self.names = tuple(variable.name for variable in self.all)
        self.searched = [column for column, variable in enumerate(self.all) if not variable.fixed]
        self.has_labels = any(variable.labels for variable in self.all)
        self._lower = np.array([variable.lower for variable in self.all], float)
        self._upper = np.array([variable.upper for variable in self.all], float)
        self._mapped = [
            (column, variable)
            for column, variable in enumerate(self.all)
            if (variable.kind in ("log", "choice", "step") or variable.formats) and not variable.fixed
        ]

    def __len__(self) -> int:
        return len(self.all)

    def __iter__(self) -> Iterator[Variable]:
        return iter(self.all)

    def space(self) -> Space:
        lower, upper = self.to_search(np.array([self._lower, self._upper]))
        searched = [self.all[column] for column in self.searched]
        is_log = np.array([variable.kind == "log" for variable in searched], bool)
        # exp rounds relative to its result, so a logarithm near 0 is resolved no better than one near 1.
        resolution = resolution_of(lower, np.where(is_log, np.maximum(np.abs(upper), 1), upper))
        return Space(
            lower,
            upper,
            np.array([variable.discrete for variable in searched], bool),
            np.maximum(resolution, [_finest_printed(variable) for variable in searched]),
            unordered=tuple(at for at, variable in enumerate(searched) if variable.labels),
        )

    def to_user(self, points: Floats, exact: bool = True) -> Floats:
        """(m, searched) points in search units as (m, all) points in the user's. May return `points`.

        Unless `exact`, the map is continuous, for the points that a model tries between and beyond the values.
        """
        if len(self.searched) == len(self.all) and not self._mapped:
            return points
        full = np.tile(self._lower, (len(points), 1))
        full[:, self.searched] = points
        for column, variable in self._mapped:
            full[:, column] = (variable.to_user if exact else variable.to_user_between)(full[:, column])
        return full

    def to_search(self, points: Floats) -> Floats:
        """The reverse of `to_user`. Values that are out of bounds or off a step land beyond or between the others."""
        full = np.array(points, float)
        for column, variable in self._mapped:
            full[:, column] = variable.to_search(full[:, column])
        return full[:, self.searched]

    def admitted(self, points: Floats) -> Bools:
        """(m, all): whether each variable can take its value in each of these points."""
        admitted = (self._lower <= points) & (points <= self._upper)
        for column, variable in enumerate(self.all):
            if variable.discrete:
                admitted[:, column] = variable.admitted(points[:, column])
        return admitted

    def shortened(self, points: Floats) -> Floats:
        """Points in the user's units with at most 12 digits, for programs that cut a longer field in silence."""
        return np.where(self._shortens, np.clip(shortened(points), self._lower, self._upper), points)

    @cached_property
    def _shortens(self) -> Bools:
        """The real variables whose range is not so narrow that the lost digits are needed."""
        lost = np.maximum(-self._lower, self._upper) * 10.0 ** (1 - SHORT_DIGITS)
        is_real = np.array([not variable.discrete for variable in self.all], bool)
        return is_real & (lost <= _FINEST_SHARE * self._upper - _FINEST_SHARE * self._lower) & (lost > 1e-280)

    def printed(self, point: Floats) -> Floats:
        """One point as a program would see it, after the formats of its placeholders."""
        return np.concatenate([variable.printed(point[at : at + 1]) for at, variable in enumerate(self.all)])

    def typed(self, point: Floats) -> list[int | float | str]:
        return [variable.typed(value) for variable, value in zip(self.all, point.tolist(), strict=True)]

    def for_python(self, points: Floats) -> Any:
        """A copy of one point or of several, for the user's code. With named choices it is an object array."""
        if not self.has_labels:
            return points.copy()
        return np.array([self.typed(point) for point in np.atleast_2d(points)], object).reshape(points.shape)

    def read(self, values: Sequence[Any]) -> Floats:
        """A point from a number, a text or a name for each variable. It may be out of bounds."""
        self._check_length(values)
        return np.array([variable.read(value) for variable, value in zip(self.all, values, strict=True)])

    def check_point(self, point: Sequence[float]) -> None:
        """Raise InputError unless `point` gives every variable a value that it can take."""
        self._check_length(point)
        for column in np.flatnonzero(~self.admitted(np.array([point], float))[0])[:1]:
            raise InputError(f"{point[column]:.15g} is not a value that {self.names[column]} can take")

    def _check_length(self, point: Sequence[Any]) -> None:
        if len(point) != len(self):
            raise InputError(f"needs {len(self)} values, one for each variable, but has {len(point)}")


def _finest_printed(variable: Variable) -> float:
    """The shortest step, in search units, that the variable's formats show anywhere in its range."""
    if not variable.formats:
        return 0.0
    if variable.kind == "log":
        return math.log1p(last_place(variable.upper, variable.formats) / variable.upper) / 10
    return last_place(min(max(variable.lower, 0.0), variable.upper), variable.formats)
