"""How a point reaches a program, and how its values come back."""

import math
import re
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from direct_cli.errors import Infeasible, quoted
from direct_cli.numerals import read_number

_SEPARATORS = re.compile(r"[\s,;=:]+")
_DAKOTA_DERIVATIVES = re.compile(r"\[[^\[\]]*\]")


class Exchange(Protocol):
    """`result` is the file with the values, or None for stdout."""

    @property
    def result(self) -> str | None: ...

    def send(self, point: Mapping[str, str], number: int, folder: Path) -> list[str]:
        """Write any input file, and return the arguments to append."""

    def read(self, text: str) -> list[float]:
        """The outputs. Infeasible says why there are none."""


@dataclass(frozen=True)
class Plain:
    count: int
    result: str | None
    pattern: "re.Pattern[str] | None"
    appends: bool  # no placeholder names a variable

    def send(self, point: Mapping[str, str], number: int, folder: Path) -> list[str]:
        return list(point.values()) if self.appends else []

    def read(self, text: str) -> list[float]:
        if self.pattern is None:
            return _numbers_in(_last_line(text), self.count)
        last = deque(self.pattern.finditer(text), maxlen=1)
        if not last:
            raise Infeasible("the pattern matches nothing in the output")
        return [_matched_number(last[0], group) for group in range(self.pattern.groups + 1)[-self.count :]]


@dataclass(frozen=True)
class Nomad:
    used: Sequence[int]  # for each of our outputs, its position among the printed numbers
    printed: int
    result: str | None

    def send(self, point: Mapping[str, str], number: int, folder: Path) -> list[str]:
        (folder / "point.txt").write_text(" ".join(point.values()) + "\n")
        return [str(folder / "point.txt")]

    def read(self, text: str) -> list[float]:
        numbers = _numbers_in(_last_line(text), self.printed)
        return [numbers[position] for position in self.used]


@dataclass(frozen=True)
class Dakota:
    outputs: Sequence[str]
    result: str = "results.out"

    def send(self, point: Mapping[str, str], number: int, folder: Path) -> list[str]:
        rows = [
            (len(point), "variables"),
            *((value, name) for name, value in point.items()),
            (len(self.outputs), "functions"),
            *((1, f"ASV_{i}:{name}") for i, name in enumerate(self.outputs, 1)),
            (len(point), "derivative_variables"),
            *((i, f"DVV_{i}:{name}") for i, name in enumerate(point, 1)),
            (0, "analysis_components"),
            (number, "eval_id"),
            (0, "metadata"),
        ]
        lines = "".join(f"{value:>43} {tag}\n" for value, tag in rows)
        (folder / "params.in").write_text(lines, encoding="utf-8")
        return ["params.in", self.result]

    def read(self, text: str) -> list[float]:
        if text.lstrip().lower().startswith("fail"):
            raise Infeasible("the results file says fail")
        return _numbers_in(_DAKOTA_DERIVATIVES.sub(" ", text), len(self.outputs))


def _last_line(text: str) -> str:
    return text.rstrip().rpartition("\n")[2]


def _numbers_in(text: str, count: int) -> list[float]:
    """The whole tokens that are numbers. Other words are labels."""
    if not text.strip():
        raise Infeasible("the output is empty")
    numbers = [number for number in map(read_number, _SEPARATORS.split(text)) if number is not None]
    if len(numbers) == 1 and not math.isfinite(numbers[0]):
        return numbers * count
    if len(numbers) != count:
        wanted = f"{count} number{'s' * (count > 1)}"
        raise Infeasible(f"expected {wanted} but found {len(numbers)} in {quoted(text.strip())}")
    return numbers


def _matched_number(match: "re.Match[str]", group: int) -> float:
    number = read_number(match[group] or "")
    if number is None:
        raise Infeasible(f"the pattern matched {quoted(match[group] or '')}, which is not a number")
    # `([\d.]+)` on 1.5E-02 would be wrong by a factor of 100, and silently.
    around = match.string[match.start(group) : match.end(group) + 3]
    if re.match(re.escape(match[group]) + r"(?:\d|\.\d|[eEdD][+-]?\d|-\d\d)", around):
        raise Infeasible(f"the pattern matched only {quoted(match[group])} of a longer number. Try (\\S+)")
    return number
