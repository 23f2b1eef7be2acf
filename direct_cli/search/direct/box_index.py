"""A growing set of boxes with keys, for finding those that meet a query box and have a low key.

It is an R-tree laid out in arrays: node j of a level covers nodes 8j to 8j + 7 of the level below. Whenever a
block of 2ᵏ boxes fills, it is put in the order of a k-d tree, so a box is moved O(log N) times in all.
Many queries descend together, one level at a time.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints, with_room

FANOUT = 8
SMALLEST_BLOCK = 256
QUERIES_AT_ONCE = 256
_SAMPLED = 32  # boxes of a block from which the side to split is chosen
_CHILDREN = np.arange(FANOUT)
_NOWHERE = 1 << 52  # as both corners of a removed box, which then meets nothing and widens no node


class Entries(NamedTuple):
    """Closed boxes with whole coordinates."""

    corners: Ints  # the lower corner, and minus the upper one
    keys: Floats
    labels: Ints

    @classmethod
    def of(cls, centres: Ints, reach: "Ints | int", keys: Floats, labels: Ints) -> "Entries":
        return cls(np.concatenate((centres - reach, -centres - reach), axis=1), keys, labels)

    @classmethod
    def joined(cls, parts: Sequence["Entries"]) -> "Entries":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def part(self, rows: "Ints | Bools | list[int]") -> "Entries":
        return Entries(self.corners[rows], self.keys[rows], self.labels[rows])


class _Level:
    def __init__(self, n: int) -> None:
        self.count = 0
        self.corners = np.empty((0, 2 * n), np.int64)
        self.keys = np.empty(0)  # the least below each node; infinite in the unused part of the last eight
        self.least = np.empty(0, np.int64)  # the row of the box that has that key

    def resize(self, count: int) -> None:
        padded = count + -count % FANOUT
        self.corners, self.keys, self.least = (with_room(a, padded) for a in (self.corners, self.keys, self.least))
        self.keys[count:padded], self.corners[count:padded] = np.inf, _NOWHERE
        self.count = count


class BoxIndex:
    def __init__(self, n: int) -> None:
        self._n = n
        self._levels = [_Level(n)]
        self._labels = np.empty(0, np.int64)  # by row; rows change at each `add`

    def add(self, entries: Entries) -> None:
        boxes = self._levels[0]
        old, new = boxes.count, boxes.count + len(entries.keys)
        if new == old:
            return
        boxes.resize(new)
        self._labels = with_room(self._labels, new)
        boxes.corners[old:new], boxes.keys[old:new], self._labels[old:new] = entries
        boxes.least[old:new] = np.arange(old, new)
        size = 1 << (old ^ new).bit_length() - 1  # of the largest block that has just filled
        first = start = old - old % size if size >= SMALLEST_BLOCK else old
        while size >= SMALLEST_BLOCK:
            if start + size <= new:
                self._sort(slice(start, start + size))
                start += size
            size //= 2
        self._cover(first)

    def least_keys(self, queries: Entries) -> Floats:
        """For each query, the least of its own key and those of the boxes that meet it."""
        limits = queries.keys.copy()
        for _ in self._descend(queries.corners, limits, tighten=True):
            pass
        return limits

    def take_below(self, queries: Entries) -> Iterator[Entries]:
        """Remove the boxes that meet a query with a higher key, and give each the highest such key.

        The queries must come in descending order of their keys.
        """
        boxes = self._levels[0]
        for met, rows in self._descend(queries.corners, queries.keys, tighten=False):
            if len(rows):
                nodes, first = np.unique(rows, return_index=True)
                yield Entries(boxes.corners[nodes], queries.keys[met[first]], self._labels[nodes])
                boxes.corners[nodes], boxes.keys[nodes] = _NOWHERE, np.inf
                for below, level in pairwise(self._levels):
                    self._gather(level, below, nodes := np.unique(nodes // FANOUT))

    def _descend(self, corners: Ints, limits: Floats, tighten: bool) -> Iterator[tuple[Ints, Ints]]:
        """Pairs of a query and a box that meets it with a key below its limit. `tighten` lowers the limits."""
        reach, boxes = -np.concatenate((corners[:, self._n :], corners[:, : self._n]), axis=1), self._levels[0]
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
            sample = boxes.corners[rows[:, :: max(size // _SAMPLED, 3)]].astype(np.float32)
            sides = np.abs(sample - sample.mean(axis=1, keepdims=True)).sum(axis=1).argmax(axis=1)
            order = boxes.corners[rows, sides[:, None]].argpartition(size // 2, axis=1)
            rows = np.take_along_axis(rows, order, 1).reshape(-1, size // 2)
        for column in (boxes.corners, boxes.keys, self._labels):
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
            self._gather(level, below, np.arange(first, level.count))

    @staticmethod
    def _gather(level: _Level, below: _Level, nodes: Ints) -> None:
        children = nodes[:, None] * FANOUT + _CHILDREN
        best = children[:, 0] + below.keys[children].argmin(axis=1)
        level.keys[nodes], level.least[nodes] = below.keys[best], below.least[best]
        level.corners[nodes] = below.corners.take(children.T, 0).min(axis=0)
