"""A result as plain data, for `--json` and run.json."""

import math
from typing import Any

from direct_cli.problem.model import Problem
from direct_cli.run.result import Result
from direct_cli.settings import Settings


def summary_of(problem: Problem, settings: Settings, result: Result) -> dict[str, Any]:
    error = result.percent_error
    return {
        "problem": problem.name,
        "method": settings.method,
        "variables": list(problem.variables.names),
        "x": None if result.x is None else problem.variables.typed(result.x),
        "f": result.fun,
        "outputs": dict(result.outputs),
        "evaluations": result.nfev,
        "failed": result.failed,
        "iterations": result.nit,
        "flag": result.flag,
        "stop": result.stop and result.stop.word,
        "percent_error": error if error is not None and math.isfinite(error) else None,
        "seconds": result.seconds,
        "improvements": [list(row) for row in result.improvements],
    }
