"""DIRECT itself: select boxes, sample them, divide them."""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.direct.grid import SIDES, Grid
from direct_cli.search.direct.nearness import Nearness
from direct_cli.search.direct.partition import RETIRED, Boxes, Partition, Plan
from direct_cli.search.direct.parts import Parts
from direct_cli.search.direct.ranking import Ranking
from direct_cli.search.protocol import BoxSize, Outcome, Rounds, Snapshot
from direct_cli.search.space import Space
from direct_cli.settings import Settings

MOST_COORDINATES = 1 << 21  # in one round; a larger iteration is split, so that memory follows the work


class Selected(NamedTuple):
    """Boxes that have left the queues. They must be divided before the next selection."""

    numbers: Ints
    ranks: Floats
    boxes: Boxes
    grid: Grid
    ranking: Ranking

    @property
    def points(self) -> Floats:
        """The centres, in search units."""
        return self.grid.points(self.boxes.centres)

    @property
    def sides(self) -> Floats:
        """The sides, in the unit cube."""
        return SIDES[self.boxes.cuts]

    @property
    def values(self) -> Floats:
        """The values at the centres; NaN where a centre is not feasible."""
        return np.where([self.ranking.is_feasible(box) for box in self.numbers.tolist()], self.ranks, np.nan)


class Direct:
    def __init__(self, space: Space, parts: Parts, settings: Settings) -> None:
        self._parts = parts
        self._n = max(space.n, 1)
        self._batch = settings.batch
        self._grid = Grid(space)
        self._partition = Partition(self._grid, space.n, one_side=settings.divide == "one")
        self._ranking = Ranking()
        self._nearness = Nearness(self._partition) if parts.near_best else None
        self._margin = parts.balance(settings)
        self._last_margin = 0.0
        self._length = cache(partial(parts.measure.length, self._n))
        self._retired = int(parts.measure.groups(np.array(RETIRED), self._n))
        self._root = self._partition.locate(np.array([self._partition.root]))
        self._dividing: Selected | None = None
        self.box_count = 0

    def iterate(self) -> Rounds[bool]:
        if self.box_count == 0:
            yield from self._divide_whole_cube()
            return True
        selected = self.select()
        if len(selected.numbers):
            yield from self.divide(selected)
        return len(selected.numbers) > 0

    def start(self) -> Rounds[None]:
        """Evaluate the centre of the domain alone. `iterate` does not need this."""
        self._enter_root((yield self._grid.points(self._root.centres)))

    def select(self, fmin: float = math.inf) -> Selected:
        """The boxes to divide; none if nothing is left. A lower `fmin` tightens the balance test."""
        groups, ranks = self._heads()
        best = self._ranking.best_rank()
        if best is None:
            target, positions = math.inf, [0][: len(groups)]
        else:
            self._last_margin = self._margin(min(best, fmin))
            target = min(best, fmin) - self._last_margin
            positions = self._parts.selection(list(map(self._length, groups)), ranks, target)
        groups, ranks = [groups[p] for p in positions], [ranks[p] for p in positions]
        numbers = self._ranking.take_heads(groups)
        if self._parts.all_ties and best is not None:
            ties, tied_ranks = self._ranking.take_ties(groups, ranks)
            numbers, ranks = numbers + ties, ranks + tied_ranks
        if self._nearness is not None:
            self._add_near_best(self._nearness, numbers, ranks)
        if self._batch > 1 and numbers:
            self._widen(numbers, ranks, target)
        if self._nearness is not None:
            self._nearness.forget(numbers)
        chosen = np.array(numbers, np.int64)
        self._dividing = Selected(chosen, np.array(ranks), self._partition.locate(chosen), self._grid, self._ranking)
        return self._dividing

    def divide(self, selected: Selected) -> Rounds[Outcome]:
        """Sample and cut the selected boxes. Returns what became of the samples."""
        plan = self._partition.plan(selected.boxes)
        outcome = yield from self._sample(plan)
        self._cut(selected, plan, outcome)
        return outcome

    def best_box(self) -> BoxSize | None:
        groups, ranks = self._ranking.heads()
        if self._ranking.fmin == math.inf or not groups:
            return None
        _, smallest = min(zip(ranks, (-group for group in groups), strict=True))
        cuts = self._partition.locate(np.array([self._ranking.head(-smallest)])).cuts
        sides = SIDES[cuts]
        return BoxSize(float(sides.prod()), self._length(-smallest), float(np.linalg.norm(sides)))

    def snapshot(self) -> Snapshot:
        with np.errstate(all="ignore"):
            _, ranks, numbers = self._ranking.contents()
            if self._dividing is None:
                groups, head_ranks = self._heads()
                target = (self._ranking.best_rank() or 0.0) - self._last_margin
                positions = self._parts.selection(list(map(self._length, groups)), head_ranks, target)
                selected: Ints = np.array([self._ranking.head(groups[p]) for p in positions], np.int64)
            else:
                selected = self._dividing.numbers
                numbers, ranks = np.append(numbers, selected), np.append(ranks, self._dividing.ranks)
            boxes = self._partition.locate(numbers)
            distinct, which = np.unique(
                self._parts.measure.groups(self._partition.sizes(boxes), self._n), return_inverse=True
            )
            measures = np.array(list(map(self._length, distinct.tolist())))[which]
            return Snapshot(*self._grid.corners(*boxes), measures, ranks, np.isin(numbers, selected))

    def _heads(self) -> tuple[list[int], list[float]]:
        groups, ranks = self._ranking.heads()
        if groups and groups[-1] == self._retired:
            return groups[:-1], ranks[:-1]
        return groups, ranks

    def _add_near_best(self, nearness: Nearness, numbers: list[int], ranks: list[float]) -> None:
        for box, rank in nearness.front(self._retired).items():
            if box not in numbers:
                self._ranking.withdraw(box)
                numbers.append(box)
                ranks.append(rank)

    def _widen(self, numbers: list[int], ranks: list[float], target: float) -> None:
        """Select again from what remains, up to a multiple of `batch`: one point more would idle workers."""
        room = -sum(self._samples_needed(numbers)) % self._batch
        while room > 1:
            groups, head_ranks = self._heads()
            needs = self._samples_needed(list(map(self._ranking.head, groups)))
            fitting = [head for head in zip(groups, head_ranks, needs, strict=True) if head[2] <= room]
            if not fitting:
                return
            measures = [self._length(group) for group, _, _ in fitting]
            for position in self._parts.selection(measures, [rank for _, rank, _ in fitting], target):
                group, rank, need = fitting[position]
                if need <= room:
                    numbers += self._ranking.take_heads([group])
                    ranks.append(rank)
                    room -= need

    def _samples_needed(self, numbers: list[int]) -> list[int]:
        return self._partition.samples_needed(self._partition.locate(np.array(numbers, np.int64))).tolist()

    def _divide_whole_cube(self) -> Rounds[None]:
        """The first iteration. The centre joins the samples' batch, so that no worker waits for it."""
        if self._partition.sizes(self._root)[0] == RETIRED:
            yield from self.start()
            return
        plan = self._partition.plan(self._root)
        outcome = yield from self._sample(plan, with_centre=True)
        self._enter_root(outcome.part(slice(1)))
        self._cut(self.select(), plan, outcome.part(slice(1, None)))

    def _sample(self, plan: Plan, with_centre: bool = False) -> Rounds[Outcome]:
        outcomes = []
        sides_a_round = max(MOST_COORDINATES // (2 * self._n), 1)
        for first in range(0, len(plan.axes), sides_a_round):
            centres = self._partition.samples(plan, slice(first, first + sides_a_round))
            if with_centre and first == 0:
                centres = np.concatenate((plan.boxes.centres, centres))
            outcomes.append((yield self._grid.points(centres)))
        return Outcome.joined(outcomes)

    def _enter_root(self, outcome: Outcome) -> None:
        ranks = self._ranking_for(outcome).score(outcome, np.zeros(0, np.int64), np.zeros(0))
        self._enter(np.array([self._partition.root]), self._partition.sizes(self._root), ranks, np.zeros(0))

    def _cut(self, selected: Selected, plan: Plan, outcome: Outcome) -> None:
        ranks = self._ranking_for(outcome).score(outcome, selected.numbers, selected.ranks)
        self._enter(*self._partition.divide(plan, ranks), ranks, selected.ranks)
        self._dividing = None

    def _enter(self, numbers: Ints, sizes: Ints, sample_ranks: Floats, parent_ranks: Floats) -> None:
        groups = self._parts.measure.groups(sizes, self._n)
        self._ranking.enter(numbers, groups)
        self.box_count += len(sample_ranks)
        if self._nearness is not None:
            ranks = np.concatenate((sample_ranks, parent_ranks))
            self._nearness.enter(numbers, groups, ranks, self._ranking.best_rank())

    def _ranking_for(self, outcome: Outcome) -> Ranking:
        """A run pays for penalties only from the first point that needs one."""
        if type(self._ranking) is Ranking and (
            outcome.violations is not None or math.isnan(outcome.values[outcome.values.argmin()])
        ):
            from direct_cli.search.direct.penalties import PenaltyRanking

            self._ranking = PenaltyRanking(self._ranking, self._partition)
        return self._ranking
