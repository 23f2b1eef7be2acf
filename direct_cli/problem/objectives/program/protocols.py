"""How a point reaches a program, besides placeholders: as arguments, or in NOMAD's or Dakota's file."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

NOMAD_POINT = "point.txt"
DAKOTA_PARAMETERS = "params.in"
DAKOTA_RESULTS = "results.out"


class Sender(Protocol):
    def send(self, point: Mapping[str, Any], number: int, folder: str) -> list[str]:
        """Write any input file, and return the arguments to append."""


@dataclass(frozen=True)
class Plain:
    appends: bool  # no placeholder names a variable

    def send(self, point: Mapping[str, Any], number: int, folder: str) -> list[str]:
        return list(map(str, point.values())) if self.appends else []


class Nomad:
    def send(self, point: Mapping[str, Any], number: int, folder: str) -> list[str]:
        path = Path(folder, NOMAD_POINT)
        path.write_text(" ".join(map(str, point.values())) + "\n", encoding="utf-8")
        return [str(path)]


@dataclass(frozen=True)
class Dakota:
    outputs: Sequence[str]
    results: str
    reals: Collection[str]  # the variables that are written with a point and an exponent
    continuous: Collection[str]

    def send(self, point: Mapping[str, Any], number: int, folder: str) -> list[str]:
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
