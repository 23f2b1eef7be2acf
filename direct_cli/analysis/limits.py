"""Which limits and bounds hold the design back, and what each costs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from direct_cli.analysis.evaluations import Evaluations
from direct_cli.analysis.model.optimum import Optima
from direct_cli.analysis.model.polynomials import agreed
from direct_cli.arrays import Floats
from direct_cli.problem.model import Constraint

TOUCHING = 1e-3  # of a limit's size or a variable's range: this near, it binds unless the model says otherwise
CLOSE = 0.02  # of the unit cube: this near, it binds if the model says so
ON = 1e-6  # of the same: this near, it binds in any case
_PRICE_AGREEMENT = 0.08  # a price rests on slopes, whose draws are more reliable than those of a curvature


class Limit(NamedTuple):
    """A constraint at one point. Of a vector or a range, this is the element and the side with the least margin."""

    constraint: Constraint
    value: float
    relation: str  # <=, >= or ==
    limit: float
    margin: float  # below 0 where the limit is missed
    element: int | None  # from 1, in a vector
    active: bool | None = None
    price: float | None = None  # the change of the best f for each unit by which the limit rises


class Bound(NamedTuple):
    side: str  # lower or upper
    price: float | None  # the change of the best f for each unit by which the bound rises


def tightest(constraint: Constraint, points: Floats, outputs: Floats, tolerance: float) -> tuple[Floats, ...]:
    """By point, where the margin is least: the value, limit, margin and element, and whether the limit is above."""
    value, lower, upper = constraint.sides(points, outputs)
    margins = np.hstack((value - lower, upper - value))
    if constraint.equality:
        margins = np.where(np.isinf(margins), np.inf, tolerance - np.abs(margins))
    rows, place = np.arange(len(points)), margins.argmin(axis=1)
    is_upper, element = np.divmod(place, value.shape[1])
    limit = np.where(is_upper, upper[rows, element], lower[rows, element])
    return value[rows, element], limit, margins[rows, place], element, is_upper


def limits_at(evaluations: Evaluations, row: int) -> list[Limit]:
    point, outputs, limits = evaluations.points[[row]], evaluations.outputs[[row]], []
    for constraint in evaluations.problem.constraints:
        parts = tightest(constraint, point, outputs, evaluations.judge.tolerance)
        value, limit, margin, element, is_upper = (part.item() for part in parts)
        relation = "==" if constraint.equality else "<=" if is_upper else ">="
        is_vector = constraint.sides(point, outputs).value.shape[1] > 1
        limits.append(Limit(constraint, value, relation, limit, margin, int(element) + 1 if is_vector else None))
    return limits


def priced_limits(evaluations: Evaluations, best: int, optima: Optima | None) -> list[Limit]:
    limits = []
    for at, limit in enumerate(limits_at(evaluations, best)):
        multipliers = optima.limits[:, at] if optima else np.array([np.nan])
        size = min(sizes_of(evaluations, limit))
        binds = bool(optima and (multipliers > 0).all() and optima.distances[at] < CLOSE)
        is_free = (multipliers == 0).all()
        active = limit.constraint.equality or binds or limit.margin <= (ON if is_free else TOUCHING) * size
        price = agreed(multipliers, share=_PRICE_AGREEMENT) if active or is_free else None
        if price:
            price = _price_of(evaluations, best, limit, price, size)
        limits.append(limit._replace(active=bool(active), price=price))
    return limits


def sizes_of(evaluations: Evaluations, limit: Limit) -> tuple[float, float]:
    """Two scales for a margin: the limit, and how much the value varies. For a limit of 0, both are the latter."""
    rows = np.flatnonzero(~evaluations.failed & (evaluations.distances > CLOSE))[:500]
    if not len(rows):
        return abs(limit.limit), abs(limit.limit)
    margins = tightest(limit.constraint, evaluations.points[rows], evaluations.outputs[rows], 0.0)[2]
    spread = float(np.median(np.nan_to_num(np.abs(margins - limit.margin))))
    return abs(limit.limit) if abs(limit.limit) > ON * spread else spread, spread


def _price_of(evaluations: Evaluations, best: int, limit: Limit, multiplier: float, size: float) -> float | None:
    constraint, point, outputs = limit.constraint, evaluations.points[[best]], evaluations.outputs[[best]]
    value, lower, upper = constraint.sides(point, outputs)
    if constraint.equality:
        # Its formula is the value less the limit or the reverse, which shows at any point that misses it.
        rows = np.flatnonzero(~evaluations.failed)[:500]
        point, outputs = evaluations.points[rows], evaluations.outputs[rows]
        value, lower, upper = constraint.sides(point, outputs)
        excess = value - np.where(np.isfinite(upper), upper, lower)
        direction = float(np.sign(np.nansum(excess * constraint.elements(point, outputs))))
        return -evaluations.problem.sign * multiplier * direction if direction else None
    if value.shape[1] > 1 and max((value - lower).min(), (upper - value).min()) < CLOSE * size:
        return None  # some elements press on the lower limit and others on the upper, so there are two prices
    return evaluations.problem.sign * multiplier * (-1 if limit.relation == "<=" else 1)


def bounds_reached(evaluations: Evaluations, best: int, solve: Callable[[], Optima | None]) -> dict[str, Bound]:
    """The bounds that the best point lies on, by variable, or presses towards: DIRECT never samples one itself."""
    centre, units = evaluations.unit_points[best], evaluations.unit_points
    gaps, bounds = np.minimum(centre, 1 - centre), {}
    for axis in np.flatnonzero(gaps < CLOSE).tolist():
        variable, outwards = evaluations.searched[axis], 1 if centre[axis] > 0.5 else -1
        multipliers = outwards * optima.bounds[:, axis] if (optima := solve()) else np.array([np.nan])
        if variable.discrete:
            is_reached = gaps[axis] < 1e-15 and not variable.labels
        else:
            is_outermost = not (outwards * (units[:, axis] - centre[axis]) > ON).any()
            presses = is_outermost and gaps[axis] < TOUCHING and not (multipliers == 0).all()
            is_reached = gaps[axis] < ON or (multipliers > 0).all() or presses
        if is_reached:
            price, end = agreed(multipliers, share=_PRICE_AGREEMENT), variable.upper if outwards > 0 else variable.lower
            if price:
                width = 2 * evaluations.space.half_width[axis] * (end if variable.kind == "log" else 1)
                price = float(-evaluations.problem.sign * outwards * price / width)
            bounds[variable.name] = Bound("upper" if outwards > 0 else "lower", price)
    return bounds


def closest_row(evaluations: Evaluations) -> int | None:
    """The point that misses its limits least. Each miss counts as a share of its limit, so units do not matter."""
    rows = np.flatnonzero(evaluations.admitted & ~evaluations.failed & np.isfinite(evaluations.violations).all(axis=1))
    if not len(rows) or not evaluations.problem.constraints:
        return None
    misses = evaluations.violations[rows]
    sizes = [
        abs(limit.limit) or float(np.median(own[own > 0]) if own.any() else 1)
        for limit, own in zip(limits_at(evaluations, rows[0]), misses.T, strict=True)
    ]
    return int(rows[np.lexsort((evaluations.problem.sign * evaluations.f[rows], (misses / sizes).sum(axis=1)))[0]])
