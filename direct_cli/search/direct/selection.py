"""The rules that choose which boxes to divide, among the best box of each size.

Each rule takes those boxes' measures in descending order, their values, and the target value that a box must promise to
reach. It returns the positions of the chosen boxes in those lists, in ascending order.
"""

import math
from collections.abc import Callable, Sequence

Selection = Callable[[Sequence[float], Sequence[float], float], list[int]]

_HUGE = 2.0**900  # beyond this, slopes between small boxes would overflow


def every_size(measures: Sequence[float], values: Sequence[float], target: float) -> list[int]:
    """Baker's aggressive rule divides the best box of every size."""
    return list(range(len(values)))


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
    if front and max(values[front[0]], -values[front[-1]]) > _HUGE:
        return hull(measures, [value / 2.0**200 for value in values], target / 2.0**200)
    if not front:
        return []
    chain, slopes = front[:1], [math.inf]  # from each point of the chain to the next larger one
    last_measure, last_value = measures[front[0]], values[front[0]]
    for position in front[1:]:
        measure, value = measures[position], values[position]
        while (slope := (last_value - value) / (last_measure - measure)) > slopes[-1]:
            del chain[-1], slopes[-1]
            last_measure, last_value = measures[chain[-1]], values[chain[-1]]
        chain.append(position)
        slopes.append(slope)
        last_measure, last_value = measure, value
    return chain[:1] + [
        position
        for position, slope in zip(chain[1:], slopes[1:], strict=True)
        if values[position] - slope * measures[position] <= target
    ]
