"""Variables, and the map between the user's units and search units."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.errors import InputError, did_you_mean, quoted
from direct_cli.search.space import Space, resolution_of
from direct_cli.settings import whole

KINDS = ("real", "integer", "log", "choice")
MOST_VARIABLES = 10_000
LARGEST_INTEGER = 10**14  # the grid of box centres tells apart all whole numbers within this of 0


def read_count(value: object) -> int:
    """A number of variables."""
    count = whole(1)(value)
    if count > MOST_VARIABLES:
        raise InputError(f"{count:.15g} variables are more than the limit of {MOST_VARIABLES:,}")
    return count


@dataclass(frozen=True)
class Variable:
    name: str
    lower: float
    upper: float
    kind: str = "real"
    choices: tuple[float, ...] = ()  # ascending

    @classmethod
    def checked(cls, name: str, numbers: Sequence[float], kind: str = "real") -> "Variable":
        """From one number (fixed), two bounds, or the values of a choice. InputError names the variable."""
        if fault := _fault_in(numbers, kind):
            raise InputError(f"variable {name}: {fault}")
        choices = tuple(sorted(numbers)) if kind == "choice" else ()
        return cls(name, min(numbers), max(numbers), kind, choices)

    @property
    def fixed(self) -> bool:
        return self.lower == self.upper

    def typed(self, value: float) -> int | float:
        """`value` as it is passed to programs and reported: an int if the variable is integral."""
        return int(value) if self.integral else float(value)

    @cached_property
    def integral(self) -> bool:
        """Whether every value is a whole number: an integer, or a choice among or fixed at such."""
        values = (self.lower,) if self.fixed else self.choices
        return self.kind == "integer" or (
            bool(values) and all(float(v).is_integer() and abs(v) <= LARGEST_INTEGER for v in values)
        )

    def admits(self, value: float) -> bool:
        if self.choices:
            return value in self.choices
        return self.lower <= value <= self.upper and (self.kind != "integer" or float(value).is_integer())


def _fault_in(numbers: Sequence[float], kind: str) -> str | None:
    if kind not in KINDS:
        return f"{quoted(kind)} is not one of {', '.join(KINDS)}.{did_you_mean(kind, KINDS)}"
    if not numbers:
        return "its bounds are missing. Give a lower and an upper bound"
    if not all(map(math.isfinite, numbers)):
        return "every bound must be a finite number"
    if kind == "choice":
        return "a choice is listed twice" if len(set(numbers)) < len(numbers) else None
    if len(numbers) > 2:
        return f"it has {len(numbers)} numbers. Give two bounds, or end a list of values with `choice`"
    if numbers[0] > numbers[-1]:
        return f"the lower bound {numbers[0]:.15g} is above the upper bound {numbers[-1]:.15g}"
    if kind == "log" and numbers[0] <= 0:
        return f"a log variable needs a lower bound above 0, not {numbers[0]:.15g}"
    if kind == "integer" and not all(float(v).is_integer() and abs(v) <= LARGEST_INTEGER for v in numbers):
        return f"the bounds of an integer must be whole numbers within ±{LARGEST_INTEGER:.0e}"
    return None


class Variables:
    """All variables of a problem, in the user's order."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.all = tuple(variables)
        self.names = tuple(variable.name for variable in self.all)
        self.searched = [column for column, variable in enumerate(self.all) if not variable.fixed]
        self._lower = np.array([variable.lower for variable in self.all], float)
        self._mapped = [(c, v) for c, v in enumerate(self.all) if v.kind in ("log", "choice") and not v.fixed]

    def __len__(self) -> int:
        return len(self.all)

    def __iter__(self) -> Iterator[Variable]:
        return iter(self.all)

    def space(self) -> Space:
        lower, upper = self.to_search(np.array([self._lower, [variable.upper for variable in self]]))
        kinds = np.array([self.all[column].kind for column in self.searched], str)
        # exp rounds relative to its result, so a logarithm near 0 is resolved no better than one near 1.
        resolution = resolution_of(lower, np.where(kinds == "log", np.maximum(np.abs(upper), 1), upper))
        return Space(lower, upper, np.isin(kinds, ("integer", "choice")), resolution)

    def to_user(self, points: Floats, exact: bool = True) -> Floats:
        """(m, searched) points in search units as (m, all) points in the user's. May return `points`.

        Unless `exact`, the map is continuous, for the points that a model imagines between and beyond the values.
        """
        if len(self.searched) == len(self.all) and not self._mapped:
            return points
        full = np.tile(self._lower, (len(points), 1))
        full[:, self.searched] = points
        for column, variable in self._mapped:
            if not exact:
                at, choices = full[:, column], variable.choices
                full[:, column] = np.interp(at, range(len(choices)), choices) if choices else np.exp(at)
            elif variable.choices:
                full[:, column] = np.take(variable.choices, full[:, column].astype(int))
            else:
                full[:, column] = np.clip(np.exp(full[:, column]), variable.lower, variable.upper)
        return full

    def to_search(self, points: Floats) -> Floats:
        full = np.array(points, float)
        for column, variable in self._mapped:
            values = full[:, column]
            full[:, column] = np.searchsorted(variable.choices, values) if variable.choices else np.log(values)
        return full[:, self.searched]

    def typed(self, point: Floats) -> list[int | float]:
        return [variable.typed(value) for variable, value in zip(self.all, point.tolist(), strict=True)]

    def check_point(self, point: Sequence[float]) -> None:
        """Raise InputError unless `point` gives every variable a value that it can take."""
        if len(point) != len(self):
            raise InputError(f"needs {len(self)} values, one for each variable, but has {len(point)}")
        for variable, value in zip(self.all, point, strict=True):
            if not variable.admits(value):
                raise InputError(f"{value:.15g} is not a value that {variable.name} can take")
