"""The order of the boxes within each size, while every centre is feasible."""

import math

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.direct.queues import Queues
from direct_cli.search.protocol import Outcome

TIE = 1e-13  # DIRECT 2.0's tolerance; the published counts depend on it


class Ranking:
    """A box's rank is its value. The methods that remove boxes return their numbers and ranks."""

    def __init__(self) -> None:
        self.fmin = math.inf  # the best feasible value
        self._feasible = Queues()
        self._withdrawn: set[int] = set()

    def best_rank(self) -> float | None:
        """What the balance test measures against; None while nothing can guide the search."""
        return self.fmin

    def score(self, outcome: Outcome, parents: Ints, parent_ranks: Floats) -> Floats:
        """The ranks by which a division's cuts are ordered."""
        self._entering = np.concatenate((outcome.values, parent_ranks))
        return outcome.values

    def enter(self, boxes: Ints, groups: Ints) -> None:
        """Queue the boxes of what was last scored: the samples, then the parents."""
        self.fmin = min(self.fmin, float(self._entering[self._entering.argmin()]))
        self._feasible.push(groups, self._entering, boxes)

    def heads(self) -> tuple[list[int], list[float]]:
        """The groups from large to small, and the best rank in each."""
        if self._withdrawn:
            self._withdrawn.difference_update(self._feasible.drop_heads(self._withdrawn.__contains__))
        return self._feasible.heads()

    def head(self, group: int) -> int:
        return self._feasible.head(group)

    def take_heads(self, groups: list[int]) -> list[int]:
        """Remove the heads, as `heads` last saw them, of these groups."""
        return list(map(self._feasible.pop, groups))

    def take_ties(self, groups: list[int], ranks: list[float]) -> tuple[list[int], list[float]]:
        return self._feasible.pop_up_to(groups, [rank + TIE for rank in ranks])

    def is_feasible(self, box: int) -> bool:
        """Whether a box that was just removed has a feasible centre."""
        return True

    def withdraw(self, box: int) -> None:
        """Remove a box from anywhere in its queue."""
        self._withdrawn.add(box)

    def contents(self) -> tuple[Ints, Floats, Ints]:
        """The groups, ranks and numbers of all queued boxes."""
        groups, ranks, boxes = self._feasible.contents()
        queued = ~np.isin(boxes, list(self._withdrawn))
        return groups[queued], ranks[queued], boxes[queued]
