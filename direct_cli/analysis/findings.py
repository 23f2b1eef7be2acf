"""The answers, each worked out when it is first asked for. A figure that the samples cannot support is None."""

from collections.abc import Callable, Sequence
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from direct_cli.analysis.evaluations import Evaluations
from direct_cli.analysis.leeway import WORSENING, Influence, Leeway, influence_of, leeway_of
from direct_cli.analysis.limits import Bound, Limit, bounds_reached, closest_row, limits_at, priced_limits, sizes_of
from direct_cli.analysis.model.axis import Axis
from direct_cli.analysis.model.local_model import LocalModel, Unanswerable, fit_local_model
from direct_cli.analysis.model.optimum import Optima, optima_of
from direct_cli.analysis.noise import Noise, noise_of
from direct_cli.arrays import Floats
from direct_cli.problem.judge import named_values
from direct_cli.text.numbers import finite_or_none

SETTLED = 1e-4  # of f: a search that could gain no more than this has converged
_LITTLE_EFFECT = 0.1  # of a variable's range

Answer = TypeVar("Answer")


def _lazy(method: Callable[["Findings"], Answer]) -> "cached_property[Answer]":
    """A cached property without numpy's warnings: models overflow harmlessly, and reach where formulas fail."""

    @wraps(method)
    def quietly(self: "Findings") -> Answer:
        with np.errstate(all="ignore"):
            return method(self)

    return cached_property(quietly)


def _if_possible(find: Callable[..., Answer | None], *arguments: object) -> Answer | None:
    try:
        return find(*arguments)
    except (np.linalg.LinAlgError, Unanswerable):
        return None


class Findings:
    def __init__(self, evaluations: Evaluations, gains: Sequence[tuple[int, float]] = ()) -> None:
        """`gains` has the evaluation and the f of each improvement, for a run that has not kept all its rows."""
        self.evaluations = evaluations
        self._gains = gains

    @_lazy
    def model(self) -> LocalModel | None:
        # More threads would change the rounding, and only slow matrices this small.
        with threadpool_limits(1, "blas"):
            return _if_possible(fit_local_model, self.evaluations)

    @_lazy
    def noise(self) -> Noise | None:
        return _if_possible(noise_of, self.model) if self.model else None

    @_lazy
    def negligible(self) -> float:
        """A gain too small to count: 0.01 % of f, the noise, or its rounding. Near f = 0 the spread stands in."""
        evaluations = self.evaluations
        size = max(abs(float(evaluations.f[evaluations.best])), SETTLED * evaluations.spread)
        return max(SETTLED * size, self.model.rounding if self.model else 0, self._scatter, 1e-290)

    @_lazy
    def optima(self) -> Optima | None:
        return _if_possible(optima_of, self.model, self.negligible) if self.model else None

    @_lazy
    def converged(self) -> bool | None:
        """Whether no point near the best one gains more than is negligible."""
        outputs = self.evaluations.outputs[~self.evaluations.failed]
        if (outputs == outputs[:1]).all():  # the objective may never have got the variables
            return None
        optima = self.optima
        if optima and self.model and optima.sure_gain > max(self.negligible, self.model.scatter):
            return False
        return True if optima and (optima.is_minimum & (optima.gains <= self.negligible)).all() else None

    @_lazy
    def last_gain(self) -> int | None:
        """The evaluation after which nothing was gained that is not negligible. It is 0 for a known point."""
        evaluations = self.evaluations
        if evaluations.best is None:
            return None
        numbers, values = evaluations.numbers, evaluations.values
        enough = values[evaluations.best] + self.negligible
        early = [number for number, f in self._gains if evaluations.problem.sign * f <= enough]
        return min([int(numbers[(values <= enough).argmax()]), *early[:1]])

    @_lazy
    def closest(self) -> int | None:
        """The row that comes closest to the limits, if none meets them."""
        return closest_row(self.evaluations) if self.evaluations.best is None else None

    @property
    def shown_row(self) -> int | None:
        """The row of the best point, or with nothing feasible of the closest."""
        return self.closest if self.evaluations.best is None else self.evaluations.best

    @_lazy
    def limits(self) -> list[Limit]:
        """Each constraint at the best point, or with nothing feasible at the closest."""
        evaluations = self.evaluations
        if evaluations.best is None:
            return [] if self.closest is None else limits_at(evaluations, self.closest)
        return priced_limits(evaluations, evaluations.best, self.optima) if evaluations.problem.constraints else []

    @_lazy
    def bounds(self) -> dict[str, Bound]:
        best = self.evaluations.best
        return {} if best is None else bounds_reached(self.evaluations, best, lambda: self.optima)

    @_lazy
    def axes(self) -> dict[str, Axis]:
        """By name, the variables that the model covers."""
        axes = [Axis(self.model, at) for at in range(len(self.model.axes))] if self.model else []
        return {axis.variable.name: axis for axis in axes}

    @_lazy
    def allowance(self) -> float:
        """By how much f may worsen within a leeway."""
        expected = self.noise and self.noise.expected_f
        return WORSENING * abs(float(self.evaluations.f[self.evaluations.best]) if expected is None else expected)

    @_lazy
    def unmeasurable(self) -> Floats:
        """For each limit, an excess so small that the model cannot tell it from none."""
        is_modelled = np.array([limit.constraint.uses_outputs for limit in self.limits], bool)
        return (self._sizes * (1e-4, 1e-3)).min(axis=1) * is_modelled

    @_lazy
    def leeway(self) -> dict[str, Leeway | None]:
        """The leeway of each variable that is not fixed."""
        found = {
            name: _if_possible(leeway_of, axis, self.allowance, self.unmeasurable, self._scatter)
            for name, axis in self.axes.items()
        }
        return {variable.name: found.get(variable.name) for variable in self.evaluations.searched}

    @_lazy
    def noticeable(self) -> float:
        """The worsening of f by which the variables are ranked. It is the allowance, unless f is as good as 0."""
        stand_in = SETTLED * self.evaluations.spread
        return self.allowance if self.allowance > self.negligible else max(self.allowance, stand_in)

    @_lazy
    def influences(self) -> dict[str, Influence]:
        """The influences that are known, from the variable that matters most to the one that matters least."""
        if not self.axes:
            return {}
        allowances = np.append(self.noticeable, WORSENING * self._sizes[:, 0])
        found = {name: _if_possible(influence_of, axis, allowances) for name, axis in self.axes.items()}
        # To know only that a variable needs a long move is enough to rank it, if no other needs a longer one.
        longest = max((each.move for each in found.values() if each and not each.at_least), default=1.0)
        enough = min(longest, _LITTLE_EFFECT)
        known = [(name, each) for name, each in found.items() if each and (not each.at_least or each.move > enough)]
        return dict(sorted(known, key=lambda pair: float(f"{pair[1].move:.2g}")))

    @_lazy
    def _sizes(self) -> Floats:
        return np.array([sizes_of(self.evaluations, limit) for limit in self.limits]).reshape(-1, 2)

    @property
    def _scatter(self) -> float:
        return self.noise.size if self.noise else 0.0


def _figure(value: float | None) -> float | None:
    """A number for JSON: None if it is not finite, and never -0.0."""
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
    values = named_values(problem, point, outputs)
    return {
        "evaluation": int(evaluations.numbers[row]),
        "x": problem.variables.typed(point),
        "f": float(evaluations.f[row]),
        "outputs": {name: finite_or_none(value) for name, value in values.items()},
        "missed": [limit.constraint.name for limit in findings.limits if limit.margin < 0],
    }


# The findings as plain data: the fields of `--json`, and the attributes of a `Result`.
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
