"""What a run found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from direct_cli.arrays import Floats
from direct_cli.run.row_buffer import Evidence
from direct_cli.search.stopping import Stop

if TYPE_CHECKING:
    from direct_cli.analysis.findings import Findings

Value = TypeVar("Value")


class Improvement(NamedTuple):
    """An iteration that ended with a better value."""

    iteration: int
    evaluations: int
    f: float


class _Finding(Generic[Value]):
    """An attribute that the analysis fills in on first use. It is None on a copy that was pickled before that."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: "Result | None", owner: type) -> Value | None:
        if result is None or (findings := findings_of(result)) is None:
            return None
        from direct_cli.analysis.fields import FIELDS

        return vars(result).setdefault(self._name, FIELDS[self._name](findings))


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

    # These are worked out from the evaluations when they are first read, and are the fields of `--json`.
    constraints = _Finding[dict[str, dict[str, Any]]]()
    at_bound = _Finding[dict[str, str]]()
    bound_prices = _Finding[dict[str, float | None]]()
    leeway = _Finding[dict[str, list[float] | None]]()
    ranking = _Finding[list[str]]()
    noise = _Finding[float]()
    expected_f = _Finding[float]()
    converged = _Finding[bool]()
    last_gain = _Finding[int]()
    closest = _Finding[dict[str, Any]]()

    def __getstate__(self) -> dict[str, Any]:
        """The evidence stays behind: it is large, and holds the user's functions, which may not pickle."""
        return {**vars(self), "evidence": None, "_findings": None}

    @cached_property
    def _findings(self) -> "Findings | None":
        from direct_cli.analysis.findings import Findings

        if self.evidence is None:
            return None
        gains = [] if self.evidence.complete else [(each.evaluations, each.f) for each in self.improvements]
        return Findings(self.evidence.evaluations, gains)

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


def findings_of(result: Result) -> "Findings | None":
    """All that the analysis can say, for the reports. It is no attribute, to keep it out of the public interface."""
    return result._findings
