"""Axes that run over the unit interval and are labelled in a variable's own units."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from direct_cli.arrays import Floats
from direct_cli.problem.variables import Variable, Variables
from direct_cli.report.pictures.canvas import LARGEST, plain
from direct_cli.report.text import number


def scale_axis(axis: Any, variable: Variable, most_ticks: int, labelled: bool = True) -> None:
    alone = Variables([variable])
    space, ticks = alone.space(), _ticks(variable, most_ticks)
    margin = 0.25 / space.half_width[0] if space.discrete[0] else 0.0
    texts = [plain(str(variable.typed(at)), 12) for at in ticks] if variable.labels else distinct_texts(ticks)
    axis.set_ticks(space.to_unit(alone.to_search(ticks[:, None]))[:, 0], texts if labelled else [""] * len(ticks))
    axis.axes.set(**{f"{axis.axis_name}lim": (-margin - 0.02, 1.02 + margin)})
    if labelled:
        axis.set_label_text(plain(variable.name, 20))


def distinct_texts(values: Floats) -> list[str]:
    """As few digits as tell the values apart."""
    for digits in range(4, 18):
        texts = [number(value, digits) for value in values.tolist()]
        if len(set(texts)) == len(set(values.tolist())):
            break
    return texts


def _ticks(variable: Variable, most: int) -> Floats:
    if variable.choices:
        return np.array(variable.choices[:: len(variable.choices) // (max(most, 6 * bool(variable.labels)) + 2) + 1])
    ends = np.array([variable.lower, variable.upper])
    if variable.kind == "log" and variable.upper > 100 * variable.lower:
        ticks = 10.0 ** np.asarray(MaxNLocator(most, integer=True).tick_values(*np.log10(ends)))
    else:
        locator = MaxNLocator(most, integer=variable.kind == "integer", steps=[1, 2, 5, 10])
        ticks = np.asarray(locator.tick_values(*ends.clip(-LARGEST, LARGEST)))
    ticks = ticks[(ticks >= variable.lower) & (ticks <= variable.upper)]
    return ticks if len(ticks) > 1 else ends
