"""A growing set of boxes with keys, which can be searched for the boxes that meet a query box and have a low key.

It is an R-tree: each node holds the bounding box and the least key of the boxes below it, so that a search can skip
it. The tree is laid out in arrays, where node j of a level covers nodes 8j to 8j + 7 of the level below. Neighbours in
the arrays should be neighbours in space. So whenever a block of 256·4ᵏ boxes fills, it is put in the order of a k-d
tree, which moves a box O(log N) times in all. Many queries descend the tree together.

Corners are stored in the coarsest unit of the grid that holds them exactly, which mostly takes one or two bytes.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints, with_room
from direct_cli.search.direct.grid import CELLS, DEPTH

FANOUT = 8
SMALLEST_BLOCK, BLOCK_GROWTH = 256, 4
PAIRS_AT_ONCE = 2048  # of a query and a node; this bounds the memory of a search
_SAMPLED = 32  # the axis along which a block is split is chosen from about this many of its boxes
_CHILDREN = np.arange(FANOUT)
# Each type with its unit, in the grid's finest cells. It can hold a corner one and a half domains from the middle.
_SCALES = [(np.dtype(f"i{size}"), CELLS[cuts]) for size, cuts in ((1, 4), (2, 9), (4, 19), (8, DEPTH))]


class Entries(NamedTuple):
    """Closed boxes with their keys and labels, measured in the grid's finest cells from the middle of the domain."""

    corners: Ints  # the lower corner and then minus the upper one, so that one comparison serves both
    keys: Floats
    labels: Ints

    @classmethod
    def of(cls, centres: Ints, reach: "Ints | int", keys: Floats, labels: Ints) -> "Entries":
        return cls(np.concatenate((centres - reach, -centres - reach), axis=1), keys, labels)

    @classmethod
    def joined(cls, parts: Sequence["Entries"]) -> "Entries":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def part(self, rows: "Ints | Bools") -> "Entries":
        return Entries(self.corners[rows], self.keys[rows], self.labels[rows])


class _Level:
    """The nodes of one level. A removed or unused node has the highest corners of their type, and so meets nothing."""

    def __init__(self, corners: Ints) -> None:
        self.count = 0
        self.corners = corners[:0].copy()
        self.nowhere = np.iinfo(corners.dtype).max
        self.keys = np.empty(0)
        self.least = np.empty(0, np.int64)  # above the boxes' own level, the row of the box that has the node's key

    def resize(self, count: int) -> None:
        padded = count + -count % FANOUT
        self.corners, self.keys = with_room(self.corners, padded), with_room(self.keys, padded)
        self.keys[count:padded], self.corners[count:padded] = np.inf, self.nowhere
        self.count = count


class BoxIndex:
    def __init__(self, n: int, labelled: bool = True) -> None:
        self._n = n
        self._scales = iter(_SCALES)
        kind, self._unit = next(self._scales)
        self._levels = [_Level(np.empty((0, 2 * n), kind))]
        self._labels = np.empty(0, np.int64) if labelled else None
        self._covered = 0  # the boxes in later rows enter the tree at the next search
        self._ones = np.ones(n, np.uint16)

    def add(self, entries: Entries) -> None:
        if not len(entries.keys):
            return
        while ((corners := entries.corners // self._unit) * self._unit != entries.corners).any():
            self._refine_unit()
        boxes = self._levels[0]
        old, new = boxes.count, boxes.count + len(entries.keys)
        boxes.resize(new)
        boxes.corners[old:new], boxes.keys[old:new] = corners, entries.keys
        if self._labels is not None:
            self._labels = with_room(self._labels, new)
            self._labels[old:new] = entries.labels

    def least_keys(self, queries: Entries) -> Floats:
        """For each query, the least of its own key and those of the boxes that meet it."""
        limits = queries.keys.copy()
        for met, rows in self._descend(queries.corners, limits, tighten=True):
            np.minimum.at(limits, met, self._levels[0].keys[rows])
        return limits

    def take_below(self, queries: Entries) -> Iterator[Entries]:
        """Remove the boxes that meet a query with a higher key, and give each the highest such key.

        The queries must come in descending order of their keys.
        """
        assert self._labels is not None
        for met, rows in self._descend(queries.corners, queries.keys, tighten=False):
            boxes = self._levels[0]
            nodes, first = np.unique(rows, return_index=True)
            corners = boxes.corners[nodes].astype(np.int64) * self._unit
            yield Entries(corners, queries.keys[met[first]], self._labels[nodes])
            boxes.corners[nodes], boxes.keys[nodes] = boxes.nowhere, np.inf
            for below, level in pairwise(self._levels):
                self._gather(level, below, nodes := np.unique(nodes // FANOUT))

    def _descend(self, corners: Ints, limits: Floats, tighten: bool) -> Iterator[tuple[Ints, Ints]]:
        """Pairs of a query and a box that meets it with a key below its limit.

        With `tighten`, a query's limit falls to a node's key as soon as the box with that key is seen to meet it.
        """
        boxes = self._levels[0]
        if not boxes.count:
            return
        self._take_in_new_boxes()
        reach = -np.concatenate((corners[:, self._n :], corners[:, : self._n]), axis=1) // self._unit
        reach = reach.astype(boxes.corners.dtype)
        # Each entry pairs queries with nodes whose children, on the given level, are still to be looked at.
        waiting: list[tuple[int, Ints, Ints]] = []
        waiting.append((len(self._levels) - 1, np.arange(len(limits)), np.zeros(len(limits), np.int64)))
        while waiting:
            depth, queries, nodes = waiting.pop()
            if len(nodes) > PAIRS_AT_ONCE:
                waiting.append((depth, queries[PAIRS_AT_ONCE:], nodes[PAIRS_AT_ONCE:]))
                queries, nodes = queries[:PAIRS_AT_ONCE], nodes[:PAIRS_AT_ONCE]
            level = self._levels[depth]
            low = (level.keys.reshape(-1, FANOUT).take(nodes, 0) < limits[queries][:, None]).ravel().nonzero()[0]
            pairs = low // FANOUT
            queries, nodes = queries[pairs], (nodes[pairs] - pairs) * FANOUT + low
            meet = self._meet(level.corners.take(nodes, 0), reach.take(queries, 0))
            queries, nodes = queries[meet], nodes[meet]
            if not len(nodes):
                continue
            if level is boxes:
                yield queries, nodes
                continue
            if tighten:
                found = self._meet(boxes.corners.take(level.least[nodes], 0), reach.take(queries, 0))
                np.minimum.at(limits, queries[found], level.keys[nodes[found]])
                promising = (level.keys[nodes] < limits[queries]).nonzero()[0]
                queries, nodes = queries[promising], nodes[promising]
            waiting.append((depth - 1, queries, nodes))

    def _meet(self, corners: Ints, reach: Ints) -> Ints:
        """The rows in which the box meets the query: none of its `corners` exceeds the query's `reach`."""
        beyond = corners > reach
        if self._n > 32:
            return np.flatnonzero(~beyond.any(axis=1))
        return (beyond.view(np.uint16).dot(self._ones) == 0).nonzero()[0]  # `any` is slow along short rows

    def _refine_unit(self) -> None:
        kind, unit = next(self._scales)
        factor, self._unit = int(self._unit // unit), unit
        for level in self._levels:
            coarse = level.corners[: level.count + -level.count % FANOUT]
            level.corners = coarse.astype(kind)
            level.corners *= factor
            unused, level.nowhere = coarse[:, 0] == level.nowhere, np.iinfo(kind).max
            level.corners[unused] = level.nowhere

    def _take_in_new_boxes(self) -> None:
        """Sort the blocks that have filled since the last search, and work out the nodes above what has changed."""
        old, new = self._covered, self._levels[0].count
        if new == old:
            return
        size = SMALLEST_BLOCK
        while old // (size * BLOCK_GROWTH) < new // (size * BLOCK_GROWTH):
            size *= BLOCK_GROWTH
        first = start = old - old % size if old // size < new // size else old
        while size >= SMALLEST_BLOCK:
            while start % size == 0 and start + size <= new:
                self._sort(slice(start, start + size))
                start += size
            size //= BLOCK_GROWTH
        self._cover(first)
        self._covered = new

    def _sort(self, block: slice) -> None:
        """Split the block at the median of its widest coordinate, then each half likewise, down to single nodes."""
        boxes = self._levels[0]
        rows = np.arange(block.start, block.stop)[None]
        while (size := rows.shape[1]) > FANOUT:
            sample = boxes.corners.take(rows[:, :: max(size // _SAMPLED, 3)].T, 0).astype(np.float32)
            sample -= sample.mean(axis=0)
            sides = np.abs(sample, out=sample).sum(axis=0).argmax(axis=1)
            order = boxes.corners.take(rows * (2 * self._n) + sides[:, None]).argsort(axis=1, kind="stable")
            order += np.arange(0, rows.size, size)[:, None]
            rows = rows.take(order).reshape(-1, size // 2)
        for column in (boxes.corners, boxes.keys, self._labels):
            if column is not None:
                column[block] = column.take(rows.ravel(), 0)

    def _cover(self, first: int) -> None:
        """Work out the nodes above the boxes from row `first` on."""
        depth = 0
        while (below := self._levels[depth]).count > FANOUT:
            depth, first = depth + 1, first // FANOUT
            if depth == len(self._levels):
                self._levels.append(_Level(below.corners))
                first = 0
            level = self._levels[depth]
            level.resize(-(-below.count // FANOUT))
            level.least = with_room(level.least, level.count)
            for start in range(first, level.count, 4096):  # in pieces, to bound the memory
                self._gather(level, below, np.arange(start, min(start + 4096, level.count)))

    def _gather(self, level: _Level, below: _Level, nodes: Ints) -> None:
        children = nodes[:, None] * FANOUT + _CHILDREN
        best = children[:, 0] + below.keys[children].argmin(axis=1)
        level.keys[nodes] = below.keys[best]
        level.least[nodes] = best if below is self._levels[0] else below.least[best]
        level.corners[nodes] = below.corners.take(children.T, 0).min(axis=0)
