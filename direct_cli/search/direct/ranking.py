"""The order of the boxes within each group of sizes, for as long as every centre is feasible."""

import math

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.search.direct.queues import Queues
from direct_cli.search.protocol import Outcome

TIE = 1e-13  # ranks this close count as equal, as in DIRECT 2.0; the published counts depend on it


class Ranking:
    """The undivided boxes of each group, in the order of their ranks. The head of a group is its box of least rank.

    A box's rank is the number by which DIRECT compares it with others. Here it is the value at its centre.
    """

    def __init__(self, group_count: int) -> None:
        self.group_count = group_count
        self.fmin = math.inf  # the best feasible value
        self._feasible = Queues(group_count)
        self._withdrawn: set[int] = set()

    def best_rank(self) -> float | None:
        """The rank that selected boxes must promise to beat. None while no point has a value or a violation."""
        return self.fmin

    def score(self, outcome: Outcome) -> Floats:
        """Take note of all the samples of an iteration. Returns their ranks, which decide the order of the cuts."""
        self.fmin = min(self.fmin, outcome.values.item(outcome.values.argmin()))
        return outcome.values

    def enter(self, boxes: Ints, groups: Ints, outcome: Outcome, parents: Ints, parent_ranks: Floats) -> None:
        """Queue new boxes: one for each scored sample of `outcome`, and then what remains of each of `parents`."""
        self._feasible.push(groups, np.concatenate((outcome.values, parent_ranks)), boxes)

    def head_ranks(self) -> list[float]:
        """The rank of each group's head, or infinity if it has none. Empty groups at the end may be left out."""
        self._drop_old_entries()
        return self._feasible.least

    def head(self, group: int) -> int:
        return self._feasible.head(group)

    def take_heads(self, groups: list[int]) -> list[int]:
        """Remove and return the heads of these groups, as `head_ranks` last saw them."""
        return [self._feasible.pop(group) for group in groups]

    def take_ties(self, groups: list[int], ranks: list[float]) -> tuple[list[int], list[float]]:
        """Remove the boxes of each group that tie with its given rank. Returns their numbers and ranks."""
        boxes, tied_ranks = [], []
        for group, rank in zip(groups, ranks, strict=False):
            if self._feasible.least[group] <= rank + TIE:
                more_boxes, more_ranks = self._feasible.pop_up_to(group, rank + TIE)
                boxes += more_boxes
                tied_ranks += more_ranks
        return boxes, tied_ranks

    def are_feasible(self, boxes: Ints) -> Bools:
        return np.ones(len(boxes), bool)

    def withdraw(self, box: int) -> None:
        """Remove a box that need not be a head. Its entry is skipped when it reaches the front of its queue."""
        self._withdrawn.add(box)

    def contents(self) -> tuple[Ints, Floats, Ints]:
        """The groups, ranks and numbers of all queued boxes."""
        groups, ranks, boxes = self._feasible.contents()
        queued = ~np.isin(boxes, list(self._withdrawn))
        return groups[queued], ranks[queued], boxes[queued]

    def _drop_old_entries(self) -> None:
        """Remove the entries at the front of the queues that no longer stand for a queued box."""
        if self._withdrawn:
            self._withdrawn.difference_update(self._feasible.drop_heads(self._withdrawn.__contains__))
