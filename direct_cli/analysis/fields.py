"""The findings as plain data: the fields of `--json`, and the attributes of a `Result`."""

import math
from collections.abc import Callable
from typing import Any

from direct_cli.analysis.findings import Findings
from direct_cli.problem.outputs import by_name


def _finite(value: float | None) -> float | None:
    """Strict JSON has no infinity and no NaN."""
    return value + 0.0 if value is not None and math.isfinite(value) else None


def _constraints(findings: Findings) -> dict[str, dict[str, Any]]:
    return {
        limit.constraint.name: {
            "value": _finite(limit.value),
            "limit": _finite(limit.limit),
            "margin": _finite(limit.margin),
            "active": limit.active,
            "price": _finite(limit.price),
        }
        for limit in findings.limits
    }


def _leeway(findings: Findings) -> dict[str, list[Any] | None]:
    pairs = zip(findings.evaluations.searched, findings.leeway.values(), strict=True)
    return {each.name: leeway and [each.typed(leeway.lowest), each.typed(leeway.highest)] for each, leeway in pairs}


def _closest(findings: Findings) -> dict[str, Any] | None:
    evaluations, row = findings.evaluations, findings.closest
    if row is None:
        return None
    return {
        "evaluation": int(evaluations.numbers[row]),
        "x": evaluations.problem.variables.typed(evaluations.points[row]),
        "f": float(evaluations.f[row]),
        "outputs": by_name(evaluations.outputs[row].tolist(), evaluations.problem.outputs),
        "missed": [limit.constraint.name for limit in findings.limits if limit.margin < 0],
    }


FIELDS: dict[str, Callable[[Findings], Any]] = {
    "constraints": _constraints,
    "at_bound": lambda findings: {name: bound.side for name, bound in findings.bounds.items()},
    "bound_prices": lambda findings: {name: _finite(bound.price) for name, bound in findings.bounds.items()},
    "leeway": _leeway,
    "ranking": lambda findings: list(findings.influences),
    "noise": lambda findings: findings.noise and _finite(findings.noise.size),
    "expected_f": lambda findings: findings.noise and _finite(findings.noise.expected_f),
    "converged": lambda findings: findings.converged,
    "last_gain": lambda findings: findings.last_gain,
    "closest": _closest,
}
