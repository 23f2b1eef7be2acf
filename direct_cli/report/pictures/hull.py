"""The size of each box against its value, with the boxes that are selected."""

from typing import Any

import numpy as np

from direct_cli.report.pictures.canvas import GREY, LARGEST, ORANGE, legend_above, one_a_cell, plain
from direct_cli.report.pictures.ticks import thin_ticks
from direct_cli.report.run_view import RunView

WIDE_RANGE = 300  # a ratio of sizes that calls for a logarithmic axis


def has_hull(view: RunView) -> bool:
    boxes = view.boxes
    return bool(boxes and view.samples.best is not None and np.isfinite(boxes.values[boxes.measures > 0]).any())


def draw_hull(axes: Any, view: RunView) -> None:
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
