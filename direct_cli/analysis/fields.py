"""The findings as plain data: the fields of `--json`, and the attributes of a `Result`."""

from collections.abc import Callable
from typing import Any

from direct_cli.analysis.findings import Findings
from direct_cli.problem.outputs import by_name
from direct_cli.text.numbers import finite_or_none


def _figure(value: float | None) -> float | None:
    """Adding zero turns -0.0 into 0.0."""
    return None if value is None else finite_or_none(value + 0.0)


def _constraints(findings: Findings) -> dict[str, dict[str, Any]]:
    return {
        limit.constraint.name: {
            "value": _figure(limit.value),
            "limit": _figure(limit.limit),
            "margin": _figure(limit.margin),
            "active": limit.active,
            "price": _figure(limit.price),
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
    problem, point, outputs = evaluations.problem, evaluations.points[row], evaluations.outputs[row]
    values = by_name(outputs.tolist(), problem.outputs) | problem.derived_at(point, outputs)
    return {
        "evaluation": int(evaluations.numbers[row]),
        "x": problem.variables.typed(point),
        "f": float(evaluations.f[row]),
        "outputs": {name: finite_or_none(value) for name, value in values.items()},
        "missed": [limit.constraint.name for limit in findings.limits if limit.margin < 0],
    }


FIELDS: dict[str, Callable[[Findings], Any]] = {
    "constraints": _constraints,
    "at_bound": lambda findings: {name: bound.side for name, bound in findings.bounds.items()},
    "bound_prices": lambda findings: {name: _figure(bound.price) for name, bound in findings.bounds.items()},
    "leeway": _leeway,
    "ranking": lambda findings: list(findings.influences),
    "noise": lambda findings: findings.noise and _figure(findings.noise.size),
    "expected_f": lambda findings: findings.noise and _figure(findings.noise.expected_f),
    "converged": lambda findings: findings.converged,
    "last_gain": lambda findings: findings.last_gain,
    "closest": _closest,
}
