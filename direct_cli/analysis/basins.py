"""The best distinct basins among the evaluated points: the alternatives to the best design."""

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import KDTree

from direct_cli.arrays import Bools, Floats, Ints

MOST_BASINS = 5
APART = 0.05  # of each variable's range; nearer points are the same design
SETTLED = 0.015  # of each variable's range; a search has settled where worse samples this near surround a point
RIVALS = 12  # the nearest better points, from each of which a basin must be parted
_MOST_POINTS = 20_000
_MOST_CANDIDATES = 400
_MOST_VARIABLES = 200


def distinct_basins(points: Floats, values: Floats, discrete: Bools) -> list[int]:
    """The row of each basin's best point, best first. Points are in the unit cube; infeasible values infinite.

    A point leads a basin if a search has settled there, and worse points lie between it and the better points near
    it. "Between" means inside the ball that has the two at the ends of a diameter.
    """
    if not points.shape[1] or points.shape[1] > _MOST_VARIABLES:
        return [int(values.argmin())] if np.isfinite(values).any() else []
    order = values.argsort(kind="stable")
    leaders = _best_of_each_cell(points, order)[:_MOST_POINTS]
    others = np.union1d(leaders, order[:: len(order) // _MOST_POINTS + 1])
    around, around_values = points[others], values[others]
    leaders, basins = leaders[np.isfinite(values[leaders])], list[int]()
    # A long run is thinned to its better samples, as it is only near those that a search settles.
    better = order[: 5 * _MOST_POINTS]
    sample_tree, leader_tree = KDTree(points[better]), KDTree(points[leaders])
    is_waiting = np.ones(len(leaders), bool)
    for _ in range(_MOST_CANDIDATES):
        if not is_waiting.any() or len(basins) == MOST_BASINS:
            break
        row = int(leaders[is_waiting.argmax()])
        centre, value = points[row], values[row]
        near = better[sample_tree.query_ball_point(centre, SETTLED, np.inf, return_sorted=True)]
        if not basins or (
            not (values[near] < value).any()
            and _is_surrounded(centre[~discrete], points[near][:, ~discrete])
            and _is_parted(around - centre, around_values, value, points[basins] - centre)
        ):
            basins.append(row)
        is_waiting[leader_tree.query_ball_point(centre, APART, np.inf)] = False
    return basins


def _is_surrounded(centre: Floats, near: Floats) -> bool:
    """Whether every direction from `centre` is blocked by a bound, or leads towards one of the points `near` it."""
    n = len(centre)
    if not n or len(near) <= n + 1:
        return False
    offsets = near[:: len(near) // 2000 + 1] - centre
    lengths = np.linalg.norm(offsets, axis=1)
    walls = np.vstack((np.eye(n), -np.eye(n)))[np.append(1 - centre, centre) < SETTLED]
    directions = np.vstack((offsets[lengths > 0] / lengths[lengths > 0, None], walls))
    if np.count_nonzero(lengths) <= n or np.linalg.matrix_rank(directions, 1e-3) < n:
        return False
    # They span the space positively if the opposite of their sum is a positive combination of them.
    try:
        return bool(nnls(directions.T, -directions.mean(axis=0))[1] < 1e-6)
    except RuntimeError:  # it did not converge
        return False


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
