"""Finding the points that lie in a small box, without looking at all of them."""

import math
import random
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from operator import le, mul, sub

from direct_cli.problem.variables.collection import Variables

Point = Sequence[float]
_ROUNDING = 1e-15  # of each term of a position


def is_within(point: Point, reach: Point, other: Point) -> bool:
    """Whether no coordinate of `other` is further from that of `point` than its reach."""
    return all(map(le, map(abs, map(sub, point, other)), reach))


def skew_direction(variables: Variables) -> list[float]:
    """A direction along which even the points of a grid all have different positions."""
    weights = random.Random(0)
    spans = [variable.upper - variable.lower or abs(variable.upper) or 1.0 for variable in variables]
    return [weights.uniform(1, 2) / span for span in spans]


class PointIndex:
    """Points with a key each, sorted by their position along one direction. Those in a box are neighbours there."""

    def __init__(self, direction: Point) -> None:
        self._direction = direction
        self._positions: list[float] = []
        self._entries: list[tuple[int, Point]] = []

    def add(self, key: int, point: Point) -> None:
        position = self._position(point)
        at = bisect_right(self._positions, position)
        self._positions.insert(at, position)
        self._entries.insert(at, (key, point))

    def discard(self, key: int, point: Point) -> None:
        stretch = self._stretch(self._position(point), 0.0)
        for at in range(stretch.start, stretch.stop):
            if self._entries[at][0] == key:
                del self._positions[at], self._entries[at]
                return

    def first_at(self, point: Point) -> int | None:
        """The least key of the points that are equal to this one."""
        entries = self._entries[self._stretch(self._position(point), 0.0)]
        return min((key for key, other in entries if other == point), default=None)

    def first_within(self, point: Point, reach: Point) -> int | None:
        """The least key of the points in the box."""
        if not self._entries:
            return None
        rounding = _ROUNDING * len(point) * sum(map(mul, self._direction, map(abs, point)))
        width = 1.001 * sum(map(mul, self._direction, reach)) + rounding
        entries = self._entries[self._stretch(self._position(point), width)]
        # One coordinate rules out most of them, and is much quicker to compare than all.
        value, distance = point[0], reach[0]
        entries = [entry for entry in entries if abs(entry[1][0] - value) <= distance]
        return min((key for key, other in entries if is_within(point, reach, other)), default=None)

    def _position(self, point: Point) -> float:
        position = sum(map(mul, self._direction, point))
        return position if math.isfinite(position) else 0.0  # NaN would spoil the order

    def _stretch(self, position: float, width: float) -> slice:
        if not math.isfinite(width):
            return slice(0, len(self._positions))
        return slice(bisect_left(self._positions, position - width), bisect_right(self._positions, position + width))
