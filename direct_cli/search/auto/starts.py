"""Where to start a descent: at a point of DIRECT that is far from every better one."""

import numpy as np

from direct_cli.arrays import Floats

MOST_POINTS = 1500


class Starts:
    """Nearest-better clustering (Preuss 2010) on a bounded pool, so that its cost does not grow."""

    def __init__(self, n: int) -> None:
        self._points = np.empty((0, n))
        self._ranks = np.empty((2, 0))  # value, then violation
        self._gaps = np.empty(0)  # squared distances to the nearest better point
        self._places = np.empty(0, np.int64)  # 0 for the best
        self._fresh = np.empty(0, bool)

    def add(self, points: Floats, violations: Floats, values: Floats, fresh: bool) -> None:
        """Points that are not `fresh` only keep others from being taken."""
        usable, old = np.flatnonzero(violations < np.inf)[:MOST_POINTS], len(self._points)
        points = points[usable]
        self._points = np.concatenate((self._points, points))
        self._ranks = np.hstack((self._ranks, [values[usable], violations[usable]]))
        self._fresh = np.append(self._fresh, np.full(len(points), fresh))
        places = self._places = np.lexsort(self._ranks).argsort()
        # Rounded, so that equal distances on DIRECT's grid tie on every machine.
        squares = (
            (points**2).sum(axis=1)[:, None] + (self._points**2).sum(axis=1) - 2 * points @ self._points.T
        ).round(10)
        to_new = squares[:, :old].min(axis=0, where=places[old:, None] < places[:old], initial=np.inf)
        from_new = squares.min(axis=1, where=places[old:, None] > places, initial=np.inf)
        self._gaps = np.maximum(np.append(np.minimum(self._gaps, to_new), from_new), 0)
        if len(places) > MOST_POINTS:
            keep = np.sort(np.argsort(-self._gaps / (places + 10), kind="stable")[: MOST_POINTS * 3 // 4])
            self._points, self._ranks, self._fresh = (
                self._points[keep],
                self._ranks[:, keep],
                self._fresh[keep],
            )
            self._gaps, self._places = self._gaps[keep], places[keep]

    def cross_off(self, point: Floats) -> None:
        self._fresh &= (self._points != point).any(axis=1)

    def take(self) -> tuple[Floats, float] | None:
        """The most promising point not taken yet, and its distance from a better one."""
        if not self._fresh.any():
            return None
        gaps = np.sqrt(self._gaps)
        row = np.where(self._fresh, gaps / (self._places + 1) ** (1 / self._points.shape[1]), -1).argmax()
        self._fresh[row] = False
        return self._points[row], float(gaps[row])
