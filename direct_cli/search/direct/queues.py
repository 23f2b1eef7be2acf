"""One priority queue of boxes for each group of sizes. Boxes leave by value, and the oldest first among equals.

Most boxes are never selected, so ordering them all would waste time and memory. Every entry is a row in three plain
arrays, and each group has a sorted shortlist of only its first entries. A shortlist that runs out is loaded again from
the arrays.
"""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable

import numpy as np

from direct_cli.arrays import Floats, Ints, with_room

MOST_INSERTIONS = 1024  # in one push; for more, loading afresh may be quicker
LEAST_CAPACITY = 64  # of a shortlist
# Loading scans all rows, so the capacity grows with the group and with the arrays. These are its least shares of each.
SHARE_OF_GROUP, SHARE_OF_ROWS = 1 / 32, 1 / 8192


class _Shortlist:
    """The values and rows of a group's first entries, in order. It is empty only if the group is."""

    def __init__(self) -> None:
        self.values, self.rows = array("d"), array("q")
        self.capacity = LEAST_CAPACITY
        self.is_complete = True  # whether it has all of the group's entries


class Queues:
    def __init__(self, group_count: int) -> None:
        """The groups are numbered from 0 to `group_count` - 1."""
        self.least: list[float] = []  # by group, up to the last one ever used: its least value, or infinity if empty
        self._gone = group_count  # stands for the group in the row of an entry that has left
        self._groups = np.empty(0, np.min_scalar_type(group_count))
        self._values = np.empty(0)
        self._boxes = np.empty(0, np.int64)
        self._rows = 0
        self._shortlists: dict[int, _Shortlist] = {}
        self._cutoffs = np.full(group_count, math.inf)  # by group; no higher value belongs in the shortlist

    def push(self, groups: Ints, values: Floats, boxes: Ints) -> None:
        first, end = self._rows, self._rows + len(boxes)
        if end > len(self._boxes):
            self._groups = with_room(self._groups, end)
            self._values = with_room(self._values, end)
            self._boxes = with_room(self._boxes, end)
        self._groups[first:end], self._values[first:end], self._boxes[first:end] = groups, values, boxes
        self._rows = end
        (low,) = (values <= self._cutoffs[groups]).nonzero()
        if len(low) > MOST_INSERTIONS and len(low) > end // 256:
            for group in np.unique(groups[low]).tolist():
                self._load(group)
            return
        for group, value, index in zip(groups[low].tolist(), values[low].tolist(), low.tolist(), strict=False):
            self._insert(group, value, first + index)

    def heads(self) -> list[tuple[int, float, int]]:
        """Each group that is not empty, with the value and number of its first box."""
        box_of = self._boxes.item
        return [(group, each.values[0], box_of(each.rows[0])) for group, each in self._shortlists.items() if each.rows]

    def head(self, group: int) -> int:
        return self._boxes.item(self._shortlists[group].rows[0])

    def pop(self, group: int) -> int:
        shortlist = self._shortlists[group]
        del shortlist.values[0]
        row = shortlist.rows.pop(0)
        self._groups[row] = self._gone
        self.least[group] = shortlist.values[0] if shortlist.rows else math.inf
        if not (shortlist.rows or shortlist.is_complete):
            self._load(group)
        return self._boxes.item(row)

    def pop_up_to(self, group: int, limit: float, slope: float = 1, offset: float = 0) -> tuple[list[int], list[float]]:
        """Remove the group's boxes for which slope·value + offset ≤ limit. Returns them and their values, in order."""
        if (shortlist := self._shortlists.get(group)) is None:
            return [], []
        if not shortlist.is_complete and slope * shortlist.values[-1] + offset <= limit:
            rows = self._rows_of(group)
            rows = self._in_order(rows[slope * self._values[rows] + offset <= limit])
            self._groups[rows] = self._gone
            self._load(group)
            return self._boxes[rows].tolist(), self._values[rows].tolist()
        boxes, values = [], []
        while shortlist.rows and slope * shortlist.values[0] + offset <= limit:
            values.append(shortlist.values[0])
            boxes.append(self.pop(group))
        return boxes, values

    def drop_heads(self, is_stale: Callable[[int], bool]) -> list[int]:
        """Remove stale boxes from the front of every queue, and return them."""
        dropped = []
        for group, shortlist in self._shortlists.items():
            while shortlist.rows and is_stale(self._boxes.item(shortlist.rows[0])):
                dropped.append(self.pop(group))
        return dropped

    def contents(self) -> tuple[Ints, Floats, Ints]:
        """The groups, values and numbers of all boxes."""
        queued = self._groups[: self._rows] != self._gone
        groups, values, boxes = (column[: self._rows][queued] for column in (self._groups, self._values, self._boxes))
        return groups.astype(np.int64), values, boxes

    def _open(self, group: int) -> _Shortlist:
        """Make a group's shortlist at its first use."""
        self.least += [math.inf] * (group + 1 - len(self.least))
        return self._shortlists.setdefault(group, _Shortlist())

    def _insert(self, group: int, value: float, row: int) -> None:
        """Put a row in its group's shortlist, unless an entry outside the shortlist may come before it."""
        shortlist = self._shortlists.get(group) or self._open(group)
        values, rows, box_of = shortlist.values, shortlist.rows, self._boxes.item
        position = bisect_right(values, value)
        # Equal values are in the order of their boxes, and a new box is mostly the youngest.
        if position and values[position - 1] == value and box_of(rows[position - 1]) > box_of(row):
            position = bisect_right(rows, box_of(row), bisect_left(values, value), position, key=box_of)
        if position < len(rows) or shortlist.is_complete:
            values.insert(position, value)
            rows.insert(position, row)
            self.least[group] = values[0]
            if len(rows) > shortlist.capacity:
                del values[-1], rows[-1]
                shortlist.is_complete, self._cutoffs[group] = False, values[-1]

    def _load(self, group: int) -> None:
        """Fill the group's shortlist afresh from its lowest rows."""
        shortlist, rows = self._shortlists.get(group) or self._open(group), self._rows_of(group)
        capacity = max(LEAST_CAPACITY, int(SHARE_OF_GROUP * len(rows)), int(SHARE_OF_ROWS * self._rows))
        shortlist.capacity, shortlist.is_complete, self._cutoffs[group] = capacity, len(rows) <= capacity, math.inf
        if not shortlist.is_complete:
            values = self._values[rows]
            self._cutoffs[group] = np.partition(values, capacity - 1)[capacity - 1]
            rows = rows[values <= self._cutoffs[group]]
        rows = self._in_order(rows)[:capacity]
        shortlist.values, shortlist.rows = array("d", self._values[rows].tolist()), array("q", rows.tolist())
        self.least[group] = shortlist.values[0] if shortlist.rows else math.inf

    def _rows_of(self, group: int) -> Ints:
        return (self._groups[: self._rows] == group).nonzero()[0]

    def _in_order(self, rows: Ints) -> Ints:
        return rows[np.lexsort((self._boxes[rows], self._values[rows]))]
