"""The rules that choose which boxes to divide, among the best box of each size.

Each rule takes the sizes' measures in descending order, their least values, and the target value that a box must
promise to reach. A size with no box has an infinite value. The rule returns the chosen positions, in ascending order.
"""

import math
from collections.abc import Callable, Sequence

SelectionRule = Callable[[Sequence[float], Sequence[float], float], list[int]]

_HUGE = 2.0**900  # beyond this, slopes between small boxes would overflow


def occupied(values: Sequence[float]) -> list[int]:
    """The sizes that have a box."""
    return [position for position, value in enumerate(values) if value < math.inf]


def every_size(measures: Sequence[float], values: Sequence[float], target: float) -> list[int]:
    """Baker's aggressive rule divides the best box of every size."""
    return occupied(values)


def pareto_front(measures: Sequence[float], values: Sequence[float], target: float) -> list[int]:
    """The sizes whose value is below that of every larger one."""
    front, least = [], math.inf
    for position, value in enumerate(values):
        if value < least:
            front.append(position)
            least = value
    return front


def hull(measures: Sequence[float], values: Sequence[float], target: float) -> list[int]:
    """The potentially optimal sizes (Gablonsky 2001, Lemma 1). Points on an edge of the hull count."""
    front = pareto_front(measures, values, target)
    if not front:
        return []
    if max(values[front[0]], -values[front[-1]]) > _HUGE:
        return hull(measures, [value / 2.0**200 for value in values], target / 2.0**200)
    # Andrew's monotone chain. Each point is linked to the next larger one on the hull so far, with the slope to it.
    links, slopes = [0] * len(values), [math.inf] * len(values)
    last = front[0]
    for position in front[1:]:
        measure, value = measures[position], values[position]
        while (slope := (values[last] - value) / (measures[last] - measure)) > slopes[last]:
            last = links[last]
        links[position], slopes[position], last = last, slope, position
    chosen = []
    while last != front[0]:
        if values[last] - slopes[last] * measures[last] <= target:
            chosen.append(last)
        last = links[last]
    return [last, *reversed(chosen)]
