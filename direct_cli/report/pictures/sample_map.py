"""Where the search went: boxes and samples for one or two variables, and pairwise views for more."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.patheffects import withStroke

from direct_cli.arrays import Floats, Ints
from direct_cli.report.pictures.canvas import (
    BLUE,
    GREY,
    INK,
    LARGEST,
    RED,
    STAR,
    as_data_url,
    fit_margins,
    legend_above,
    new_figure,
    one_a_cell,
    plain,
    show_message,
)
from direct_cli.report.pictures.ticks import scale_axis, thin_ticks, unit_ticks
from direct_cli.report.run_view import RunView
from direct_cli.report.text import distinct_texts

MOST_VARIABLES = 6  # in the pairwise views
MOST_BOXES = 6000
_PITCH = 1.3  # from one pair's square to the next
_RIM = 0.05  # around the unit square, so that samples on a bound show
COLOURS = "viridis"
_SHADES = 24  # marks of one colour are drawn many times faster than marks of many
_BASIN_MARKERS = "os^D"
_HALO = withStroke(linewidth=2.5, foreground="white")  # lets a mark show among the dark samples around it


class Picture(NamedTuple):
    address: str
    title: str


def places_picture(view: RunView) -> Picture | None:
    searched = len(view.samples.searched)
    if not searched or not len(view.samples.numbers):
        return None
    with new_figure(8, {1: 3.6, 2: 6.2}.get(searched, 6.8), is_laid_out=False) as figure:
        axes = figure.subplots()
        title = draw_places(axes, view)
        fit_margins(axes, right=1.4 if searched > 1 else 0.2)
        return Picture(as_data_url(figure, "png"), title)


def draw_places(axes: Any, view: RunView) -> str:
    """Draw the samples in the way that suits the number of variables, and return a title."""
    searched = len(view.samples.searched)
    if not searched or not len(view.samples.numbers):
        show_message(axes, "There are no samples to show." if searched else "Every variable is fixed.")
        return ""
    if searched == 1:
        _draw_line(axes, view)
    elif searched == 2:
        _draw_plane(axes, view)
    else:
        _draw_pairs(axes, view)
        return "Samples, by pairs of variables" + f" ({MOST_VARIABLES} of {searched:,})" * (searched > MOST_VARIABLES)
    if view.boxes is None:
        return "Samples"
    if view.boxes_after < view.result.nfev:
        return f"Samples, and the boxes after {view.boxes_after:,} evaluations"
    return "Boxes and samples" + f" (the {MOST_BOXES:,} largest boxes)" * (len(view.boxes.values) > MOST_BOXES)


def _draw_line(axes: Any, view: RunView) -> None:
    samples = view.samples
    x, y = samples.unit_points[:, 0], np.clip(samples.f, -LARGEST, LARGEST)
    axes.vlines(_largest_boxes(view)[0][:300, 0], 0, 1, transform=axes.get_xaxis_transform(), color=GREY, linewidth=0.3)
    kinds = ((samples.feasible, BLUE, "samples"), (~samples.feasible & ~samples.failed, GREY, "break a limit"))
    for chosen, colour, label in (kind for kind in kinds if kind[0].any()):
        rows = np.flatnonzero(chosen)
        shown = rows[one_a_cell(x[rows], (y[rows] - y[rows].min()) / (np.ptp(y[rows]) or 1), 500)]
        axes.plot(x[shown], y[shown], ".", color=colour, markersize=4, label=label)
    if samples.failed.any():
        places = np.unique(x[samples.failed].round(3))
        axes.plot(
            places, np.full(len(places), 0.02), "x", color=RED, transform=axes.get_xaxis_transform(), label="failed"
        )
    _mark_basins(axes, x[view.basins, None], y[view.basins, None])
    thin_ticks(axes, "y")
    scale_axis(axes.xaxis, samples.searched[0], 8)
    axes.set_ylabel(plain(view.problem.objective_name))
    legend_above(axes, *axes.get_legend_handles_labels())


def _draw_plane(axes: Any, view: RunView) -> None:
    corners = _corners(*_largest_boxes(view))
    outline: Any = {"facecolors": "none", "edgecolors": GREY, "linewidths": 0.5 if len(corners) < 1000 else 0.25}
    axes.add_collection(PolyCollection(corners, rasterized=len(corners) > 2000, zorder=1, **outline))
    _Markers(view).draw(axes, [(0, 1)], np.zeros((1, 2)), 300)
    for axis, variable in zip((axes.xaxis, axes.yaxis), view.samples.searched, strict=True):
        scale_axis(axis, variable, 7)


def _draw_pairs(axes: Any, view: RunView) -> None:
    """Draw each pair of variables. They share one pair of axes, which is many times faster than a grid of them."""
    columns = _columns_to_show(view)
    side = len(columns) - 1
    cells = [(across, up) for up in range(side) for across in range(side - up)]
    origins = _PITCH * np.array(cells, float)
    frames: Any = {"facecolors": "none", "edgecolors": GREY, "linewidths": 0.6}
    axes.add_collection(PolyCollection(_corners(origins - _RIM, origins + 1 + _RIM), **frames))
    _Markers(view).draw(axes, [(columns[across], columns[side - up]) for across, up in cells], origins, 240 // side)
    for axis, shown in ((axes.xaxis, columns[:-1]), (axes.yaxis, columns[:0:-1])):
        variables = [view.samples.searched[column] for column in shown]
        ticks = [unit_ticks(variable, 3 if side > 2 else 5) for variable in variables]
        places = np.concatenate([_PITCH * at + own for at, (own, _) in enumerate(ticks)])
        texts = [text for _, own in ticks for text in own]
        axis.set_ticks(places, texts, fontsize=8)
        axis.set_ticks(_PITCH * np.arange(side) + 0.5, [plain(each.name, 70 // side) for each in variables], minor=True)
        axis.remove_overlapping_locs = False
        longest = 4.6 * max(map(len, texts))
        is_turned = axis is axes.yaxis or longest > 130 / side
        axis.set_tick_params(which="minor", length=0, pad=10 + (longest if is_turned else 9))
        if axis is axes.xaxis and is_turned:
            axis.set_tick_params(which="major", labelrotation=90)
    for label in axes.get_yticklabels(minor=True):
        label.set(rotation=90, va="center")
    limits = -_RIM - 0.01, _PITCH * (side - 1) + 1 + _RIM + 0.01
    axes.set(xlim=limits, ylim=limits, frame_on=False)


def _columns_to_show(view: RunView) -> list[int]:
    """The variables to show: those in which the basins differ most or, with one basin, that matter most."""
    samples = view.samples
    if len(view.basins) > 1:
        order = (-np.ptp(samples.unit_points[view.basins], axis=0)).argsort(kind="stable").tolist()
    else:
        ranks = {name: rank for rank, name in enumerate(view.findings.influences)}
        order = sorted(range(len(samples.searched)), key=lambda at: ranks.get(samples.searched[at].name, len(ranks)))
    return sorted(order[:MOST_VARIABLES])


def _largest_boxes(view: RunView) -> tuple[Floats, Floats]:
    space = view.samples.space
    if view.boxes is None:
        return np.empty((0, space.n)), np.empty((0, space.n))
    rows = (-view.boxes.measures).argsort(kind="stable")[:MOST_BOXES]
    return space.to_unit(view.boxes.lower[rows]), space.to_unit(view.boxes.upper[rows])


def _corners(lower: Floats, upper: Floats) -> Any:
    return np.stack(
        (lower, np.where([True, False], upper, lower), upper, np.where([False, True], upper, lower)), axis=1
    )


class _Markers:
    """Draws a run's samples. Feasible ones are coloured by rank, as their values may span many decades."""

    def __init__(self, view: RunView) -> None:
        self._view, samples = view, view.samples
        self._feasible = np.flatnonzero(samples.feasible)[samples.values[samples.feasible].argsort(kind="stable")]
        self._failed = np.flatnonzero(samples.failed)
        self._breaking = np.flatnonzero(~samples.failed & ~samples.feasible)
        # Near the optimum samples crowd, and would use up the colours.
        cells = (samples.unit_points[:, :3][self._feasible] * 40).astype(np.int64)
        firsts = np.unique(cells @ 41 ** np.arange(cells.shape[1]), return_index=True)[1]
        self._levels = samples.values[self._feasible[np.sort(firsts)]]

    def draw(self, axes: Any, pairs: Sequence[tuple[int, int]], origins: Floats, cells: int) -> None:
        """Each pair of variables goes in the unit square at its origin, with at most `cells` marks along a side."""
        view, colours = self._view, ScalarMappable(cmap=COLOURS)
        feasible, failed, breaking = (
            self._visible(rows, pairs, origins, cells) for rows in (self._feasible, self._failed, self._breaking)
        )
        count = (len(feasible[0]) + len(failed[0]) + len(breaking[0])) / len(pairs)
        size = float(np.clip(50 * cells / max(count, 1), 2 if cells > 150 else 4, max(cells / 10, 14))) ** 0.5
        style = {"markersize": size, "linestyle": "", "rasterized": count * len(pairs) > 2000}
        if len(self._breaking):
            label = f"{len(self._breaking):,} break a limit"
            axes.plot(*breaking[1].T, marker="o", color=GREY, markeredgewidth=0, label=label, **style)
        if len(self._failed):
            label = f"{len(self._failed):,} failed"
            axes.plot(*failed[1].T, marker="x", color=RED, markeredgewidth=min(size / 4, 0.9), label=label, **style)
        ranks = self._levels.searchsorted(view.samples.values[feasible[0]]) / max(len(self._levels) - 1, 1)
        shades = np.rint(ranks.clip(0, 1) * _SHADES)
        for shade in np.unique(shades)[::-1]:
            colour = colours.cmap(shade / _SHADES)
            axes.plot(*feasible[1][shades == shade].T, marker="o", color=colour, markeredgewidth=0, **style)
        places = view.samples.unit_points[view.basins][:, np.array(pairs)] + origins
        _mark_basins(axes, places[:, :, 0], places[:, :, 1])
        legend_above(axes, *axes.get_legend_handles_labels())
        if len(self._levels) > 1:
            bar = axes.figure.colorbar(colours, cax=axes.inset_axes((1.03, 0.25, 0.025, 0.6)))
            ticks = np.linspace(0, 1, 5)
            values = view.problem.sign * self._levels[np.rint(ticks * (len(self._levels) - 1)).astype(int)]
            bar.set_ticks(ticks, labels=distinct_texts(values.tolist(), most=7))
            bar.set_label(f"{plain(view.problem.objective_name)}, by rank")

    def _visible(
        self, rows: Ints, pairs: Sequence[tuple[int, int]], origins: Floats, cells: int
    ) -> tuple[Ints, Floats]:
        """Those of the rows that no earlier one hides, and where they lie."""
        columns = {column: self._view.samples.unit_points[:, column][rows] for column in np.unique(pairs).tolist()}
        shown, places = [], []
        for (across, up), origin in zip(pairs, origins, strict=True):
            own = one_a_cell(columns[across], columns[up], cells)
            shown.append(rows[own])
            places.append(np.column_stack((columns[across][own], columns[up][own])) + origin)
        return np.concatenate(shown), np.concatenate(places)


def _mark_basins(axes: Any, x: Floats, y: Floats) -> None:
    """Mark the basins, whose places are the rows of `x` and `y`. The marks are hollow, so they hide no sample."""
    for basin, (across, up) in enumerate(zip(x, y, strict=True)):
        if basin:
            style = {"marker": _BASIN_MARKERS[basin - 1], "color": INK, "markersize": 9, "linestyle": ""}
            axes.plot(across, up, markerfacecolor="none", path_effects=[_HALO], label=f"basin {basin + 1}", **style)
        else:
            axes.plot(across, up, label="best", path_effects=[_HALO], **STAR | {"ms": 14})
