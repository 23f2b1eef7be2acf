"""What the methods with line searches share: one run of DIRECT, from a start or restart to the next."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.direct.method import Direct
from direct_cli.search.direct.parts import Parts
from direct_cli.search.local.line_search import LineSearch, advance, open_searches
from direct_cli.search.local.warp import Warp
from direct_cli.search.protocol import BoxSize, Outcome, Rounds, Snapshot, T, relay
from direct_cli.search.space import Space
from direct_cli.settings import Settings

NOTABLE_GAIN = 1e-4  # relative to the best value, or to 1 if that is larger


def is_notable_gain(before: float, now: float) -> bool:
    return now < before - NOTABLE_GAIN * max(1.0, abs(now))


class Stage(ABC):
    """DIRECT runs in coordinates that put the point `pivot` at the centre. Line searches use the original ones."""

    def __init__(self, space: Space, parts: Parts, settings: Settings, pivot: "Floats | None" = None) -> None:
        self._space = space
        self._direct = Direct(space, parts, settings)
        self._warp = Warp(space, pivot)
        self.fmin = math.inf
        self.best_point = space.middle
        self._searched_again_at = math.inf
        self.local_results: list[Floats] = []  # where line searches have ended; each row is a value and its point

    @abstractmethod
    def iterate(self) -> Rounds[bool]: ...

    @property
    def size(self) -> int:
        """The count that brings a restart when it reaches `max_boxes`."""
        return self._direct.box_count

    def inherit(self, previous: "Stage") -> None:  # noqa: B027
        """Take over unfinished work from the stage before a restart. Most methods leave none."""

    def close_searches(self) -> bool:
        """Add the searches that are still open to `local_results`. Returns whether there were any."""
        return False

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

    def _search_again_from_best(self) -> Rounds[None]:
        """If the best value has fallen notably, search from its point again, with long first steps.

        The steps of a search only shrink once it is in a basin, so a fresh search can reach the next basin. Table 3
        of the paper needs this: it solves Rastrigin with the evaluations of two searches, and the first falls short.
        """
        if is_notable_gain(self._searched_again_at, self.fmin):
            self._searched_again_at = self.fmin
            start = self.best_point[None], np.array([self.fmin]), self._space.half_width[None]
            searches = open_searches(self._space, *start)
            yield from advance(searches)
            self._record(searches)

    def _record(self, searches: Sequence[LineSearch], as_results: bool = True) -> None:
        """Note the best point of these searches. If `as_results`, their points may also become pivots."""
        if searches:
            rows = np.array([[search.value, *search.point] for search in searches])
            self._keep_best(rows[:, 1:], rows[:, 0])
            if as_results:
                self.local_results.append(rows)

    def _keep_best(self, points: Floats, values: Floats) -> None:
        row = np.where(np.isnan(values), np.inf, values).argmin()
        if values[row] < self.fmin:
            self.fmin, self.best_point = float(values[row]), points[row].copy()
