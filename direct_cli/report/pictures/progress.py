"""The best value against evaluations."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from direct_cli.arrays import Floats, Ints
from direct_cli.report.pictures.canvas import BLUE, GREY, LARGEST, RED, plain, say
from direct_cli.report.samples import RunView

LONG_RUN = 2000  # evaluations, beyond which the axis is logarithmic


def draw_progress(axes: Any, view: RunView) -> None:
    best = np.minimum.accumulate(view.values)
    steps = np.flatnonzero(best < np.append(np.inf, best[:-1]))
    if not len(steps):
        say(axes, "No feasible point has been found.")
        return
    draw_steps(axes, view, np.append(steps + 1, len(best)), np.append(best[steps], best[-1]))
    if len(failed := np.flatnonzero(view.failed) + 1):
        places = np.log(failed) / np.log(len(best) + 1) if len(best) > LONG_RUN else failed / len(best)
        shown = failed[np.unique((places * 400).astype(int), return_index=True)[1]]
        at_the_foot = axes.get_xaxis_transform()
        axes.plot(
            shown,
            np.full(len(shown), 0.015),
            "|",
            color=RED,
            transform=at_the_foot,
            label=f"{len(failed):,} failed",
        )
    if axes.get_legend_handles_labels()[1]:
        axes.legend(loc="lower right" if view.problem.maximize and axes.get_yscale() == "linear" else "upper right")


def draw_steps(axes: Any, view: RunView, evaluations: Ints, best: Floats) -> None:
    """`best` is in the minimised sign."""
    problem, name = view.problem, plain(view.problem.outputs[0])
    heights = problem.sign * np.clip(best, -LARGEST, LARGEST)
    gaps = None if problem.fglobal is None else problem.sign * (heights - problem.fglobal)
    if gaps is not None and gaps.min() > 0:
        heights, name = gaps, f"distance of the best {name} from the optimum"
        axes.set_yscale("log")
    else:
        if heights.min() > 0 and heights.max() > 1e3 * heights.min():
            axes.set_yscale("log")
        elif problem.fglobal is not None:
            axes.axhline(problem.fglobal, color=GREY, linestyle="--", linewidth=1, label="known optimum")
        name = f"best {name}"
    axes.step(
        evaluations,
        heights,
        where="post",
        color=BLUE,
        marker="." if len(heights) < 60 else "",
        markevery=slice(-1),
    )
    if evaluations[-1] > LONG_RUN:
        axes.set_xscale("log")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set(title="Progress", xlabel="evaluations", ylabel=name)
    axes.grid(alpha=0.25)
