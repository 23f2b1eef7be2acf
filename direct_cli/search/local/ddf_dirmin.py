"""DDF-DIRMIN (Liuzzi, Lucidi and Piccialli, section 3).

As printed, the method gives the boxes and searches of the paper's Table 2. But it gives the table's evaluations only if
the sweeps of the working set are left out of the count. With them it costs as much as DIRMIN-TL, because nearly every
search runs to its end. So `WorkingSet` is the printed form, and the method uses `_BudgetedWorkingSet`, which limits
the sweeps.
"""

import math
from bisect import insort

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.direct.parts import Parts
from direct_cli.search.local.dirmin import Dirmin
from direct_cli.search.local.line_search import FIRST_STEPS, LineSearch, advance, start_searches
from direct_cli.search.local.restarts import Restarting, Stage, is_notable_gain
from direct_cli.search.protocol import Rounds
from direct_cli.search.space import Space
from direct_cli.settings import Settings

OPEN_PER_VARIABLE = 100  # the paper's nwks, the size of the working set, is this times n
TRIALS_PER_COORDINATE = 2.5  # about what a sweep costs
BEST_TRIALS_PER_BOX = 0.5  # the budget of the searches with the best values
EXPLORING_TRIALS_PER_BOX = 1.5  # the budget of the searches from the largest boxes, during a stall
STALL_BOXES_PER_VARIABLE = 100  # a run has stalled after this many new boxes with no notable gain
MOST_INHERITED = 10_000  # of the searches that wait at a restart; this only bounds the memory
EXTRA_SWEEPS = 2  # the further sweeps, in each iteration, of a search that holds the best value
GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # the fractional parts of its multiples fill (0, 1) evenly


class WorkingSet(Dirmin):
    """The printed form. Up to 100·n line searches stay open, and each makes one sweep in every iteration."""

    def __init__(self, space: Space, parts: Parts, settings: Settings, restart_point: "Floats | None" = None) -> None:
        super().__init__(space, parts, settings, restart_point)
        self._open: list[LineSearch] = []
        self.sweep_trials = 0

    def close_searches(self) -> bool:
        were_open = bool(self._open)
        self._close(self._open)
        return were_open

    def _search(self, searches: list[LineSearch]) -> Rounds[None]:
        yield from advance(searches, visits=1)  # Table 2 has two to seven trials for a new search, whatever n is
        self._add(searches)
        yield from self._sweep(self._open)
        self._close([search for search in self._open if search.finished])

    def _add(self, searches: list[LineSearch]) -> None:
        """Add searches to the working set, which keeps the best ones, in order of value."""
        self._open = sorted(self._open + searches, key=lambda search: search.value)
        self._close(self._open[OPEN_PER_VARIABLE * self._space.n :])

    def _sweep(self, searches: list[LineSearch], sweeps: int = 1) -> Rounds[None]:
        before = sum(search.evaluations for search in searches)
        yield from advance(searches, visits=sweeps * self._space.n)
        self.sweep_trials += sum(search.evaluations for search in searches) - before
        self._record(searches, as_stationary=False)

    def _close(self, searches: list[LineSearch]) -> None:
        if closed := set(searches):
            self._record(searches)
            self._open = [search for search in self._open if search not in closed]


class _BudgetedWorkingSet(WorkingSet):
    """A working set with a budget of trials for each new box, which goes to the searches with the best values.

    A search that ends in a better basin often starts from a poor centre in a large box, and looks no better than others
    for many sweeps. So while the best value stalls, the searches with the longest first steps get a budget as well.
    These are called exploring searches.
    """

    def __init__(self, space: Space, parts: Parts, settings: Settings, restart_point: "Floats | None" = None) -> None:
        super().__init__(space, parts, settings, restart_point)
        self._batch = settings.batch
        self._exploring: list[LineSearch] = []  # all that may still gain, by their first step and then their age
        self._exploring_budget = 0.0  # the trials that are left
        self._exploring_trials = 0
        self._budgeted_boxes = 0
        self._last_gain = math.inf, 0  # the best value and the number of boxes at the last notable gain
        self._retries = 0  # the searches of `_retry_from_best` so far
        self._boxes_at_retry = 0

    @property
    def size(self) -> int:
        """Trials count as boxes, so that a restart comes after about as many evaluations as in Table 2.

        They count only beyond 100·n boxes, or the first search alone could end a stage and leave no restart point.
        """
        boxes = self._direct.box_count
        return boxes + (self.sweep_trials if boxes > STALL_BOXES_PER_VARIABLE * self._space.n else 0)

    def inherit(self, previous: Stage) -> None:
        assert isinstance(previous, _BudgetedWorkingSet)
        self._exploring = previous._exploring[:MOST_INHERITED]
        self._retries = previous._retries

    def _search(self, searches: list[LineSearch]) -> Rounds[None]:
        self._add(searches)
        for search in searches:
            insort(self._exploring, search, key=lambda search: -search.first_step)
        yield from self._sweep_best()
        yield from self._sweep_exploring()
        yield from self._retry_from_best()

    def _sweep_best(self) -> Rounds[None]:
        """Sweep as many of the best searches as the budget allows, and at least enough to fill a `batch`."""
        budget = BEST_TRIALS_PER_BOX * self._direct.box_count - (self.sweep_trials - self._exploring_trials)
        working = self._open[: max(self._batch, self._sweeps_within(budget))]
        yield from self._sweep(working)
        best = sorted(working, key=lambda search: search.value)[: self._batch]
        if best and best[0].value <= self.fmin:
            yield from self._sweep(best, EXTRA_SWEEPS)
            if best[0].finished:
                yield from self._search_again_from_best()
        self._close([search for search in working if self._cannot_improve(search)])

    def _sweep_exploring(self) -> Rounds[None]:
        """Sweep the exploring searches within their budget. One that reaches the best value joins the working set."""
        if is_notable_gain(self._last_gain[0], self.fmin):
            self._last_gain = self.fmin, self._direct.box_count
        if self._direct.box_count - self._last_gain[1] > STALL_BOXES_PER_VARIABLE * self._space.n:
            self._exploring_budget += EXPLORING_TRIALS_PER_BOX * (self._direct.box_count - self._budgeted_boxes)
        self._budgeted_boxes = self._direct.box_count
        working, before = self._exploring[: self._sweeps_within(self._exploring_budget)], self.sweep_trials
        yield from self._sweep(working)
        self._exploring_trials += self.sweep_trials - before
        self._exploring_budget -= self.sweep_trials - before
        # `possible_gain` is unreliable until a search has found its basin.
        ended = [one for one in working if one.finished or (one.is_contracting and self._cannot_improve(one))]
        self._exploring[: len(working)] = [search for search in working if search not in ended]
        self._close(ended)
        for search in working:
            if search.value <= self.fmin and search not in ended and search not in self._open:
                self._add([search])

    def _retry_from_best(self) -> Rounds[None]:
        """For every 100·n boxes of a stall, search from the best point with a first step that it has not had.

        DF halves its steps, so from one point it always tries the same distances, and misses a basin between them.
        With a `batch`, that many of these searches wait and then run together, so that their rounds are full.
        """
        stalled_boxes = self._direct.box_count - max(self._last_gain[1], self._boxes_at_retry)
        if stalled_boxes <= STALL_BOXES_PER_VARIABLE * self._space.n * self._batch or self.fmin == math.inf:
            return
        numbers = self._retries + 1 + np.arange(self._batch)
        self._retries, self._boxes_at_retry = self._retries + self._batch, self._direct.box_count
        steps = np.outer(0.5 ** (numbers * GOLDEN_RATIO % 1), np.minimum(self._space.half_width, FIRST_STEPS[1]))
        points, values = np.tile(self.best_point, (self._batch, 1)), np.full(self._batch, self.fmin)
        searches = start_searches(self._space, points, values, steps)
        yield from advance(searches)
        self._record(searches)

    def _sweeps_within(self, trials: float) -> int:
        return max(int(trials / (TRIALS_PER_COORDINATE * self._space.n)), 0)

    def _cannot_improve(self, search: LineSearch) -> bool:
        """Whether a search has converged, or is too far above the best value to reach it."""
        return search.finished or search.value - search.possible_gain > self.fmin


class DdfDirmin(Restarting):
    stage = _BudgetedWorkingSet
