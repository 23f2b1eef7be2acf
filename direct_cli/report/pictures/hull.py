"""The size of each box against its value, with the boxes that are selected."""

from typing import Any

import numpy as np

from direct_cli.report.pictures.canvas import GREY, LARGEST, ORANGE, one_a_cell, plain, say
from direct_cli.report.samples import RunView

WIDE_RANGE = 300  # a ratio of sizes that calls for a logarithmic axis


def draw_hull(axes: Any, view: RunView) -> None:
    boxes, sign = view.boxes, view.problem.sign
    live = (boxes.measures > 0) & np.isfinite(boxes.values)
    if not live.any() or not view.feasible.any():
        say(axes, "There are no boxes with values yet.")
        return
    sizes, values, selected = (
        boxes.measures[live],
        np.clip(boxes.values[live], -LARGEST, LARGEST),
        boxes.selected[live],
    )
    # A few huge values would flatten the rest.
    low, high = values.min(), values[selected].max(initial=np.quantile(values, 0.9, method="higher"))
    span = (high - low) or abs(low) or 1.0
    near = np.flatnonzero(values <= high + 0.2 * span)
    logs = np.log(sizes[near] / sizes.min())
    shown = near[one_a_cell(logs / (logs.max() or 1), (values[near] - low) / (1.2 * span), 300)]
    label = f"{len(boxes.values):,} boxes"
    axes.plot(
        sizes[shown],
        sign * values[shown],
        ".",
        color=GREY,
        markersize=4,
        label=label,
        rasterized=len(shown) > 2000,
    )
    chosen = np.flatnonzero(selected)[sizes[selected].argsort()]
    axes.plot(
        sizes[chosen],
        sign * values[chosen],
        "o-",
        color=ORANGE,
        markersize=4.5,
        linewidth=1.2,
        label="selected",
    )
    if sizes.max() > WIDE_RANGE * sizes.min():
        axes.set_xscale("log")
    late = f", after {view.boxes_after:,} evaluations" * (view.boxes_after < len(view.numbers))
    axes.set(
        title=f"Size against value{late}",
        xlabel="size of the box, in the unit cube",
        ylabel=plain(view.problem.outputs[0]),
    )
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, borderaxespad=3.6)
    axes.grid(alpha=0.25)
