"""Boxes of any shape in the unit cube, each with a point that need not be its centre."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import heappop, heappush

import numpy as np

from direct_cli.arrays import Floats

GROUPS_AN_OCTAVE = 32  # measures take any value, so those within 2 % share a group; else groups grow with the run


@dataclass(eq=False, slots=True)
class Box:
    lower: Floats
    upper: Floats
    point: Floats
    value: float  # NaN if the point failed
    rank: float  # the value or its stand-in; infinite if a failed point has no feasible relative
    stepped: bool = False  # its point gave a successful step
    cuts: list[tuple[int, float, bool, "Box"]] = field(default_factory=list)  # axis, place, above, what was cut off
    ticket: int = -1  # of its current entry in the queues

    @property
    def measure(self) -> float:
        """The distance to the farthest corner."""
        reach = np.maximum(self.point - self.lower, self.upper - self.point)
        return math.sqrt(reach @ reach)

    def cut_off(self, axis: int, place: float, point: Floats, value: float, rank: float) -> "Box":
        """Give the side of `place` that holds `point` to a new box."""
        new = Box(self.lower.copy(), self.upper.copy(), point, value, rank)
        above = bool(point[axis] > place)
        if above:
            new.lower[axis] = self.upper[axis] = place
        else:
            new.upper[axis] = self.lower[axis] = place
        self.cuts.append((axis, place, above, new))
        return new

    def holder_of(self, point: Floats) -> "Box":
        """The box that now holds a point which this one held when it was made."""
        box, x = self, point.tolist()
        while part := next((new for axis, place, above, new in box.cuts if (x[axis] > place) == above), None):
            box = part
        return box

    def family(self) -> Iterator["Box"]:
        waiting = [self]
        while waiting:
            yield (box := waiting.pop())
            waiting += [new for *_, new in box.cuts]


class Shelves:
    """The boxes by measure and then by rank. Putting a box again, after a cut, voids its earlier entry."""

    def __init__(self) -> None:
        self._heaps: dict[int, list[tuple[float, int, float, Box]]] = {}
        self._tickets = 0

    def put(self, box: Box) -> None:
        box.ticket = self._tickets = self._tickets + 1
        measure = box.measure
        group = -round(GROUPS_AN_OCTAVE * math.log2(measure))
        heappush(self._heaps.setdefault(group, []), (box.rank, box.ticket, measure, box))

    def take(self, box: Box) -> None:
        box.ticket = -1

    def heads(self) -> tuple[list[float], list[Box]]:
        """The best box of each group with its measure, from large to small."""
        for group, heap in list(self._heaps.items()):
            while heap and heap[0][1] != heap[0][3].ticket:
                heappop(heap)
            if not heap:
                del self._heaps[group]
        entries = [self._heaps[group][0] for group in sorted(self._heaps)]
        return [entry[2] for entry in entries], [entry[3] for entry in entries]
