"""The best distinct basins among the evaluated points: the alternatives to the best design."""

import numpy as np

from direct_cli.arrays import Floats, Ints

MOST_BASINS = 5
APART = 0.05  # of each variable's range; nearer points are the same design
RIVALS = 12  # the nearest better points, from each of which a basin must be parted
_MOST_POINTS = 20_000
_MOST_CANDIDATES = 400


def distinct_basins(points: Floats, values: Floats) -> list[int]:
    """The row of each basin's best point, best first. Points are in the unit cube; infeasible values infinite.

    A point leads a basin if worse points lie between it and the better points near it. "Between" means inside
    the ball that has the two at the ends of a diameter.
    """
    order = values.argsort(kind="stable")
    leaders = _best_of_each_cell(points, order)[:_MOST_POINTS]
    others = np.union1d(leaders, order[:: len(order) // _MOST_POINTS + 1])
    around, around_values = points[others], values[others]
    waiting, basins = leaders[np.isfinite(values[leaders])], list[int]()
    for _ in range(_MOST_CANDIDATES):
        if not len(waiting) or len(basins) == MOST_BASINS:
            break
        row = int(waiting[0])
        if not basins or _is_parted(around - points[row], around_values, values[row], points[basins] - points[row]):
            basins.append(row)
        waiting = waiting[np.abs(points[waiting] - points[row]).max(axis=1, initial=0) > APART]
    return basins


def _best_of_each_cell(points: Floats, order: Ints) -> Ints:
    weights = np.random.default_rng(0).integers(1 << 40, size=points.shape[1])
    cells = ((points / APART).astype(np.int64) @ weights)[order]
    return order[np.sort(np.unique(cells, return_index=True)[1])]


def _is_parted(offsets: Floats, values: Floats, value: float, basins: Floats) -> bool:
    squares = np.einsum("ij,ij->i", offsets, offsets)
    better = np.flatnonzero(values < value)
    rivals = np.concatenate((offsets[better[squares[better].argsort()[:RIVALS]]], basins))
    worse = (values > value) & (squares > (APART / 2) ** 2)  # the probes of a gradient show no hill
    between = offsets[worse] @ rivals.T > squares[worse, None] * (1 + 1e-9)
    return bool(between.any(axis=0).all() and (np.abs(rivals).max(axis=1) > 2 * APART).all())
