"""One priority queue of boxes for each size: by value, first in first out among equals."""

from collections import defaultdict
from collections.abc import Callable
from heapq import heappop, heappush

import numpy as np

from direct_cli.arrays import Floats, Ints

# An entry is one Python integer, the value's bits above the box's number. That takes less than half the
# memory of a tuple, and compares faster.
_BOX_BITS = 56
_BOX_MASK = (1 << _BOX_BITS) - 1
_ALL_BUT_SIGN = np.int64(2**63 - 1)


def _flip_negatives(bits: Ints) -> Ints:
    """Between the bits of floats and integers that sort as those floats do, in either direction."""
    return bits ^ ((bits >> 63) & _ALL_BUT_SIGN)


def _values_of(entries: list[int]) -> Floats:
    return _flip_negatives(np.array([entry >> _BOX_BITS for entry in entries], np.int64)).view(np.float64)


class Queues:
    def __init__(self) -> None:
        self._heaps: defaultdict[int, list[int]] = defaultdict(list)

    def push(self, groups: Ints, values: Floats, boxes: Ints) -> None:
        heaps = self._heaps
        keys = _flip_negatives((values + 0.0).view(np.int64))  # adding 0 turns -0 into 0
        for group, key, box in zip(groups.tolist(), keys.tolist(), boxes.tolist(), strict=True):
            heappush(heaps[group], (key << _BOX_BITS) + box)

    def heads(self) -> tuple[list[int], list[float]]:
        """The groups in ascending order, and the least value in each."""
        heaps = self._heaps
        groups = sorted(heaps)
        return groups, _values_of([heaps[group][0] for group in groups]).tolist()

    def head(self, group: int) -> int:
        return self._heaps[group][0] & _BOX_MASK

    def least(self, group: int) -> float | None:
        return float(_values_of(self._heaps[group][:1])[0]) if group in self._heaps else None

    def pop(self, group: int) -> int:
        heap = self._heaps[group]
        if len(heap) == 1:
            del self._heaps[group]
        return heappop(heap) & _BOX_MASK

    def pop_up_to(self, groups: list[int], limits: list[float]) -> tuple[list[int], list[float]]:
        """Remove the boxes of each group whose value is at most its limit. Returns them and their values."""
        entries = []
        keys = _flip_negatives((np.array(limits) + 0.0).view(np.int64)).tolist()
        for group, key in zip(groups, keys, strict=True):
            heap, end = self._heaps[group], (key + 1) << _BOX_BITS
            while heap and heap[0] < end:
                entries.append(heappop(heap))
            if not heap:
                del self._heaps[group]
        return [entry & _BOX_MASK for entry in entries], _values_of(entries).tolist() if entries else []

    def drop_heads(self, is_stale: Callable[[int], bool]) -> list[int]:
        """Remove stale boxes from the front of every queue, and return them."""
        dropped = []
        for group, heap in list(self._heaps.items()):
            while heap and is_stale(heap[0] & _BOX_MASK):
                dropped.append(self.pop(group))
        return dropped

    def contents(self) -> tuple[Ints, Floats, Ints]:
        """The groups, values and numbers of all boxes."""
        entries = [entry for heap in self._heaps.values() for entry in heap]
        groups = np.repeat(
            np.array(list(self._heaps), np.int64), [len(heap) for heap in self._heaps.values()]
        )
        return groups, _values_of(entries), np.array([entry & _BOX_MASK for entry in entries], np.int64)
