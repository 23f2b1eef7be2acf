"""Where the search went: boxes and samples for one or two variables, and pairwise views for more."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection

from direct_cli.arrays import Floats
from direct_cli.report.pictures.canvas import (
    BLUE,
    GREY,
    LARGEST,
    RED,
    as_data_url,
    fit_margins,
    legend_above,
    new_figure,
    one_a_cell,
    plain,
    show_message,
)
from direct_cli.report.pictures.markers import Markers, mark_basins
from direct_cli.report.pictures.ticks import scale_axis, thin_ticks, unit_ticks
from direct_cli.report.run_view import RunView

MOST_VARIABLES = 6  # in the pairwise views
MOST_BOXES = 6000
_PITCH = 1.3  # from one pair's square to the next
_RIM = 0.05  # around the unit square, so that samples on a bound show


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
    title = "Samples" if view.boxes is None else "Boxes and samples"
    if searched == 1:
        _draw_line(axes, view)
    elif searched == 2:
        _draw_plane(axes, view)
    else:
        _draw_pairs(axes, view)
        return "Samples, by pairs of variables" + f" ({MOST_VARIABLES} of {searched:,})" * (searched > MOST_VARIABLES)
    if view.boxes is not None and view.boxes_after < view.result.nfev:
        return f"Samples, and the boxes after {view.boxes_after:,} evaluations"
    return title + f" (the {MOST_BOXES:,} largest boxes)" * (
        view.boxes is not None and len(view.boxes.values) > MOST_BOXES
    )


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
    mark_basins(axes, x[view.basins, None], y[view.basins, None])
    thin_ticks(axes, "y")
    scale_axis(axes.xaxis, samples.searched[0], 8)
    axes.set_ylabel(plain(view.problem.objective_name))
    legend_above(axes, *axes.get_legend_handles_labels())


def _draw_plane(axes: Any, view: RunView) -> None:
    corners = _corners(*_largest_boxes(view))
    outline: Any = {"facecolors": "none", "edgecolors": GREY, "linewidths": 0.5 if len(corners) < 1000 else 0.25}
    axes.add_collection(PolyCollection(corners, rasterized=len(corners) > 2000, zorder=1, **outline))
    Markers(view).draw(axes, [(0, 1)], np.zeros((1, 2)), 300)
    for axis, variable in zip((axes.xaxis, axes.yaxis), view.samples.searched, strict=True):
        scale_axis(axis, variable, 7)


def _draw_pairs(axes: Any, view: RunView) -> None:
    """Draw each pair of variables. They share one pair of axes, which is many times faster than a grid of them."""
    columns = _telling_columns(view)
    side = len(columns) - 1
    cells = [(across, up) for up in range(side) for across in range(side - up)]
    origins = _PITCH * np.array(cells, float)
    frames: Any = {"facecolors": "none", "edgecolors": GREY, "linewidths": 0.6}
    axes.add_collection(PolyCollection(_corners(origins - _RIM, origins + 1 + _RIM), **frames))
    Markers(view).draw(axes, [(columns[across], columns[side - up]) for across, up in cells], origins, 240 // side)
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


def _telling_columns(view: RunView) -> list[int]:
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
