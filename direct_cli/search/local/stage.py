"""What the methods with line searches share: one run of DIRECT, from a start or restart to the next."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.direct.method import Direct
from direct_cli.search.direct.parts import Parts
from direct_cli.search.local.line_search import LineSearch
from direct_cli.search.local.warp import Warp
from direct_cli.search.protocol import BoxSize, Outcome, Rounds, Snapshot, T, relay
from direct_cli.search.space import Space
from direct_cli.settings import Settings


class Stage(ABC):
    """DIRECT in the coordinates that put `pivot` at the centre. Line searches ignore those coordinates."""

    def __init__(self, space: Space, parts: Parts, settings: Settings, pivot: "Floats | None" = None) -> None:
        self._space = space
        self._direct = Direct(space, parts, settings)
        self._warp = Warp(space, pivot)
        self.fmin = math.inf
        self.best_point = space.middle
        self.local_results: list[Floats] = []  # rows of a value and its point

    @abstractmethod
    def iterate(self) -> Rounds[bool]: ...

    @property
    def size(self) -> int:
        """What `max_boxes` limits."""
        return self._direct.box_count

    def best_box(self) -> BoxSize | None:
        return self._direct.best_box()

    def snapshot(self) -> Snapshot:
        boxes = self._direct.snapshot()
        return boxes._replace(lower=self._warp(boxes.lower), upper=self._warp(boxes.upper))

    def _relay(self, rounds: Rounds[T], answer: Callable[[Floats], Rounds[Outcome]]) -> Rounds[T]:
        """Run DIRECT's `rounds`, and tell it what `answer` makes of each batch of centres."""
        return relay(rounds, lambda centres: answer(self._warp(centres)))

    def _evaluate(self, points: Floats) -> Rounds[Outcome]:
        outcome = yield points
        self._keep_best(points, outcome.values)
        return outcome

    def _record(self, searches: Sequence[LineSearch], as_results: bool = True) -> None:
        if searches:
            rows = np.array([[search.value, *search.point] for search in searches])
            self._keep_best(rows[:, 1:], rows[:, 0])
            if as_results:
                self.local_results.append(rows)

    def _keep_best(self, points: Floats, values: Floats) -> None:
        row = np.where(np.isnan(values), np.inf, values).argmin()
        if values[row] < self.fmin:
            self.fmin, self.best_point = float(values[row]), points[row].copy()
