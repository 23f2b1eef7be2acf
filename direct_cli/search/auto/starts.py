"""Where to start a descent: at a point of DIRECT that is far from every better one."""

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.auto.cube import Sample, ranks
from direct_cli.search.protocol import Outcome

MOST = 1500
POWER = 1.0


class Starts:
    """Nearest-better clustering (Preuss 2010) on a bounded pool, so that its cost does not grow."""

    def __init__(self, n: int) -> None:
        self._points = np.empty((0, n))
        self._violations, self._values, self._gaps = np.empty(0), np.empty(0), np.empty(0)
        self._fresh = np.empty(0, bool)

    def add(self, points: Floats, violations: Floats, values: Floats, fresh: bool) -> None:
        keep = np.flatnonzero(violations < np.inf)[:MOST]
        old = len(self._points)
        points, violations, values = points[keep], violations[keep], values[keep]
        self._points = np.concatenate((self._points, points))
        self._violations = np.concatenate((self._violations, violations))
        self._values = np.concatenate((self._values, values))
        self._fresh = np.concatenate((self._fresh, np.full(len(keep), fresh)))
        places = np.empty(len(self._points), int)
        self._order = np.lexsort((self._values, self._violations))
        places[self._order] = np.arange(len(places))
        squares = (
            (points**2).sum(axis=1)[:, None] + (self._points**2).sum(axis=1) - 2 * points @ self._points.T
        )
        squares = squares.round(10)
        self._gaps = np.concatenate(
            (
                np.minimum(
                    self._gaps,
                    squares[:, :old].min(axis=0, where=places[old:, None] < places[:old], initial=np.inf),
                ),
                squares.min(axis=1, where=places[old:, None] > places, initial=np.inf),
            )
        )
        self._places = places
        if len(places) > MOST:
            keep = np.sort(np.argsort(-self._gaps / (places + 10), kind="stable")[: MOST * 3 // 4])
            for name in ("_points", "_violations", "_values", "_fresh", "_gaps", "_places"):
                setattr(self, name, getattr(self, name)[keep])

    def take(self) -> tuple[Floats, float] | None:
        """The most promising point not taken yet, and its distance from a better one."""
        if not self._fresh.any():
            return None
        n = self._points.shape[1]
        gaps = np.sqrt(np.maximum(self._gaps, 0))
        row = np.where(self._fresh, gaps / (self._places + 1) ** (POWER / n), -1).argmax()
        self._fresh[row] = False
        return self._points[row], float(gaps[row])
