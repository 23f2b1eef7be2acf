"""Samples as coloured marks in the unit square, with their legend and colour bar."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.patheffects import withStroke

from direct_cli.arrays import Floats, Ints
from direct_cli.report.pictures.canvas import GREY, INK, RED, STAR, legend_above, one_a_cell, plain
from direct_cli.report.run_view import RunView
from direct_cli.report.text import distinct_texts

COLOURS = "viridis"
_SHADES = 24  # marks of one colour are drawn many times faster than marks of many
_BASIN_MARKERS = "os^D"
_HALO = withStroke(linewidth=2.5, foreground="white")  # lets a mark show among the dark samples around it


class Markers:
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
        mark_basins(axes, places[:, :, 0], places[:, :, 1])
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


def mark_basins(axes: Any, x: Floats, y: Floats) -> None:
    """Mark the basins, whose places are the rows of `x` and `y`. The marks are hollow, so they hide no sample."""
    for basin, (across, up) in enumerate(zip(x, y, strict=True)):
        if basin:
            style = {"marker": _BASIN_MARKERS[basin - 1], "color": INK, "markersize": 9, "linestyle": ""}
            axes.plot(across, up, markerfacecolor="none", path_effects=[_HALO], label=f"basin {basin + 1}", **style)
        else:
            axes.plot(across, up, label="best", path_effects=[_HALO], **STAR | {"ms": 14})
