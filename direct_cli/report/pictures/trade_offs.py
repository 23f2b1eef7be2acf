"""The objective against a limited output: what the samples say a looser or a tighter limit would give."""

from typing import Any

import numpy as np

from direct_cli.analysis.limits import Limit
from direct_cli.arrays import Floats, Ints
from direct_cli.report.pictures.canvas import BLUE, GREY, INK, LARGEST, ORANGE, SHADE, STAR, one_a_cell, plain
from direct_cli.report.pictures.ticks import thin_ticks
from direct_cli.report.run_view import RunView

_MOST_CELLS = 5_000_000  # of outputs, beyond which a long run is thinned


def draw_trade_off(axes: Any, view: RunView, limit: Limit) -> None:
    problem, samples, findings = view.problem, view.samples, view.findings
    rows = np.flatnonzero(~samples.failed)
    rows = rows[:: len(rows) * len(problem.outputs) // _MOST_CELLS + 1]
    way = -1 if limit.relation == ">=" else 1  # towards a looser limit
    x, edge, label = _limited(view, limit, rows)
    y = samples.f[rows].clip(-LARGEST, LARGEST)
    at = problem.constraints.index(limit.constraint)
    meets_others = (np.delete(samples.violations[rows], at, axis=1) == 0).all(axis=1)
    best = findings.shown_row
    here = edge + limit.value - limit.limit, float(findings.evaluations.f[best].clip(-LARGEST, LARGEST))

    # The samples that crowd at the best point would shrink the window to nothing.
    centre = findings.evaluations.unit_points[best]
    is_far = np.abs(samples.unit_points[rows] - centre).max(axis=1, initial=0) > 0.05
    left, right = _window(x[is_far], edge, here[0])
    inside = (left <= x) & (x <= right)
    low, high = _window(y[inside & is_far], here[1], here[1])
    inside &= (low <= y) & (y <= high)
    for chosen, colour in ((inside & ~meets_others, GREY), (inside & meets_others, BLUE)):
        own = np.flatnonzero(chosen)
        own = own[one_a_cell((x[own] - left) / (right - left), (y[own] - low) / (high - low), 70)]
        axes.plot(x[own], y[own], "o", color=colour, markersize=3.4, markeredgewidth=0, alpha=0.8)
    if limit.relation != "==":
        axes.axvspan(edge, right if way > 0 else left, color=SHADE, linewidth=0, zorder=0)
        own = np.flatnonzero(meets_others & np.isfinite(x))
        front = own[_front(way * x[own], problem.sign * y[own])]
        if len(front):
            end = max(x[front[-1]], right) if way > 0 else min(x[front[-1]], left)
            axes.step(np.append(x[front], end), y[np.append(front, front[-1])], where="post", color=BLUE, linewidth=1)
    axes.axvline(edge, color=INK, linewidth=0.8)
    if limit.price:
        reach = np.array([-0.25, 0.25]) * (right - left)
        axes.plot(here[0] + reach, here[1] + limit.price * reach, "--", color=ORANGE, linewidth=1.4)
    axes.plot(*here, **STAR)
    axes.set(xlim=(left, right), ylim=(low, high), xlabel=label, ylabel=plain(problem.objective_name))
    thin_ticks(axes)


def _limited(view: RunView, limit: Limit, rows: Ints) -> tuple[Floats, float, str]:
    """Each sample's value where it is tightest, the limit, and a label. A limit that varies is subtracted."""
    value, lower, upper = limit.constraint.sides(view.samples.points[rows], view.samples.outputs[rows])
    bounds = lower if limit.relation == ">=" or np.isinf(upper).all() else upper
    over = value - bounds
    tightness = {"<=": over, ">=": -over, "==": np.abs(over)}[limit.relation]
    over = over[np.arange(len(rows)), tightness.argmax(axis=1)].clip(-LARGEST, LARGEST)
    label = plain(limit.constraint.subject, 30)
    if value.shape[1] > 1:
        label = f"{ {'<=': 'largest', '>=': 'smallest', '==': 'furthest'}[limit.relation] } {label}"
    if (bounds == limit.limit).all() and abs(limit.limit) < LARGEST:
        return over + limit.limit, limit.limit, label
    return over, 0.0, f"{label} − its limit"


def _window(values: Floats, one: float, other: float) -> tuple[float, float]:
    """Limits for an axis that hold these two places and the nearer half of the samples."""
    low, high = min(one, other), max(one, other)
    values = values[np.isfinite(values)]
    apart = np.maximum(low - values, values - high)
    if len(values):
        near = values[apart <= np.quantile(apart, 0.6, method="higher")]
        low, high = min(low, near.min()), max(high, near.max())
    margin = 0.12 * max(high - low, 1e-6 * abs(high)) or 1.0
    return low - margin, high + margin


def _front(looseness: Floats, values: Floats) -> Ints:
    """The samples that no other beats on both counts, from the tightest to the loosest."""
    order = np.lexsort((values, looseness))
    lows = np.minimum.accumulate(values[order])
    return order[lows < np.append(np.inf, lows[:-1])]
