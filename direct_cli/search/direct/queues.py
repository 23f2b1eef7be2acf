"""One priority queue of boxes for each size: by value, first in first out among equals."""

import struct
from collections import defaultdict
from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from itertools import chain
from operator import itemgetter

import numpy as np

from direct_cli.arrays import Floats, Ints

# An entry is a string of bytes that sorts by value and then by box. It takes half the memory of a tuple, and
# whole arrays turn into entries and back without a step of Python for each.
_ENTRY = np.dtype([("order", ">i8"), ("box", ">i8"), ("value", "<f8")])
_AS_BYTES = np.dtype(f"V{_ENTRY.itemsize}")
_BOX = struct.Struct(">8xq8x").unpack
_VALUE = struct.Struct("<16xd").unpack
_SIGN, _TO_SIGN = np.array(-(2**63)), np.array(63)
_FIRST = itemgetter(0)


def _decoded(entries: Iterable[bytes]) -> "np.ndarray[tuple[int], np.dtype[np.void]]":
    return np.frombuffer(b"".join(entries), _ENTRY)


class Queues:
    def __init__(self) -> None:
        self._heaps: defaultdict[int, list[bytes]] = defaultdict(list)

    def push(self, groups: Ints, values: Floats, boxes: Ints) -> None:
        entries = np.empty(len(boxes), _ENTRY)
        bits = (values + 0.0).view(np.int64)  # adding 0 turns -0 into 0
        entries["order"] = bits ^ ((bits >> _TO_SIGN) | _SIGN)  # as unsigned integers these sort as the floats do
        entries["box"], entries["value"] = boxes, values
        any(map(heappush, map(self._heaps.__getitem__, groups.tolist()), entries.view(_AS_BYTES).tolist()))

    def heads(self) -> tuple[list[int], list[float]]:
        """The groups in ascending order, and the least value in each."""
        groups = sorted(self._heaps)
        return groups, _decoded(map(_FIRST, map(self._heaps.__getitem__, groups)))["value"].tolist()

    def head(self, group: int) -> int:
        return _BOX(self._heaps[group][0])[0]

    def least(self, group: int) -> float | None:
        return _VALUE(self._heaps[group][0])[0] if group in self._heaps else None

    def pop(self, group: int) -> int:
        heap = self._heaps[group]
        if len(heap) == 1:
            del self._heaps[group]
        return _BOX(heappop(heap))[0]

    def pop_up_to(self, groups: list[int], limits: list[float]) -> tuple[list[int], list[float]]:
        """Remove the boxes of each group whose value is at most its limit. Returns them and their values."""
        boxes, values = [], []
        for group, limit in zip(groups, limits, strict=True):
            heap = self._heaps.get(group)
            while heap and (value := _VALUE(heap[0])[0]) <= limit:
                boxes.append(self.pop(group))
                values.append(value)
        return boxes, values

    def drop_heads(self, is_stale: Callable[[int], bool]) -> list[int]:
        """Remove stale boxes from the front of every queue, and return them."""
        dropped = []
        for group, heap in list(self._heaps.items()):
            while heap and is_stale(_BOX(heap[0])[0]):
                dropped.append(self.pop(group))
        return dropped

    def contents(self) -> tuple[Ints, Floats, Ints]:
        """The groups, values and numbers of all boxes."""
        entries = _decoded(chain.from_iterable(self._heaps.values()))
        groups = np.repeat(np.array(list(self._heaps), np.int64), list(map(len, self._heaps.values())))
        return groups, entries["value"].astype(float), entries["box"].astype(np.int64)
