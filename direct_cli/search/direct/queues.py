"""One priority queue of boxes for each group of sizes. Boxes leave by value, and the oldest first among equals.

Most boxes are never selected, so ordering them all would waste time and memory. Every entry is a row in three plain
arrays, and each group has a heap of only its lowest entries. The last entry that was loaded into a heap is its marker:
every entry outside the heap comes after it. When the marker leaves, the heap is loaded again from the arrays.
"""

import math
from collections.abc import Callable
from heapq import heappop, heappush

import numpy as np

from direct_cli.arrays import Floats, Ints, with_room

MANY = 1024
SMALLEST_LOAD = 64
# Loading a heap scans all rows, so a load grows with the group and with the arrays. These are its least shares of each.
SHARE_OF_GROUP, SHARE_OF_ROWS = 1 / 32, 1 / 8192

QueueEntry = tuple[float, int, int]  # the value, the box and the row


class Queues:
    def __init__(self, group_count: int) -> None:
        """The groups are numbered from 0 to `group_count` - 1."""
        self._gone = group_count  # stands for the group in the row of an entry that has left
        self._groups = np.empty(0, np.min_scalar_type(group_count))
        self._values = np.empty(0)
        self._boxes = np.empty(0, np.int64)
        self._rows = 0
        self._heaps: dict[int, list[QueueEntry]] = {}  # none is empty
        self._markers: dict[int, QueueEntry] = {}  # a group whose entries are all in its heap has none
        self._loads: dict[int, int] = {}  # how many entries each heap was last given
        self._marker_values = np.full(group_count, math.inf)
        self._pushes_left = MANY  # until heaps that have grown long are cut back

    def push(self, groups: Ints, values: Floats, boxes: Ints) -> None:
        first, end = self._rows, self._rows + len(boxes)
        if end > len(self._boxes):
            self._groups = with_room(self._groups, end)
            self._values = with_room(self._values, end)
            self._boxes = with_room(self._boxes, end)
        self._groups[first:end], self._values[first:end], self._boxes[first:end] = groups, values, boxes
        self._rows = end
        (low,) = (values <= self._marker_values[groups]).nonzero()
        if len(low) > MANY and len(low) > end // 256:  # loading afresh is quicker than so many pushes
            for group in np.unique(groups[low]).tolist():
                self._load(group)
            return
        heaps = self._heaps
        entries = zip(values[low].tolist(), boxes[low].tolist(), (low + first).tolist(), strict=False)
        for group, entry in zip(groups[low].tolist(), entries, strict=False):
            if group in heaps:
                heappush(heaps[group], entry)
            else:
                heaps[group] = [entry]
        self._pushes_left -= len(low)
        if self._pushes_left < 0:
            self._shorten_heaps()

    def heads(self) -> tuple[list[int], list[float]]:
        """The groups in ascending order, and the least value in each."""
        heaps = self._heaps
        groups = sorted(heaps)
        return groups, [heaps[group][0][0] for group in groups]

    def head(self, group: int) -> int:
        return self._heaps[group][0][1]

    def pop(self, group: int) -> int:
        heap = self._heaps[group]
        _, box, row = entry = heappop(heap)
        self._groups[row] = self._gone
        if entry is self._markers.get(group):
            self._load(group)
        elif not heap:
            del self._heaps[group]
        return box

    def pop_up_to(self, group: int, limit: float, slope: float = 1, offset: float = 0) -> tuple[list[int], list[float]]:
        """Remove the group's boxes for which slope·value + offset ≤ limit. Returns them and their values, in order."""
        if group in self._markers and slope * self._markers[group][0] + offset <= limit:
            rows = self._rows_of(group)
            rows = self._in_order(rows[slope * self._values[rows] + offset <= limit])
            self._groups[rows] = self._gone
            self._load(group)
            return self._boxes[rows].tolist(), self._values[rows].tolist()
        boxes, values, heap = [], [], self._heaps.get(group)
        while heap and slope * heap[0][0] + offset <= limit:
            values.append(heap[0][0])
            boxes.append(self.pop(group))
        return boxes, values

    def groups_within(self, groups: list[int], values: list[float], margin: float) -> list[tuple[int, float]]:
        """Each group that has a box at most `margin` above its given value, with that limit."""
        heaps = self._heaps
        return [
            (group, value + margin)
            for group, value in zip(groups, values, strict=False)
            if group in heaps and heaps[group][0][0] <= value + margin
        ]

    def drop_heads(self, is_stale: Callable[[int], bool]) -> list[int]:
        """Remove stale boxes from the front of every queue, and return them."""
        dropped, heaps = [], self._heaps
        for group in list(heaps):
            while group in heaps and is_stale(heaps[group][0][1]):
                dropped.append(self.pop(group))
        return dropped

    def contents(self) -> tuple[Ints, Floats, Ints]:
        """The groups, values and numbers of all boxes."""
        queued = self._groups[: self._rows] != self._gone
        groups, values, boxes = (column[: self._rows][queued] for column in (self._groups, self._values, self._boxes))
        return groups.astype(np.int64), values, boxes

    def _rows_of(self, group: int) -> Ints:
        return (self._groups[: self._rows] == group).nonzero()[0]

    def _in_order(self, rows: Ints) -> Ints:
        return rows[np.lexsort((self._boxes[rows], self._values[rows]))]

    def _load(self, group: int) -> None:
        """Make the group's heap afresh from its lowest rows."""
        rows = self._rows_of(group)
        count = len(rows)
        load = max(SMALLEST_LOAD, int(SHARE_OF_GROUP * count), int(SHARE_OF_ROWS * self._rows))
        if count > load:
            values = self._values[rows]
            rows = rows[values <= np.partition(values, load - 1)[load - 1]]
        rows = self._in_order(rows)[:load]
        heap = list(zip(self._values[rows].tolist(), self._boxes[rows].tolist(), rows.tolist(), strict=True))
        self._heaps[group], self._loads[group] = heap, load
        if count > load:
            self._mark(group, heap[-1])
            return
        self._markers.pop(group, None)
        self._marker_values[group] = math.inf
        if not heap:
            del self._heaps[group]

    def _mark(self, group: int, entry: QueueEntry) -> None:
        self._markers[group], self._marker_values[group] = entry, entry[0]

    def _shorten_heaps(self) -> None:
        """Cut back the heaps that have doubled. What they lose is still in the arrays."""
        for group, heap in self._heaps.items():
            if len(heap) > 2 * self._loads.get(group, SMALLEST_LOAD):
                heap.sort()
                del heap[self._loads.get(group, SMALLEST_LOAD) :]
                self._mark(group, min(heap[-1], self._markers.get(group, heap[-1])))
        self._pushes_left = max(MANY, sum(map(len, self._heaps.values())) // 2)
