"""Restarts around good points (Liuzzi, Lucidi and Piccialli, Algorithm DIRMIN-TL).

The point at the centre of a restart is its pivot. The end of a line search is a promising pivot if its value is near
the best one, and it lies far from the best point and from the other promising ones.
"""

import math

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.direct.parts import Parts
from direct_cli.search.local.stage import Stage
from direct_cli.search.protocol import BoxSize, Rounds, Snapshot
from direct_cli.search.space import Space
from direct_cli.settings import Settings

MOST_RESTARTS = 100
MOST_PROMISING = 100
NEAR_IN_VALUE = 10.0  # ε_f
FAR_IN_SPACE = 0.1  # ε_d, in the max norm


class Pivots:
    """Chooses where each restart is centred."""

    def __init__(self, space: Space) -> None:
        self._fmin = math.inf
        self._best_point = space.middle
        self._promising: list[Floats] = []  # the paper's set N
        self._unused: list[Floats] = []  # its N \ O; each entry is a value followed by its point

    def after(self, stage: Stage) -> "Floats | None":
        """The next pivot: a new best point, or else the best unused promising one. None if there is neither."""
        if stage.fmin < self._fmin:
            self._fmin, self._best_point = stage.fmin, stage.best_point
            self._promising, self._unused = [], []
            return stage.best_point
        if stage.local_results:
            self._add_promising(np.concatenate(stage.local_results))
        if not self._unused and stage.close_searches():
            self._add_promising(stage.local_results[-1])
        self._unused.sort(key=lambda row: row[0])
        return self._unused.pop(0)[1:] if self._unused else None

    def _add_promising(self, rows: Floats) -> None:
        rows = rows[rows[:, 0] - self._fmin <= NEAR_IN_VALUE]
        for point in (self._best_point, *self._promising):
            rows = _far_from(point, rows)
        while len(rows) and len(self._promising) < MOST_PROMISING:
            best = rows[rows[:, 0].argmin()].copy()
            self._unused.append(best)
            self._promising.append(best[1:])
            rows = _far_from(best[1:], rows)


def _far_from(point: Floats, rows: Floats) -> Floats:
    return rows[np.abs(rows[:, 1:] - point).max(axis=1) > FAR_IN_SPACE]


class Restarting:
    """Runs a `stage` until it has `max_boxes` boxes, and then another around a good point."""

    stage: type[Stage]

    def __init__(self, space: Space, parts: Parts, settings: Settings) -> None:
        self._arguments = space, parts, settings
        self._current = self.stage(*self._arguments)
        self._max_boxes = settings.max_boxes or math.inf
        self._pivots = Pivots(space)
        self._restarts = 0

    def iterate(self) -> Rounds[bool]:
        # With no feasible point there is nothing to restart around, so the first stage goes on.
        if self._current.size >= self._max_boxes and (self._restarts or self._current.fmin < math.inf):
            pivot = self._pivots.after(self._current) if self._restarts < MOST_RESTARTS else None
            if pivot is None:
                return False
            previous, self._current = self._current, self.stage(*self._arguments, pivot)
            self._current.inherit(previous)
            self._restarts += 1
        return (yield from self._current.iterate())

    def best_box(self) -> BoxSize | None:
        return self._current.best_box()

    def snapshot(self) -> Snapshot:
        return self._current.snapshot()
