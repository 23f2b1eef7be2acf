"""Boxes of any shape in the unit cube, each with a point that need not be its centre."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import heappop, heappush

import numpy as np

from direct_cli.arrays import Floats

# A measure can take any value here. Those within 2 % share a group, or the number of groups would grow with the run.
GROUPS_PER_DOUBLING = 32


@dataclass(eq=False, slots=True)
class Box:
    lower: Floats
    upper: Floats
    point: Floats
    value: float  # NaN if the point failed
    rank: float  # the value, or a substitute if it failed; infinite if all points of its division failed
    stepped: bool = False  # its point gave a successful step
    # For each cut: its axis, its position, whether the part cut off lies above that position, and that part.
    cuts: list[tuple[int, float, bool, "Box"]] = field(default_factory=list)
    entry_number: int = -1  # the number of its current entry in `BoxQueues`; entries with other numbers are stale

    @property
    def measure(self) -> float:
        """The distance to the farthest corner."""
        reach = np.maximum(self.point - self.lower, self.upper - self.point)
        return math.sqrt(reach @ reach)

    def cut_off(self, axis: int, position: float, point: Floats, value: float, rank: float) -> "Box":
        """Give the side of `position` that holds `point` to a new box."""
        new = Box(self.lower.copy(), self.upper.copy(), point, value, rank)
        above = bool(point[axis] > position)
        if above:
            new.lower[axis] = self.upper[axis] = position
        else:
            new.upper[axis] = self.lower[axis] = position
        self.cuts.append((axis, position, above, new))
        return new

    def box_containing(self, point: Floats) -> "Box":
        """The box that now holds a point which this one held when it was made."""
        box, x = self, point.tolist()
        while part := next((new for axis, position, above, new in box.cuts if (x[axis] > position) == above), None):
            box = part
        return box

    def with_descendants(self) -> Iterator["Box"]:
        """This box and all that were cut from it, directly or not."""
        waiting = [self]
        while waiting:
            yield (box := waiting.pop())
            waiting += [new for *_, new in box.cuts]


class BoxQueues:
    """A queue of boxes for each measure, ordered by rank. A box that is put in again loses its earlier entry."""

    def __init__(self) -> None:
        self._heaps: dict[int, list[tuple[float, int, float, Box]]] = {}
        self._entries = 0

    def put(self, box: Box) -> None:
        box.entry_number = self._entries = self._entries + 1
        measure = box.measure
        group = -round(GROUPS_PER_DOUBLING * math.log2(measure))
        heappush(self._heaps.setdefault(group, []), (box.rank, box.entry_number, measure, box))

    def take(self, box: Box) -> None:
        box.entry_number = -1

    def heads(self) -> tuple[list[float], list[Box]]:
        """The best box of each group with its measure, from large to small."""
        for group, heap in list(self._heaps.items()):
            while heap and heap[0][1] != heap[0][3].entry_number:
                heappop(heap)
            if not heap:
                del self._heaps[group]
        entries = [self._heaps[group][0] for group in sorted(self._heaps)]
        return [entry[2] for entry in entries], [entry[3] for entry in entries]
