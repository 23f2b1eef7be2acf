"""The parts of a problem file that are needed to build its objective."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from direct_cli.config.syntax.document import Document, Entry, Section
from direct_cli.errors import Faults
from direct_cli.problem.arithmetic.parser import Names
from direct_cli.problem.model import Derived
from direct_cli.problem.variables.collection import Variables
from direct_cli.values import optional, positive, whole


@dataclass(frozen=True)
class ObjectiveContext:
    document: Document
    folder: Path
    names: Names
    derived: Sequence[Derived]
    outputs: tuple[str, ...]
    in_formulas: set[str]  # every name that the goal, a constraint or a derived value mentions
    faults: Faults
    loads: bool = True  # if not, only its definition is wanted. None of its code runs, and its programs may be missing

    def read(self, key: str, reader: Callable[[str], Any], default: Any = None) -> Any:
        """The value of a key of [objective], or `default` if it is absent or has a fault."""
        return self.section.read(key, reader, self.faults, default)

    @property
    def section(self) -> Section:
        return self.document.section("objective")

    @property
    def output_lines(self) -> list[Entry]:
        return self.document.section("outputs").entries

    @property
    def variables(self) -> Variables:
        return self.names.variables

    @property
    def data(self) -> Mapping[str, Any]:
        return self.names.data

    @property
    def timeout(self) -> float | None:
        return self.read("timeout", optional(positive))

    @property
    def retries(self) -> int:
        return self.read("retries", whole(0), 0)
