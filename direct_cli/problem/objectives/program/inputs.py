"""What a program is given at one point: its command line, its filled templates, and NOMAD's or Dakota's file."""

import contextlib
import math
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.errors import Infeasible
from direct_cli.problem.model import Derived
from direct_cli.problem.objectives.base import worker_number
from direct_cli.problem.objectives.program.command_line import Invocation
from direct_cli.problem.objectives.program.placeholders import fill, placeholders_in
from direct_cli.problem.variables.collection import Variables
from direct_cli.text.decoding import guessed_encoding, marked_encoding

NOMAD_POINT = "point.txt"
DAKOTA_PARAMETERS = "params.in"
DAKOTA_RESULTS = "results.out"

# How a protocol passes a point to the program, besides the placeholders. A sender takes the values by name, the
# evaluation's number and its folder. It writes any input file, and returns the arguments to append.
Sender = Callable[[Mapping[str, Any], int, str], list[str]]


def send_as_arguments(point: Mapping[str, Any], number: int, folder: str) -> list[str]:
    return list(map(str, point.values()))


def send_as_nomad(point: Mapping[str, Any], number: int, folder: str) -> list[str]:
    path = Path(folder, NOMAD_POINT)
    path.write_text(" ".join(map(str, point.values())) + "\n", encoding="utf-8")
    return [str(path)]


@dataclass(frozen=True)
class DakotaSender:
    outputs: Sequence[str]
    results: str
    reals: Collection[str]  # the variables that are written with a point and an exponent
    continuous: Collection[str]

    def __call__(self, point: Mapping[str, Any], number: int, folder: str) -> list[str]:
        continuous = [(position, name) for position, name in enumerate(point, 1) if name in self.continuous]
        rows = [
            (len(point), "variables"),
            *((_real(value) if name in self.reals else value, name) for name, value in point.items()),
            (len(self.outputs), "functions"),
            *((1, f"ASV_{i}:{name}") for i, name in enumerate(self.outputs, 1)),
            (len(continuous), "derivative_variables"),
            *((position, f"DVV_{i}:{name}") for i, (position, name) in enumerate(continuous, 1)),
            (0, "analysis_components"),
            (number, "eval_id"),
            (0, "metadata"),
        ]
        lines = "".join(f"{value:>43} {tag}\n" for value, tag in rows)
        Path(folder, DAKOTA_PARAMETERS).write_text(lines, encoding="utf-8")
        return [DAKOTA_PARAMETERS, self.results]


def _real(value: float) -> str:
    """Dakota's 16 digits, or 17 where those would not give the same number back."""
    return text if float(text := f"{value:.15e}") == value else f"{value:.16e}"


class Template(NamedTuple):
    text: str  # decoded so that any bytes survive
    target: str
    source: Path
    encoding: str = "utf-8"

    @classmethod
    def of(cls, content: bytes, target: str, source: Path) -> "Template":
        """A template in UTF-16 or UTF-32 is filled in the same. Its byte-order mark, if any, stays in the text."""
        encoding = marked_encoding(content) or guessed_encoding(content[:200])
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if content[0] == 0xFF else "-be"
        with contextlib.suppress(UnicodeError):
            if encoding:
                return cls(content.decode(encoding), target, source, encoding)
        return cls(content.decode("utf-8", "surrogateescape"), target, source)


class DerivedInput(NamedTuple):
    """A derived value that a placeholder names."""

    derived: Derived
    may_be_whole: bool  # it counts something, so a whole value is written with no point

    def at(self, point: Floats) -> Any:
        with np.errstate(all="ignore"):
            values = self.derived.values(point[None], point[None, :0])[0].tolist()
        if not all(map(math.isfinite, values)):
            raise Infeasible(f"the derived value {self.derived.name} is not finite")
        if self.may_be_whole and all(value.is_integer() and abs(value) < 1e15 for value in values):
            values = list(map(int, values))
        return values if len(values) > 1 else values[0]


@dataclass(frozen=True)
class Inputs:
    steps: Sequence[Invocation]
    templates: Sequence[Template]
    variables: Variables
    constants: Mapping[str, Any]  # the placeholders that are the same for every point
    derived: Sequence[DerivedInput]
    sender: Sender | None  # None if the placeholders carry the point
    beside: Mapping[str, str]  # words of later steps that name a file beside the problem, with its full path
    is_for_calculix: bool = False

    def write(self, point: Floats, number: int, folder: str) -> list[Invocation]:
        """Write the input files, and return the steps to run. Infeasible if a derived value cannot be written."""
        named = dict(zip(self.variables.names, self.variables.typed(point), strict=True))
        values = {"evaluation": number, "worker": worker_number(), **self.constants, **named}
        values.update((each.derived.name, each.at(point)) for each in self.derived)
        if self.is_for_calculix:
            values = {name: _within_a_field(value) for name, value in values.items()}
        try:
            for text, target, _, encoding in self.templates:
                path = Path(folder, target)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(fill(text, values).encode(encoding, "surrogateescape"))
            *steps, last = (step.changed(lambda word: fill(word, values)) for step in self.steps)
        except ValueError:
            raise Infeasible("a derived value that is not a whole number has the format d") from None
        appended = self.sender(named, number, folder) if self.sender else []
        return [*steps, last._replace(arguments=[*last.arguments, *appended])]

    def filled_lines(self, folder: str) -> dict[str, list[str]]:
        """For each input file that `write` has made from a template, the lines that had a placeholder."""
        filled = {}
        for text, target, _, encoding in self.templates:
            lines = Path(folder, target).read_bytes().decode(encoding, "replace").split("\n")
            numbers = dict.fromkeys(placeholder.place.line or 1 for placeholder in placeholders_in(text, target))
            filled[target] = [lines[number - 1].rstrip() for number in numbers if number <= len(lines)]
        return filled

    def located(self, step: Invocation, folder: str) -> Invocation:
        """The step with its files found. One that an earlier step has made beats one beside the problem."""
        if not self.beside:
            return step

        def locate(word: str) -> str:
            return self.beside[word] if word in self.beside and not os.path.exists(os.path.join(folder, word)) else word

        read = [each._replace(file=locate(each.file)) if each.sign == "<" else each for each in step.redirections]
        return Invocation(list(map(locate, step.arguments)), read)


def _within_a_field(value: Any) -> Any:
    """The value in 20 characters. CalculiX reads no more, and would take 1.333333333333334e-05 for 1.33."""
    if isinstance(value, list):
        return list(map(_within_a_field, value))
    return float(f"{value:.13e}") if isinstance(value, float) and len(repr(value)) > 20 else value
