"""The second Pareto front of DIRECT-GL: the boxes that are nearer to the best point than any larger box is."""

import math

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.direct.partition import Partition
from direct_cli.search.direct.queues import Queues
from direct_cli.search.direct.selection import pareto_front


class Nearness:
    """The boxes of each size, queued by distance from the best point. All are queued again when that point moves."""

    def __init__(self, partition: Partition, group_count: int) -> None:
        self._group_count = group_count
        self._partition = partition
        self._queues = Queues(self._group_count)
        self._ranks: dict[int, float] = {}  # of the boxes not yet divided
        self._best_rank = math.inf
        self._best_centre = partition.locate(np.array([partition.root])).centres

    def enter(self, boxes: Ints, groups: Ints, ranks: Floats, best_rank: float | None) -> None:
        self._ranks.update(zip(boxes.tolist(), ranks.tolist(), strict=True))
        if best_rank is not None and best_rank != self._best_rank:
            self._best_rank = best_rank
            self._best_centre = self._partition.locate(boxes[[ranks.argmin()]]).centres
            earlier_groups, _, earlier = self._queues.contents()
            boxes, groups = np.concatenate((earlier, boxes)), np.concatenate((earlier_groups, groups))
            self._queues = Queues(self._group_count)
        offsets = self._partition.locate(boxes).centres - self._best_centre
        self._queues.push(groups, (offsets**2).sum(axis=1), boxes)

    def front(self, retired: int) -> dict[int, float]:
        """The boxes on the front, with their ranks. Groups from `retired` on are left out."""
        self._queues.drop_heads(lambda box: box not in self._ranks)
        boxes = map(self._queues.head, pareto_front((), self._queues.least[:retired], 0))
        return {box: self._ranks[box] for box in boxes}

    def forget(self, boxes: list[int]) -> None:
        for box in boxes:
            del self._ranks[box]
