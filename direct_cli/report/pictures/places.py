"""Where the search went: boxes and samples for one or two variables, and pairwise views for more."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D

from direct_cli.arrays import Floats, Ints
from direct_cli.report.pictures.canvas import BLUE, GREY, INK, LARGEST, RED, one_a_cell, plain, say
from direct_cli.report.pictures.scales import distinct_texts, scale_axis
from direct_cli.report.samples import RunView

MOST_VARIABLES = 6  # in the pairwise views
MOST_BOXES = 6000
COLOURS = "viridis"
_LABEL_OFFSETS = ((9, 9), (0, 18), (18, 0), (11, 22), (22, 11))  # points; basins may coincide in a view
_BASIN_STYLE = {"boxstyle": "circle,pad=0.18", "facecolor": "white", "edgecolor": INK, "linewidth": 0.8}


class _Samples:
    """The evaluations by kind. Feasible ones are coloured by rank, as their values may span many decades."""

    def __init__(self, view: RunView) -> None:
        self.view = view
        self.feasible = np.flatnonzero(view.feasible)[view.values[view.feasible].argsort(kind="stable")]
        self.failed = np.flatnonzero(view.failed)
        self.violating = np.flatnonzero(~view.failed & ~view.feasible)
        self._kinds = self.feasible, self.failed, self.violating
        self._column = cache(lambda column: [view.unit_points[:, column][rows] for rows in self._kinds])
        # Near the optimum samples crowd, and would use up the colours.
        cells = (view.unit_points[self.feasible, :3] * 40).astype(np.int64) @ 41 ** np.arange(3)[
            : view.unit_points.shape[1]
        ]
        self.levels = view.values[self.feasible[np.sort(np.unique(cells, return_index=True)[1])]]

    def draw(self, axes: Any, across: int, up: int, cells: int) -> None:
        x, y = self.view.unit_points[:, across], self.view.unit_points[:, up]
        feasible, failed, violating = (
            rows[one_a_cell(one, other, cells)][::-1]
            for rows, one, other in zip(self._kinds, self._column(across), self._column(up), strict=True)
        )
        count = len(feasible) + len(failed) + len(violating)
        size = float(np.clip(40 * cells / max(count, 1), 1.5 if cells > 150 else 3, max(cells / 12, 10)))
        style = {"s": size, "rasterized": count > 2000, "zorder": 2}
        axes.scatter(x[violating], y[violating], color=GREY, linewidths=0, **style)
        axes.scatter(x[failed], y[failed], color=RED, marker="x", linewidths=min(size / 10, 0.9), **style)
        shades = self.levels.searchsorted(self.view.values[feasible]) / max(len(self.levels) - 1, 1)
        axes.scatter(x[feasible], y[feasible], c=shades, cmap=COLOURS, vmin=0, vmax=1, linewidths=0, **style)
        axes.set_ylim(0, 1)
        _mark_basins(axes, x[self.view.basins], y[self.view.basins])

    def explain(self, figure: Any, panels: Any) -> None:
        if len(self.levels) > 1:
            bar = figure.colorbar(ScalarMappable(cmap=COLOURS), ax=panels, shrink=0.6, aspect=25, pad=0.02)
            places = np.linspace(0, 1, 5)
            values = self.view.problem.sign * self.levels[np.rint(places * (len(self.levels) - 1)).astype(int)]
            bar.set_ticks(places, labels=distinct_texts(values))
            bar.set_label(f"{plain(self.view.problem.outputs[0])}, by rank")
        kinds = ((self.failed, "x", RED, "failed"), (self.violating, ".", GREY, "violate a constraint"))
        handles = [
            Line2D([], [], color=colour, marker=marker, linestyle="", label=f"{len(rows):,} {label}")
            for rows, marker, colour, label in kinds
            if len(rows)
        ]
        if self.view.basins:
            handles.append(
                Line2D(
                    [],
                    [],
                    color=INK,
                    marker="o",
                    markerfacecolor="white",
                    markersize=9,
                    linestyle="",
                    label="basins, 1 is the best",
                )
            )
        figure.legend(handles=handles, loc="outside lower center", ncols=3)


def draw_places(figure: Any, view: RunView) -> None:
    """Fill a figure or a subfigure."""
    searched = len(view.problem.variables.searched)
    if not searched or not len(view.numbers):
        say(figure.subplots(), "There are no samples to show." if searched else "Every variable is fixed.")
    elif searched == 1:
        _draw_line(figure.subplots(), view)
    else:
        samples = _Samples(view)
        samples.explain(figure, (_draw_plane if searched == 2 else _draw_pairs)(figure, samples))


def _draw_line(axes: Any, view: RunView) -> None:
    x, y = view.unit_points[:, 0], np.clip(view.outputs[:, 0], -LARGEST, LARGEST)
    lower, _ = _largest_boxes(view)
    axes.vlines(lower[:300, 0], 0, 1, transform=axes.get_xaxis_transform(), color=GREY, linewidth=0.3)
    kinds = ((view.feasible, BLUE, "samples"), (~view.feasible & ~view.failed, GREY, "violate a constraint"))
    for chosen, colour, label in (kind for kind in kinds if kind[0].any()):
        rows = np.flatnonzero(chosen)
        shown = rows[one_a_cell(x[rows], (y[rows] - y[rows].min()) / (np.ptp(y[rows]) or 1), 500)]
        axes.plot(x[shown], y[shown], ".", color=colour, markersize=4, label=label)
    if view.failed.any():
        places = np.unique(x[view.failed].round(3))
        axes.plot(
            places,
            np.full(len(places), 0.02),
            "x",
            color=RED,
            transform=axes.get_xaxis_transform(),
            label="failed",
        )
    _mark_basins(axes, x[view.basins], y[view.basins])
    scale_axis(axes.xaxis, _variable(view, 0), 8)
    axes.set(title="Boxes and samples", ylabel=plain(view.problem.outputs[0]))
    axes.legend(loc="best")


def _draw_plane(figure: Any, samples: _Samples) -> Any:
    axes, view = figure.subplots(), samples.view
    lower, upper = _largest_boxes(view)
    corners: Any = np.stack(
        (
            lower,
            np.column_stack((upper[:, 0], lower[:, 1])),
            upper,
            np.column_stack((lower[:, 0], upper[:, 1])),
        ),
        axis=1,
    )
    outline: Any = {"facecolors": "none", "edgecolors": GREY, "linewidths": 0.5 if len(corners) < 1000 else 0.25}
    axes.add_collection(PolyCollection(corners, rasterized=len(corners) > 2000, zorder=1, **outline))
    samples.draw(axes, 0, 1, 300)
    scale_axis(axes.xaxis, _variable(view, 0), 7)
    scale_axis(axes.yaxis, _variable(view, 1), 7)
    axes.set_title("Boxes and samples" + f" (the {MOST_BOXES:,} largest boxes)" * (len(view.boxes.values) > MOST_BOXES))
    axes.set_box_aspect(1)
    return axes


def _draw_pairs(figure: Any, samples: _Samples) -> Any:
    view, columns = samples.view, _telling_columns(samples.view)
    panels = figure.subplots(len(columns) - 1, len(columns) - 1, squeeze=False)
    for (row, column), axes in np.ndenumerate(panels):
        if column > row:
            axes.set_axis_off()
            continue
        samples.draw(axes, columns[column], columns[row + 1], 240 // len(panels))
        scale_axis(axes.xaxis, _variable(view, columns[column]), 3, labelled=row == len(panels) - 1)
        scale_axis(axes.yaxis, _variable(view, columns[row + 1]), 3, labelled=column == 0)
    left_out = view.unit_points.shape[1] > len(columns)
    which = f": the {len(columns)} of {view.unit_points.shape[1]} in which the basins differ most" * left_out
    figure.suptitle(f"Samples, by pairs of variables{which}", fontsize=10.5)
    return panels


def _telling_columns(view: RunView) -> list[int]:
    spread = np.ptp(view.unit_points[view.basins or [0]], axis=0)
    return sorted((-spread).argsort(kind="stable")[:MOST_VARIABLES].tolist())


def _largest_boxes(view: RunView) -> tuple[Floats, Floats]:
    rows: Ints = (-view.boxes.measures).argsort(kind="stable")[:MOST_BOXES]
    space = view.problem.variables.space()
    return space.to_unit(view.boxes.lower[rows]), space.to_unit(view.boxes.upper[rows])


def _variable(view: RunView, column: int) -> Any:
    return view.problem.variables.all[view.problem.variables.searched[column]]


def _mark_basins(axes: Any, x: Floats, y: Floats) -> None:
    """The labels point towards the middle of the panel."""
    pointer = {"arrowstyle": "-", "linewidth": 0.8, "color": INK, "shrinkA": 0, "shrinkB": 0}
    style = {"textcoords": "offset points", "ha": "center", "va": "center", "fontsize": 7.5, "zorder": 3}
    middle = np.mean(axes.get_ylim())
    for place, (across, up) in reversed(list(enumerate(_LABEL_OFFSETS[: len(x)]))):
        offset = across if x[place] < 0.5 else -across, up if y[place] < middle else -up
        label = axes.annotate(
            str(place + 1), (x[place], y[place]), offset, bbox=_BASIN_STYLE, arrowprops=pointer, **style
        )
        label.set_in_layout(False)
