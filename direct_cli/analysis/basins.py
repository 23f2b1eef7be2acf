"""The best distinct basins among the evaluated points: the alternatives to the best design."""

import numpy as np

from direct_cli.analysis.model.nonnegative import nonnegative_fit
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
    columns, is_waiting = np.ascontiguousarray(points[leaders].T), np.ones(len(leaders), bool)
    neighbours = _Neighbours(points, values)
    for _ in range(_MOST_CANDIDATES):
        if not is_waiting.any() or len(basins) == MOST_BASINS:
            break
        row = int(leaders[is_waiting.argmax()])
        if not basins or (
            neighbours.surround(row, discrete)
            and _is_parted(around - points[row], around_values, values[row], points[basins] - points[row])
        ):
            basins.append(row)
        is_waiting[_within(APART, points[row], columns, np.flatnonzero(is_waiting))] = False
    return basins


class _Neighbours:
    def __init__(self, points: Floats, values: Floats) -> None:
        self._points, self._values = points, values
        rows = np.arange(len(points))
        # A long run is thinned to its better samples, as it is only near those that a search settles.
        self._rows = (
            rows if len(rows) <= 5 * _MOST_POINTS else values.argpartition(5 * _MOST_POINTS)[: 5 * _MOST_POINTS]
        )
        self._rows = self._rows[points[self._rows, 0].argsort()]
        self._columns = np.ascontiguousarray(points[self._rows].T)

    def surround(self, row: int, discrete: Bools) -> bool:
        """Whether every direction from this point is blocked by a bound, or leads towards a worse sample close by."""
        centre = self._points[row]
        n = int((~discrete).sum())
        near = np.arange(*self._columns[0].searchsorted((centre[0] - SETTLED, centre[0] + SETTLED)))
        near = self._rows[_within(SETTLED, centre, self._columns, near)]
        if not n or len(near) <= n + 1 or (self._values[near] < self._values[row]).any():
            return False
        offsets = (self._points[near[:: len(near) // 2000 + 1]] - centre)[:, ~discrete]
        lengths = np.linalg.norm(offsets, axis=1)
        walls = np.vstack((np.eye(n), -np.eye(n)))[np.append(1 - centre[~discrete], centre[~discrete]) < SETTLED]
        directions = np.vstack((offsets[lengths > 0] / lengths[lengths > 0, None], walls))
        if np.count_nonzero(lengths) <= n or np.linalg.matrix_rank(directions, 1e-3) < n:
            return False
        # They span the space positively if the opposite of their sum is a positive combination of them.
        opposite = -directions.mean(axis=0)
        return bool(np.linalg.norm(nonnegative_fit(directions.T, opposite) @ directions - opposite) < 1e-6)


def _within(reach: float, centre: Floats, columns: Floats, places: Ints) -> Ints:
    """Those of the places whose points are this near in every variable. `columns` has a row for each variable."""
    for column, middle in zip(columns, centre.tolist(), strict=True):
        places = places[np.abs(column[places] - middle) <= reach]
    return places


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
