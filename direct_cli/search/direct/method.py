"""DIRECT itself. An iteration selects boxes, samples new centres in them, and divides them."""

import math
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.direct.grid import SIDES, Grid
from direct_cli.search.direct.nearness import Nearness
from direct_cli.search.direct.partition import Boxes, Partition, Plan
from direct_cli.search.direct.parts import Parts
from direct_cli.search.direct.ranking import Ranking
from direct_cli.search.direct.selection import occupied
from direct_cli.search.protocol import BoxSize, Outcome, Rounds, Snapshot
from direct_cli.search.space import Space
from direct_cli.settings import Settings

# When many boxes tie, one iteration can be half of a run. It is sampled and cut in pieces, which bounds its memory.
MOST_COORDINATES = 1 << 21  # in one round
MOST_POINTS = 1 << 13  # in one round, unless `batch` is more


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
        return np.where(self.ranking.are_feasible(self.numbers), self.ranks, np.nan)


class Direct:
    """The DIRECT method. `iterate` runs it plainly; a method that adds local searches calls `select` and `divide`."""

    def __init__(self, space: Space, parts: Parts, settings: Settings) -> None:
        self._parts = parts
        self._n = max(space.n, 1)
        self._batch = settings.batch
        self._grid = Grid(space)
        self._partition = Partition(self._grid, space.n, one_side=settings.divide == "one")
        self._retired = int(parts.measure.groups(np.array(self._partition.retired), self._n))  # the last group
        self._ranking = Ranking(self._retired + 1)
        self._nearness = Nearness(self._partition, self._retired + 1) if parts.near_best else None
        self._margin = parts.balance(settings)
        self._last_margin = 0.0
        self._lengths = [*(parts.measure.length(self._n, group) for group in range(self._retired)), 0.0]
        self._sides_a_round = max(min(MOST_COORDINATES // self._n, max(MOST_POINTS, settings.batch)) // 2, 1)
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
        """Evaluate the centre of the domain, so that the first `select` has a box. `iterate` does this by itself."""
        self._enter_root((yield self._grid.points(self._root.centres)))

    def select(self, fmin: float = math.inf) -> Selected:
        """Take the boxes to divide out of the queues. There are none if nothing is left to search.

        A box must promise to beat the best value by a margin. Pass as `fmin` a better value that was found elsewhere.
        """
        head_ranks = self._head_ranks()
        best = self._ranking.best_rank()
        if best is None:
            target, groups = math.inf, occupied(head_ranks)[:1]
        else:
            self._last_margin = self._margin(min(best, fmin))
            target = min(best, fmin) - self._last_margin
            groups = self._parts.selection(self._lengths, head_ranks, target)
        ranks = [head_ranks[group] for group in groups]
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
        """Sample and cut the selected boxes. Returns the outcome of the samples."""
        plan = self._partition.plan(selected.boxes)
        outcome = yield from self._sample(plan)
        self._cut(selected, plan, outcome)
        return outcome

    def best_box(self) -> BoxSize | None:
        ranks = self._ranking.head_ranks()
        if self._ranking.fmin == math.inf or not (groups := occupied(ranks)):
            return None
        best = min(reversed(groups), key=ranks.__getitem__)  # the smallest among equals
        sides = SIDES[self._partition.locate(np.array([self._ranking.head(best)])).cuts]
        return BoxSize(float(sides.prod()), self._lengths[best], float(np.linalg.norm(sides)))

    def snapshot(self) -> Snapshot:
        with np.errstate(all="ignore"):
            _, ranks, numbers = self._ranking.contents()
            if self._dividing is None:
                head_ranks = self._head_ranks()
                target = (self._ranking.best_rank() or 0.0) - self._last_margin
                groups = self._parts.selection(self._lengths, head_ranks, target)
                selected: Ints = np.array([self._ranking.head(group) for group in groups], np.int64)
            else:
                selected = self._dividing.numbers
                numbers, ranks = np.append(numbers, selected), np.append(ranks, self._dividing.ranks)
            boxes = self._partition.locate(numbers)
            measures = np.array(self._lengths)[self._parts.measure.groups(self._partition.sizes(boxes), self._n)]
            return Snapshot(*self._grid.corners(*boxes), measures, ranks, np.isin(numbers, selected))

    def _head_ranks(self) -> list[float]:
        """The rank of the head of each group whose boxes can be divided."""
        return self._ranking.head_ranks()[: self._retired]

    def _add_near_best(self, nearness: Nearness, numbers: list[int], ranks: list[float]) -> None:
        """Add the boxes of DIRECT-GL's second front to the selected ones."""
        for box, rank in nearness.front(self._retired).items():
            if box not in numbers:
                self._ranking.withdraw(box)
                numbers.append(box)
                ranks.append(rank)

    def _widen(self, numbers: list[int], ranks: list[float], target: float) -> None:
        """Select again from the remaining boxes, until the samples nearly reach a multiple of `batch`.

        The samples never exceed that multiple: one point more would idle the other workers for a whole evaluation.
        """
        room = -sum(self._samples_needed(numbers)) % self._batch
        while room > 1:
            head_ranks = self._head_ranks()
            groups = occupied(head_ranks)
            needs = dict(zip(groups, self._samples_needed(list(map(self._ranking.head, groups))), strict=True))
            fitting = [rank if needs.get(group, 0) <= room else math.inf for group, rank in enumerate(head_ranks)]
            if not (groups := self._parts.selection(self._lengths, fitting, target)):
                return
            for group in groups:
                if needs[group] <= room:
                    numbers += self._ranking.take_heads([group])
                    ranks.append(head_ranks[group])
                    room -= needs[group]

    def _samples_needed(self, numbers: list[int]) -> list[int]:
        return self._partition.samples_needed(self._partition.locate(np.array(numbers, np.int64))).tolist()

    def _divide_whole_cube(self) -> Rounds[None]:
        """The first iteration. The centre joins the samples' batch, so that no worker waits for it."""
        if self._partition.sizes(self._root)[0] == self._partition.retired:
            yield from self.start()
            return
        plan = self._partition.plan(self._root)
        outcome = yield from self._sample(plan, with_centre=True)
        self._enter_root(outcome.part(slice(1)))
        self._cut(self.select(), plan, outcome.part(slice(1, None)))

    def _sample(self, plan: Plan, with_centre: bool = False) -> Rounds[Outcome]:
        outcomes: list[Outcome] = []
        for samples in plan.rounds(self._sides_a_round):
            centres = self._partition.samples(plan, samples)
            if with_centre and not outcomes:
                centres = np.concatenate((plan.boxes.centres, centres))
            outcomes.append((yield self._grid.points(centres)))
        return Outcome.joined(outcomes)

    def _enter_root(self, outcome: Outcome) -> None:
        nothing = np.zeros(0, np.int64), np.zeros(0)
        ranks = self._score(outcome, *nothing)
        self._enter(np.array([self._partition.root]), self._partition.sizes(self._root), outcome, ranks, *nothing)

    def _cut(self, selected: Selected, plan: Plan, outcome: Outcome) -> None:
        parents, parent_ranks = selected.numbers, selected.ranks
        ranks = self._score(outcome, parents, parent_ranks)
        # `Nearness` measures from the best sample, so it must be given the whole iteration at once.
        if len(ranks) <= 2 * self._sides_a_round or self._nearness is not None:
            self._enter(*self._partition.divide(plan, ranks), outcome, ranks, parents, parent_ranks)
        else:
            for piece, boxes, samples in plan.pieces(2 * self._sides_a_round):
                numbers, sizes = self._partition.divide(piece, ranks[samples])
                self._enter(numbers, sizes, outcome.part(samples), ranks[samples], parents[boxes], parent_ranks[boxes])
        self._dividing = None

    def _enter(
        self, numbers: Ints, sizes: Ints, outcome: Outcome, ranks: Floats, parents: Ints, parent_ranks: Floats
    ) -> None:
        groups = self._parts.measure.groups(sizes, self._n)
        self._ranking.enter(numbers, groups, outcome, parents, parent_ranks)
        self.box_count += len(ranks)
        if self._nearness is not None:
            self._nearness.enter(numbers, groups, np.concatenate((ranks, parent_ranks)), self._ranking.best_rank())

    def _score(self, outcome: Outcome, parents: Ints, parent_ranks: Floats) -> Floats:
        """The ranks of the samples. The first failure or constraint makes the run change to `PenaltyRanking`."""
        if type(self._ranking) is Ranking and (
            outcome.violations is not None or math.isnan(outcome.values.item(outcome.values.argmin()))
        ):
            from direct_cli.search.direct.penalties import PenaltyRanking

            self._ranking = PenaltyRanking(self._ranking, self._partition, parents, parent_ranks)
        return self._ranking.score(outcome)
