"""What a run found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from direct_cli.arrays import Floats
from direct_cli.run.table import Evidence
from direct_cli.search.stopping import Stop


class Improvement(NamedTuple):
    """An iteration that ended with a better value."""

    iteration: int
    evaluations: int
    f: float


@dataclass(frozen=True, eq=False)
class Result:
    """The best feasible point and how the run went. Values are in the user's sign.

    `x` and `fun` are None if no feasible point was found, and `stop` and `flag` while the run goes on.
    """

    x: "Floats | None"
    fun: float | None
    nfev: int
    nit: int
    stop: Stop | None
    failed: int
    percent_error: float | None
    seconds: float
    outputs: Mapping[str, float | list[float]]  # with the derived values
    improvements: tuple[Improvement, ...] = field(repr=False)
    known: int = 0  # rows that the run was given. They are not in `nfev`
    folder: Path | None = field(default=None, repr=False)  # where a program evaluated the best point
    evidence: Evidence | None = field(default=None, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        """The evidence stays behind: it is large, and holds the user's functions, which may not pickle."""
        return {**vars(self), "evidence": None}

    @property
    def flag(self) -> int | None:
        return self.stop.flag if self.stop else None

    @property
    def success(self) -> bool:
        """Whether the run came to a normal stop, a spent budget included, with a feasible point."""
        return self.stop is not None and self.stop.flag > 0 and self.stop is not Stop.INTERRUPTED

    @property
    def message(self) -> str:
        return self.stop.message if self.stop else "The run has not stopped."
