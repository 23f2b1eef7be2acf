"""A result as plain data, for `--json` and run.json."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from direct_cli.problem.model import Problem
from direct_cli.run.result import Improvement, Result
from direct_cli.search.stopping import Stop
from direct_cli.settings import Settings
from direct_cli.text.numbers import finite_or_none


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
    """With the fields of the analysis. The record leaves them out, as it is written again and again during a run."""
    from direct_cli.analysis.fields import FIELDS

    return summary_of(problem, settings, result) | {name: getattr(result, name) for name in FIELDS}


def result_from(summary: Mapping[str, Any], problem: Problem) -> Result:
    """The reverse. What does not fit raises KeyError, TypeError or ValueError."""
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
