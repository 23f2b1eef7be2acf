"""How the search went: the best value against evaluations, and the hull from which DIRECT selects its boxes."""

from typing import Any

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.report.pictures.canvas import (
    BLUE,
    GREY,
    LARGEST,
    ORANGE,
    RED,
    legend_above,
    one_a_cell,
    plain,
    show_message,
)
from direct_cli.report.pictures.ticks import thin_ticks
from direct_cli.report.run_view import RunView

LONG_RUN = 2000  # evaluations, beyond which the axis is logarithmic
WIDE_RANGE = 300  # a ratio of sizes that calls for a logarithmic axis


def draw_progress(axes: Any, view: RunView) -> None:
    samples, result = view.samples, view.result
    if result.fun is None:
        show_message(axes, "No feasible point has been found.")
        return
    if samples.best is None:  # a run without a history still has the iterations that improved
        _, numbers, values = np.array([*result.improvements, (0, result.nfev, result.fun)]).T
        _draw_steps(axes, view, numbers, values)
    else:
        best = np.minimum.accumulate(samples.values)
        steps = np.append(np.flatnonzero(best < np.append(np.inf, best[:-1])), -1)
        _draw_steps(axes, view, samples.numbers[steps], view.problem.sign * best[steps])
    if len(failed := samples.numbers[samples.failed & (samples.numbers > 0)]):
        last = samples.numbers[-1]
        places = np.log(failed) / np.log(last) if last > LONG_RUN else failed / last
        shown = failed[np.unique((places * 400).astype(int), return_index=True)[1]]
        style = {"color": RED, "transform": axes.get_xaxis_transform(), "label": f"{len(failed):,} failed"}
        axes.plot(shown, np.full(len(shown), 0.015), "|", **style)
    legend_above(axes, *axes.get_legend_handles_labels())
    thin_ticks(axes, whole=True)


def _draw_steps(axes: Any, view: RunView, numbers: Ints, best: Floats) -> None:
    problem, name, noise = view.problem, plain(view.problem.objective_name, 20), view.findings.noise
    heights = np.clip(best, -LARGEST, LARGEST)
    gaps = None if problem.fglobal is None else problem.sign * (heights - problem.fglobal)
    if gaps is not None and gaps.min() > 0:
        heights, name = gaps, f"distance of {name} from the optimum"
        axes.set_yscale("log")
    else:
        if heights.min() > 0 and heights.max() > 1e3 * heights.min():
            axes.set_yscale("log")
        elif problem.fglobal is not None:
            axes.axhline(problem.fglobal, color=GREY, linestyle="--", linewidth=1, label="known optimum")
        if noise and noise.expected_f is not None:
            axes.axhline(noise.expected_f, color=ORANGE, linestyle="--", linewidth=1, label="to expect")
        name = f"best {name}"
    if numbers[-1] > LONG_RUN:
        numbers = np.maximum(numbers, 1)  # known points have the number 0
        axes.set_xscale("log")
    axes.step(numbers, heights, where="post", color=BLUE, marker="." * (len(heights) < 60), markevery=slice(-1))
    axes.set(xlabel="evaluations", ylabel=name)
    axes.grid(alpha=0.25)


def has_hull(view: RunView) -> bool:
    boxes = view.boxes
    return bool(boxes and view.samples.best is not None and np.isfinite(boxes.values[boxes.measures > 0]).any())


def draw_hull(axes: Any, view: RunView) -> None:
    """The size of each box against its value, with the boxes that are selected."""
    boxes, sign = view.boxes, view.problem.sign
    assert boxes is not None
    live = (boxes.measures > 0) & np.isfinite(boxes.values)
    sizes, values, selected = boxes.measures[live], boxes.values[live].clip(-LARGEST, LARGEST), boxes.selected[live]
    # A few huge values would flatten the rest.
    low, high = values.min(), values[selected].max(initial=np.quantile(values, 0.9, method="higher"))
    span = (high - low) or abs(low) or 1.0
    near = np.flatnonzero(values <= high + 0.2 * span)
    logs = np.log(sizes[near] / sizes.min())
    shown = near[one_a_cell(logs / (logs.max() or 1), (values[near] - low) / (1.2 * span), 150)]
    label = f"{len(boxes.values):,} boxes"
    axes.plot(sizes[shown], sign * values[shown], ".", color=GREY, ms=4, label=label, rasterized=len(shown) > 2000)
    chosen = np.flatnonzero(selected)[sizes[selected].argsort()]
    axes.plot(sizes[chosen], sign * values[chosen], "o-", color=ORANGE, ms=4.5, linewidth=1.2, label="selected")
    if sizes.max() > WIDE_RANGE * sizes.min():
        axes.set_xscale("log")
    late = f", after {view.boxes_after:,} evaluations" * (view.boxes_after < view.result.nfev)
    axes.set(xlabel=f"size{late or ' of the box, in the unit cube'}", ylabel=plain(view.problem.objective_name))
    legend_above(axes, *axes.get_legend_handles_labels())
    axes.grid(alpha=0.25)
    thin_ticks(axes)
