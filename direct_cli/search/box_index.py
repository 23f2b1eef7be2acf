"""A growing set of boxes with keys, for finding those that meet a query box and have a low key.

It is an R-tree laid out in arrays: node j of a level covers nodes 8j to 8j + 7 of the level below. Whenever a
block of 2ᵏ boxes fills, it is put in the order of a k-d tree, so a box is moved O(log N) times in all.
Many queries descend together, one level at a time.
"""

from collections.abc import Iterator

import numpy as np

from direct_cli.arrays import Floats, Ints, with_room

FANOUT = 8
SMALLEST_BLOCK = 128
QUERIES_AT_ONCE = 256
_SAMPLED = 32  # boxes of a block from which the side to split is chosen
_CHILDREN = np.arange(FANOUT)


class _Level:
    def __init__(self, n: int) -> None:
        self.count = 0
        self.corners = np.empty((0, 2 * n), np.int64)  # the lower corner, and minus the upper one
        self.keys = np.empty(0)  # the least below each node; infinite in the unused part of the last eight
        self.least = np.empty(0, np.int64)  # the row of the box that has that key

    def resize(self, count: int) -> None:
        padded = count + -count % FANOUT
        self.corners, self.keys, self.least = (with_room(a, padded) for a in (self.corners, self.keys, self.least))
        self.keys[count:padded] = np.inf
        self.count = count


class BoxIndex:
    def __init__(self, n: int) -> None:
        self._n = n
        self._levels = [_Level(n)]
        self.labels = np.empty(0, np.int64)  # by row; rows change at each `add`

    def add(self, lower: Ints, upper: Ints, keys: Floats, labels: Ints) -> None:
        boxes = self._levels[0]
        old, new = boxes.count, boxes.count + len(keys)
        if new == old:
            return
        boxes.resize(new)
        self.labels = with_room(self.labels, new)
        boxes.corners[old:new], boxes.keys[old:new] = np.hstack((lower, -upper)), keys
        boxes.least[old:new], self.labels[old:new] = np.arange(old, new), labels
        size = 1 << (old ^ new).bit_length() - 1  # of the largest block that has just filled
        first = start = old - old % size if size >= SMALLEST_BLOCK else old
        while size >= SMALLEST_BLOCK:
            if start + size <= new:
                self._sort(slice(start, start + size))
                start += size
            size //= 2
        self._cover(first)

    def least_keys(self, lower: Ints, upper: Ints) -> Floats:
        """For each query, the least key of the boxes that meet it."""
        limits = np.full(len(lower), np.inf)
        for _ in self._descend(lower, upper, limits, tighten=True):
            pass
        return limits

    def raise_keys(self, lower: Ints, upper: Ints, keys: Floats) -> tuple[Ints, Floats]:
        """Raise each box's key to the highest key of the queries that meet it. Returns those that rose."""
        boxes = self._levels[0]
        risen: list[Ints] = [np.empty(0, np.int64)]
        for queries, rows in self._descend(lower, upper, keys, tighten=False):
            np.maximum.at(boxes.keys, rows, keys[queries])
            risen.append(rows)
        nodes = rows = np.unique(np.concatenate(risen))
        for below, level in zip(self._levels, self._levels[1:] if len(rows) else (), strict=False):
            self._take_least(level, below, nodes := np.unique(nodes // FANOUT))
        return self.labels[rows], boxes.keys[rows]

    def _descend(self, lower: Ints, upper: Ints, limits: Floats, tighten: bool) -> Iterator[tuple[Ints, Ints]]:
        """Pairs of a query and a box that meets it with a key below its limit. `tighten` lowers the limits."""
        reach, boxes = np.hstack((upper, -lower)), self._levels[0]
        for first in range(0, len(limits) if boxes.count else 0, QUERIES_AT_ONCE):
            queries = np.arange(first, min(first + QUERIES_AT_ONCE, len(limits)))
            nodes = np.zeros(len(queries), np.int64)
            for level in reversed(self._levels):
                children = nodes[:, None] * FANOUT + _CHILDREN
                low = level.keys[children] < limits[queries, None]
                queries, nodes = queries[low.nonzero()[0]], children[low]
                meet = (level.corners.take(nodes, 0) <= reach.take(queries, 0)).all(axis=1)
                queries, nodes = queries[meet], nodes[meet]
                if not len(nodes):
                    break
                if tighten:
                    found = (boxes.corners.take(level.least[nodes], 0) <= reach.take(queries, 0)).all(axis=1)
                    np.minimum.at(limits, queries[found], level.keys[nodes[found]])
                    promising = level.keys[nodes] < limits[queries]
                    queries, nodes = queries[promising], nodes[promising]
            yield queries, nodes

    def _sort(self, block: slice) -> None:
        boxes = self._levels[0]
        rows = np.arange(block.start, block.stop)[None]
        while (size := rows.shape[1]) > FANOUT:
            sample = boxes.corners[rows[:, :: max(size // _SAMPLED, 1)]].astype(np.float32)
            sides = np.abs(sample - sample.mean(axis=1, keepdims=True)).sum(axis=1).argmax(axis=1)
            order = boxes.corners[rows, sides[:, None]].argpartition(size // 2, axis=1)
            rows = np.take_along_axis(rows, order, 1).reshape(-1, size // 2)
        for column in (boxes.corners, boxes.keys, self.labels):
            column[block] = column[rows.ravel()]

    def _cover(self, first: int) -> None:
        """Work out the nodes above the boxes from `first` on."""
        depth = 0
        while (below := self._levels[depth]).count > FANOUT:
            depth, first = depth + 1, first // FANOUT
            if depth == len(self._levels):
                self._levels.append(_Level(self._n))
                first = 0
            level = self._levels[depth]
            level.resize(-(-below.count // FANOUT))
            nodes = np.arange(first, level.count)
            level.corners[first : level.count] = np.minimum.reduceat(below.corners[: below.count], nodes * FANOUT)
            self._take_least(level, below, nodes)

    @staticmethod
    def _take_least(level: _Level, below: _Level, nodes: Ints) -> None:
        children = nodes * FANOUT + below.keys[nodes[:, None] * FANOUT + _CHILDREN].argmin(axis=1)
        level.keys[nodes], level.least[nodes] = below.keys[children], below.least[children]
