"""One variable: the values that it can take, and how they are written and searched."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from direct_cli.arrays import Bools, Floats
from direct_cli.errors import InputError, did_you_mean, quoted
from direct_cli.text.digits import as_printed, in_common_units, printable_range, times_power_of_ten
from direct_cli.text.numbers import read_number
from direct_cli.values import finite

KINDS = ("real", "integer", "log", "choice", "step")
LARGEST_INTEGER = 10**14  # the grid of box centres tells apart all whole numbers within this of 0
_FORMULA_SIGNS = ("=", "+", "-", "@")  # a spreadsheet runs a cell that starts with one of these


@dataclass(frozen=True)
class Variable:
    """One variable. In an array of floats, a named choice is held as its position from 1."""

    name: str
    lower: float
    upper: float
    kind: str = "real"
    choices: tuple[float, ...] = ()  # ascending
    step: float = 0.0
    labels: tuple[str, ...] = ()  # the names of the choices, if they are not numbers
    formats: tuple[str, ...] = ()  # such as `.3e`: how placeholders round a real or log variable

    @classmethod
    def checked(cls, name: str, numbers: Sequence[float], kind: str = "real", step: float = 0.0) -> "Variable":
        """A variable from one number (fixed), two bounds, or the values of a choice. InputError names the variable."""
        if fault := _fault_in(numbers, kind) or (kind == "step" and _fault_in_step(numbers, step)):
            raise InputError(f"variable {name}: {fault}")
        choices = tuple(sorted(numbers)) if kind == "choice" else ()
        return cls(name, min(numbers), max(numbers), kind, choices, step)

    @classmethod
    def named(cls, name: str, labels: Sequence[str]) -> "Variable":
        """A choice among names."""
        for position, label in enumerate(labels):
            if not label.isprintable() or not label or label != label.strip():
                raise InputError(f"variable {name}: {quoted(label)} cannot be the name of a choice")
            if label in labels[:position]:
                raise InputError(f"variable {name}: the choice {quoted(label)} is listed twice")
        positions = tuple(map(float, range(1, len(labels) + 1)))
        return cls(name, 1.0, positions[-1], "choice", positions, labels=tuple(labels))

    def held_at(self, label: object) -> "Variable":
        """This named choice, fixed at one name. The name keeps its position, so `density[metal]` still holds."""
        position = self.read(label)
        return replace(self, lower=position, upper=position, choices=(position,))

    @property
    def fixed(self) -> bool:
        return self.lower == self.upper

    @property
    def discrete(self) -> bool:
        return self.kind in ("integer", "choice", "step")

    @cached_property
    def integral(self) -> bool:
        """Whether every value is a whole number, and is written as one. A named choice is not."""
        values = (self.lower,) if self.fixed else (self.lower, self.step, self.upper) if self.step else self.choices
        return self.kind == "integer" or (bool(values) and not self.labels and all(map(_is_whole, values)))

    def typed(self, value: float) -> int | float | str:
        """`value` as it is passed to programs and reported: an int, a float, or the name of a choice."""
        if self.labels:
            return self.labels[int(value) - 1]
        return int(value) if self.integral and _is_whole(value) else float(value)

    def cell(self, value: float) -> str:
        """`value` for a CSV file, before quoting. An apostrophe keeps a name such as `-O2` text in a spreadsheet."""
        text = str(self.typed(value))
        return f"'{text}" if self.labels and text.startswith(_FORMULA_SIGNS) else text

    def read(self, given: Any) -> float:
        """The reverse of `typed` and `cell`. A number need not be one that the variable admits."""
        if not self.labels:
            return finite(given)
        text = str(given).strip()
        if text in self.labels:
            return self.labels.index(text) + 1.0
        # A spreadsheet may have changed the case of a name, or the spelling of one that looks like a number.
        alike = [at for at, label in enumerate(self.labels, 1) if _loosely(label) == _loosely(text)]
        if len(alike) != 1:
            hint = did_you_mean(text, self.labels) or f" Use one of {', '.join(self.labels[:20])}"
            raise InputError(f"{quoted(text)} is not a choice of {self.name}.{hint}")
        return float(alike[0])

    def admitted(self, values: Floats) -> Bools:
        inside = (self.lower <= values) & (values <= self.upper)
        return inside & (np.floor(at := self.to_search(values)) == at) if self.discrete else inside

    def to_search(self, values: Floats) -> Floats:
        """The values in search units. One that it cannot take lands between or beyond the others, or is NaN."""
        with np.errstate(all="ignore"):
            if self.labels:
                return np.where(np.isin(values, self.choices), values - 1, np.nan)
            if self.choices:
                return _along(values, np.array(self.choices), np.arange(len(self.choices)))
            if self.step:
                at = (values - self.lower) / self.step
                nearest = np.rint(np.clip(np.nan_to_num(at), -LARGEST_INTEGER, LARGEST_INTEGER))
                # Another program's arithmetic may have left 0.30000000000000004 for 0.3.
                slack = np.minimum(8 * np.spacing(max(-self.lower, self.upper)), self.step / 8)
                return np.where(np.abs(self._stepped(nearest) - values) <= slack, nearest, at)
            return np.where(values > 0, np.log(values), np.nan) if self.kind == "log" else values

    def to_user(self, at: Floats) -> Floats:
        if self.choices:
            return np.take(self.choices, at.astype(int))
        if self.step:
            return self._stepped(at)
        return self.printed(np.clip(np.exp(at), self.lower, self.upper) if self.kind == "log" else at)

    def to_user_between(self, at: Floats) -> Floats:
        """Like `to_user`, but continuous between and beyond the values."""
        if self.choices:
            return np.interp(at, range(len(self.choices)), self.choices)
        if self.step:
            return self.lower + at * self.step
        return np.exp(at) if self.kind == "log" else at

    def printed(self, values: Floats) -> Floats:
        """The nearest values within the bounds that a program can be given through the formats."""
        if not self.formats:
            return values
        rounded = [as_printed(value, self.formats) for value in values.tolist()]
        return np.clip(rounded, *printable_range(self.lower, self.upper, self.formats))

    def _stepped(self, at: Floats) -> Floats:
        (first, step), exponent = self._in_units
        return times_power_of_ten(first + at * step, exponent)

    @cached_property
    def _in_units(self) -> tuple[list[int], int]:
        return in_common_units(self.lower, self.step)


def _is_whole(value: float) -> bool:
    return float(value).is_integer() and abs(value) <= LARGEST_INTEGER


def _loosely(name: str) -> float | str:
    number = read_number(name)
    return number if number is not None and math.isfinite(number) else name.removeprefix("'").casefold()


def _along(values: Floats, known: Floats, positions: Any) -> Floats:
    """Linear interpolation that goes on beyond both ends."""
    if len(known) == 1:
        return values - known[0]
    below = np.minimum(values - known[0], 0) / (known[1] - known[0])
    above = np.maximum(values - known[-1], 0) / (known[-1] - known[-2])
    return np.interp(values, known, positions) + below + above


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
    if kind == "integer" and not all(map(_is_whole, numbers)):
        return f"the bounds of an integer must be whole numbers within ±{LARGEST_INTEGER:.0e}"
    return None


def _fault_in_step(numbers: Sequence[float], step: float) -> str | None:
    if not 0 < step < math.inf:
        return "a step must be a number above 0, as in `8, 40, step 0.5`"
    (lower, upper, size), exponent = in_common_units(numbers[0], numbers[-1], step)
    if max(abs(lower), abs(upper), size) > LARGEST_INTEGER:
        return f"steps of {step:.15g} need more than 14 digits in this range. Round the step and the bounds"
    if over := (upper - lower) % size:
        ends = [f"{float(f'{end}e{exponent}'):.15g}" for end in (upper - over, upper - over + size) if end > lower]
        return (
            f"steps of {step:.15g} from {numbers[0]:.15g} do not end at {numbers[-1]:.15g}."
            f" Change the step, or make the upper bound {' or '.join(ends)}"
        )
    return None
