"""Ticks in the user's own units."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator, NullLocator

from direct_cli.arrays import Floats
from direct_cli.problem.variables.collection import Variable, Variables
from direct_cli.report.pictures.canvas import LARGEST, plain
from direct_cli.report.text import distinct_texts

_LETTERS = 26  # of tick labels that fit along a panel


def thin_ticks(axes: Any, which: str = "xy", whole: bool = False) -> None:
    """A few ticks with their whole values, and no offset or factor in a corner. `whole` is for an x that counts."""
    for axis in (getattr(axes, f"{name}axis") for name in which):
        low, high = sorted(axis.get_view_interval())
        is_log = axis.get_scale() == "log"
        if is_log and high > 100 * low:
            ticks = 10.0 ** np.asarray(MaxNLocator(5, integer=True).tick_values(*np.log10([low, high])))
        else:
            locator = MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole and axis is axes.xaxis)
            ticks = np.asarray(locator.tick_values(low, high))
        ticks = ticks[(low <= ticks) & (ticks <= high)]
        ticks[np.abs(ticks) < (0 if is_log else 1e-9 * (high - low))] = 0
        texts = distinct_texts(ticks.tolist(), 6) if is_log else _exact_texts(ticks)
        stride = 1 + sum(map(len, texts)) // (_LETTERS + 1) * (axis is axes.xaxis)
        axis.set_ticks(ticks[::stride], texts[::stride])
        axis.set_minor_locator(NullLocator())


def _exact_texts(ticks: Floats) -> list[str]:
    """Evenly spaced ticks, with digits down to their spacing."""
    digits = np.log10(np.abs(ticks).max() / (ticks[1] - ticks[0])) + 2 if len(ticks) > 1 else 6
    return distinct_texts(ticks.tolist(), int(np.clip(np.nan_to_num(digits), 5, 17)))


def unit_ticks(variable: Variable, most: int) -> tuple[Floats, list[str]]:
    """The places of a variable's ticks in the unit interval, and their labels."""
    alone, ticks = Variables([variable]), _ticks(variable, most)
    places = alone.space().to_unit(alone.to_search(ticks[:, None]))[:, 0]
    names = [plain(str(variable.typed(tick)), 10) for tick in ticks] if variable.labels else []
    return places, names or distinct_texts(ticks.tolist())


def scale_axis(axis: Any, variable: Variable, most_ticks: int) -> None:
    """Label an axis that runs over the unit interval with a variable's own values."""
    places, texts = unit_ticks(variable, most_ticks)
    margin = 0.25 / Variables([variable]).space().half_width[0] if variable.discrete else 0.0
    axis.set_ticks(places, texts)
    axis.axes.set(**{f"{axis.axis_name}lim": (-margin - 0.02, 1.02 + margin)})
    axis.set_label_text(plain(variable.name, 20))


def _ticks(variable: Variable, most: int) -> Floats:
    if variable.choices:
        return np.array(variable.choices[:: len(variable.choices) // (most + 2) + 1])
    ends = np.array([variable.lower, variable.upper])
    if variable.kind == "log" and variable.upper > 100 * variable.lower:
        ticks = 10.0 ** np.asarray(MaxNLocator(most, integer=True).tick_values(*np.log10(ends)))
    elif variable.kind == "log" and variable.upper > 5 * variable.lower:
        ticks = np.outer(10.0 ** (np.floor(np.log10(variable.lower)) + np.arange(4)), (1, 2, 5)).ravel()
        ticks = ticks[(ticks >= variable.lower) & (ticks <= variable.upper)]
        ticks = ticks[:: (len(ticks) - 1) // most + 1]
    else:
        locator = MaxNLocator(most, integer=variable.kind == "integer", steps=[1, 2, 5, 10])
        ticks = np.asarray(locator.tick_values(*ends.clip(-LARGEST, LARGEST)))
    ticks = ticks[(ticks >= variable.lower) & (ticks <= variable.upper)]
    return ticks if len(ticks) > 1 else ends
