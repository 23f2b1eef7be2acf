"""What a run found, as a `Result` and as plain data for `--json` and run.json."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.problem.judge import Judge
from direct_cli.problem.model import Problem
from direct_cli.run.row_buffer import RowBuffer
from direct_cli.search.stopping import Stop
from direct_cli.settings import Settings
from direct_cli.text.numbers import finite_or_none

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
        from direct_cli.analysis.findings import FIELDS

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
    _is_given: bool = field(default=False, repr=False)  # the best point is a known row, which this run did not evaluate
    _analyse: "Callable[[], Findings] | None" = field(default=None, repr=False)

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
        """The rows and the problem stay behind: they are large, and the user's functions may not pickle."""
        return {**vars(self), "_analyse": None}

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
    """All that the analysis can say, for the reports. This is a function to keep it out of the public interface."""
    return result._analyse() if result._analyse else None


def doubts_about(result: Result) -> list[str]:
    """What the reports must say of where the best value came from."""
    return ["This run did not evaluate the best point. Its value is from a known row."] * result._is_given


def analysis_of(judge: Judge, buffer: RowBuffer, improvements: Sequence[Improvement] = ()) -> "Callable[[], Findings]":
    """A function that analyses the rows as they are now. It does its imports and its work when it is first called."""
    buffer, gains = buffer.snapshot(), [] if buffer.is_complete else [each[1:] for each in improvements]

    @cache
    def analyse() -> "Findings":
        from direct_cli.analysis.evaluations import Evaluations
        from direct_cli.analysis.findings import Findings

        rows = buffer.rows()
        if not (still_hold := ~rows.is_hint & np.isfinite(rows.points).all(axis=1)).all():
            rows = rows.part(still_hold)
        return Findings(Evaluations(judge, rows.numbers, rows.points, rows.outputs, rows.verdict(judge)), gains)

    return analyse


def summary_of(problem: Problem, settings: Settings, result: Result) -> dict[str, Any]:
    return {
        "problem": problem.name,
        "method": settings.method,
        "variables": list(problem.variables.names),
        "x": None if result.x is None else problem.variables.typed(result.x),
        "f": result.fun,
        "outputs": {name: finite_or_none(value) for name, value in result.outputs.items()},
        "evaluations": result.nfev,
        "failed": result.failed,
        "known": result.known,
        "iterations": result.nit,
        "flag": result.flag,
        "stop": result.stop and result.stop.word,
        "percent_error": finite_or_none(result.percent_error),
        "seconds": result.seconds,
        "improvements": [list(row) for row in result.improvements],
        "folder": result.folder and str(result.folder),
    }


def full_summary_of(problem: Problem, settings: Settings, result: Result) -> dict[str, Any]:
    """The summary with the fields of the analysis, which are too slow for a record that is rewritten during a run."""
    from direct_cli.analysis.findings import FIELDS

    return summary_of(problem, settings, result) | {name: getattr(result, name) for name in FIELDS}


def result_from(summary: Mapping[str, Any], problem: Problem) -> Result:
    """The reverse of `summary_of`. What does not fit raises KeyError, TypeError or ValueError."""
    f, error = (None if summary[key] is None else float(summary[key]) for key in ("f", "percent_error"))
    return Result(
        x=None if summary["x"] is None else problem.variables.read(summary["x"]),
        fun=f,
        nfev=int(summary["evaluations"]),
        nit=int(summary["iterations"]),
        stop=next((stop for stop in Stop if stop.word == summary["stop"]), None),
        failed=int(summary["failed"]),
        percent_error=error,
        seconds=float(summary["seconds"]),
        outputs={name: np.array(value, float).tolist() for name, value in summary["outputs"].items()},
        improvements=tuple(
            Improvement(int(at), int(count), float(value)) for at, count, value in summary["improvements"]
        ),
        known=int(summary.get("known", 0)),
    )
