"""A computed curve beside the data that it should match, and their difference."""

from typing import Any

import numpy as np

from direct_cli.analysis.calibration import Comparison
from direct_cli.arrays import Floats
from direct_cli.report.pictures.canvas import BLUE, GREY, INK, LARGEST, legend_above, plain
from direct_cli.report.pictures.ticks import thin_ticks


def draw_curves(axes: Any, comparison: Comparison) -> None:
    computed, measured, _ = comparison
    places = _places(axes, comparison)
    dots = {"markersize": 4 if len(places) < 100 else 1.5, "markerfacecolor": "none", "markeredgewidth": 0.8}
    lines = axes.plot(places, measured.values.clip(-LARGEST, LARGEST), "o", color=INK, **dots)
    lines += axes.plot(places, computed.values.clip(-LARGEST, LARGEST), color=BLUE)
    axes.set_ylabel(plain(computed.name))
    legend_above(axes, lines, [plain(measured.name, 16), plain(computed.name, 16)])
    thin_ticks(axes, whole=comparison.places is None)


def draw_residuals(axes: Any, comparison: Comparison) -> None:
    computed, measured, _ = comparison
    places = _places(axes, comparison)
    axes.axhline(0, color=GREY, linewidth=0.8)
    residuals = (computed.values - measured.values).clip(-LARGEST, LARGEST)
    axes.plot(places, residuals, ".-" if len(places) < 200 else "-", color=BLUE, linewidth=0.6)
    axes.set_ylabel(f"{plain(computed.name, 16)} − {plain(measured.name, 16)}")
    thin_ticks(axes, whole=comparison.places is None)


def _places(axes: Any, comparison: Comparison) -> Floats:
    if comparison.places is None:
        axes.set_xlabel("element")
        return np.arange(1.0, len(comparison.measured.values) + 1)
    name, places = comparison.places
    axes.set_xlabel(plain(name))
    if places.min() > 0 and np.median(places) < places.max() / 10:
        axes.set_xscale("log")
    return places.clip(-LARGEST, LARGEST)
