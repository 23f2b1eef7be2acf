"""Which variables matter: a bar for each, and the model's curve along each."""

from typing import Any

import numpy as np

from direct_cli.analysis.findings import Findings
from direct_cli.analysis.model.axis import Axis
from direct_cli.arrays import Floats
from direct_cli.report.pictures.canvas import BLUE, GREY, LARGEST, RED, SHADE, STAR, plain
from direct_cli.report.pictures.ticks import thin_ticks
from direct_cli.report.text import number

MOST_BARS = 20
_STEPS = 120


def draw_influences(axes: Any, findings: Findings) -> None:
    """A bar for each variable, with the figures in a column to the right."""
    names, influences = zip(*list(findings.influences.items())[:MOST_BARS], strict=True)
    moves, places = np.array([100 * each.move for each in influences]), np.arange(len(names))
    is_weak = [each.at_least or each.move == 1 for each in influences]
    axes.barh(places, moves, 0.6, color=[GREY if weak else BLUE for weak in is_weak])
    if moves.max() > 100 * moves.min() > 0:
        axes.set_xscale("log")
        axes.set_xlim(moves.min() / 3, moves.max())
    for place, each in enumerate(influences):
        text = "none" if each.move == 1 else f"{'over ' * each.at_least}{number(100 * each.move, 2)} %"
        axes.text(1.03, place, text, transform=axes.get_yaxis_transform(), va="center")
    axes.set_yticks(places, [plain(name, 14) for name in names])
    scale = "log scale" if axes.get_xscale() == "log" else "shorter matters more"
    axes.set(ylim=(len(names) - 0.4, -0.6), xticks=[], xlabel=f"% of its range; {scale}")
    axes.minorticks_off()


def draw_profile(axes: Any, findings: Findings, name: str) -> None:
    axis, problem, evaluations = findings.axes[name], findings.evaluations.problem, findings.evaluations
    moves = _moves(findings, axis)
    values, excesses = axis.profile(moves)
    seen, expected = float(evaluations.f[evaluations.best]), findings.noise and findings.noise.expected_f
    centre = seen if expected is None else expected
    heights = (problem.sign * values + centre - seen).clip(-LARGEST, LARGEST)
    x = axis.user_values(moves).clip(-LARGEST, LARGEST)
    axes.fill_between(x, heights.min(axis=0), heights.max(axis=0), color=BLUE, alpha=0.15, linewidth=0)
    axes.plot(x, heights[0], ".-" if axis.variable.discrete and len(x) < 30 else "-", color=BLUE, linewidth=1.3)
    worse = float(np.clip(centre + problem.sign * findings.noticeable, -LARGEST, LARGEST))
    axes.axhline(worse, color=GREY, linestyle="--", linewidth=1)
    # The shading at each value reaches half way to its neighbours.
    is_broken = ~(excesses[0] <= findings.unmeasurable) & (moves != 0)[:, None]
    ground = np.concatenate((x[:1], np.repeat(x[:-1] / 2 + x[1:] / 2, 2), x[-1:]))
    shade = {"color": SHADE, "linewidth": 0, "zorder": 0, "transform": axes.get_xaxis_transform()}
    axes.fill_between(ground, 0, 1, where=np.repeat(is_broken.any(axis=1), 2), **shade)
    for end, side, own in ((0, "left", is_broken[moves < 0][::-1]), (1, "right", is_broken[moves > 0])):
        if own.any():
            first = problem.constraints[int(own[own.any(axis=1)][0].argmax())]
            axes.text(end, 1.02, f"breaks {plain(first.name, 12)}", ha=side, color=RED, transform=axes.transAxes)
    axes.plot(axis.user_values(np.zeros(1)), np.clip(centre, -LARGEST, LARGEST), **STAR)
    low, high = np.nanmin([*heights[0], worse]), np.nanmax([*heights[0], worse])
    margin = 0.15 * max(high - low, 1e-9 * abs(high)) or 1.0
    axes.set(ylim=(low - margin, high + margin), xlabel=plain(name), ylabel=plain(problem.objective_name))
    axes.set_xlim(x[0], x[-1])
    if axis.variable.kind == "log" and x[-1] > 30 * x[0]:
        axes.set_xscale("log")
    thin_ticks(axes, whole=axis.variable.integral)


def _moves(findings: Findings, axis: Axis) -> Floats:
    """The moves to draw: somewhat beyond the leeway each way, but no further than the samples reach."""
    name = axis.variable.name
    leeway, influence = findings.leeway[name], findings.influences[name]
    reach = max(2.5 * influence.move, *(1.4 * abs(move) for move in (leeway.moves if leeway else ())), 1e-12)
    below, above = (min(reach, axis.room(way), max(axis.explored(way), influence.move)) for way in (-1, 1))
    if not axis.variable.discrete:
        return np.union1d(np.linspace(-below, above, _STEPS), [0])
    step = 0.5 / findings.evaluations.space.half_width[axis.index]
    first, last = (
        min(max(length / step, 1), axis.room(way) / step + 1e-6) // 1 for way, length in ((-1, below), (1, above))
    )
    return np.union1d(np.rint(np.linspace(-first, last, _STEPS)), [0]) * step
