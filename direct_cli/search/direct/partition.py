"""The geometry of the boxes: where each one lies, where it is sampled, and which boxes its division leaves.

To save memory only the divisions are stored: the centre and sides of the divided box, and the order of its cuts. A box
is known by a number, which names the division that made it and its place in that division. Places 2i and 2i + 1 are the
plus and minus sample of axis i. Place 2n is the parent, the middle box that remains, and place 2n + 1 is unused. So the
numbers rise in the order in which the boxes are made, and a box's centre and sides are worked out only when needed.

A typical iteration has a dozen boxes, so its time depends on the number of calls to numpy, not on the arrays' lengths.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints, with_room
from direct_cli.search.direct.grid import DEPTH, SIDES, Grid

_CLOSED = DEPTH + 1  # stands for the number of cuts of a side that cannot be cut again


class Boxes(NamedTuple):
    centres: Floats  # (m, n), in the unit cube
    cuts: Ints  # (m, n), how often each side has been cut


class Plan(NamedTuple):
    """The samples that dividing some boxes takes, box by box and in the order of their places."""

    boxes: Boxes
    sizes: Ints  # for each box
    owners: Ints  # for each sample, the row of its box
    places: Ints  # for each sample, twice its axis, and one more for minus
    regular: bool  # whether every side of every new box can be cut again

    def rounds(self, sides: int) -> list[slice]:
        """The rows of the samples, split into runs that each cut this many sides."""
        if len(self.places) <= sides:
            return [slice(None)]
        starts = np.flatnonzero(self.places % 2 == 0)[::sides].tolist()
        return [slice(first, end) for first, end in pairwise([*starts, None])]

    def pieces(self, samples: int) -> Iterator[tuple["Plan", slice, slice]]:
        """Plans of about this many samples, each with its rows among the boxes and among the samples."""
        for first, end in pairwise([*np.unique(self.owners[::samples]).tolist(), len(self.sizes)]):
            rows, which = slice(first, end), slice(*self.owners.searchsorted((first, end)))
            boxes, owners = Boxes(self.boxes.centres[rows], self.boxes.cuts[rows]), self.owners[which] - first
            yield Plan(boxes, self.sizes[rows], owners, self.places[which], self.regular), rows, which


class Partition:
    """All boxes of the unit cube.

    The size of a box is the integer k·n + j, if its longest sides have k cuts and j sides are shorter or closed. So a
    higher size is a smaller box. The highest is `retired`, that of a box with no side left to cut.
    """

    def __init__(self, grid: Grid, n: int, one_side: bool) -> None:
        self.n = n
        self.root = 2 * n  # the number of the whole cube
        self.retired = _CLOSED * n
        self._grid = grid
        self._cuts_made = np.zeros(n, np.int64) if one_side else None
        self._divisions = 1  # the first one cuts nothing, and leaves the whole cube
        self._centres = np.full((1, n), 0.5)
        self._cuts = np.zeros((1, n), np.uint8)
        # A division gives each side a turn, its position in the order of the cuts. The parent, in the last column, has
        # the turn after the last cut, and the uncut sides follow. A box is cut along the sides up to its own turn.
        self._turns = np.array([[1] * n + [0]], np.min_scalar_type(n))
        self._places = 2 * (n + 1)  # two to a column, so half a box's number is the flat index of its turn
        self._unsampled = np.array([[np.nan] * (2 * n) + [np.inf] * 2])  # the parent sorts after any rank, and NaN last
        # These tables are indexed by place or by size. Looking up is quicker than arithmetic on short arrays.
        self._axes = np.arange(self._places) // 2 % max(n, 1)
        self._directions = np.array([1.0, -1.0] * n + [0.0])
        self._fewest_cuts = np.arange(_CLOSED + 1, dtype=np.uint8).repeat(n)[:, None]
        self._thirds = SIDES[1:].repeat(n)  # of the longest side
        self._ones = np.ones(n, np.int64)

    def locate(self, numbers: Ints) -> Boxes:
        """The centres and sides of the boxes with these numbers."""
        divisions, places = np.divmod(numbers, self._places)
        centres, cuts = self._centres.take(divisions, 0), self._cuts.take(divisions, 0)
        if self.n:
            own_turns = self._turns.take(numbers // 2)
            cuts += (self._turns.take(divisions, 0)[:, :-1] <= own_turns[:, None]).view(np.uint8)
            moved = np.arange(0, centres.size, self.n) + self._axes[places]
            centres.ravel()[moved] += self._directions[places] * SIDES.take(cuts.ravel()[moved])
        return Boxes(centres, cuts)

    def sizes(self, boxes: Boxes) -> Ints:
        cuts = np.where(self._grid.parts(*boxes) > 1, boxes.cuts, _CLOSED)
        fewest = cuts.min(axis=1, initial=_CLOSED).astype(np.int64)
        return fewest * self.n + (cuts > fewest[:, None]).sum(axis=1)

    def samples_needed(self, boxes: Boxes) -> Ints:
        """The most points that dividing each box can take."""
        sizes = self.sizes(boxes)
        return 2 * (self.n - sizes % self.n if self._cuts_made is None else np.ones_like(sizes))

    def plan(self, boxes: Boxes) -> Plan:
        """The samples along the longest sides of these boxes."""
        cuts, parts = boxes.cuts, None
        if regular := cuts.item(cuts.argmax()) + 1 < self._grid.safe_cuts:
            sizes: Ints = cuts.dot(self._ones)  # the sides' cuts differ by at most one, so their sum is the size
        else:
            parts, sizes = self._grid.parts(*boxes), self.sizes(boxes)
            cuts = np.where(parts > 1, cuts, _CLOSED)
        longest = cuts == self._fewest_cuts.take(sizes, 0)
        if self._cuts_made is not None:
            _keep_one_side_each(longest, self._cuts_made)
        owners, places = longest.repeat(2, 1).nonzero()
        if parts is not None and (parts == 2).any():  # a side of two discrete values has no minus sample
            present = parts[owners, places // 2] > 1 + places % 2
            owners, places = owners[present], places[present]
        return Plan(boxes, sizes, owners, places, regular)

    def samples(self, plan: Plan, which: slice) -> Floats:
        """The centres of some of the plan's samples, in the unit cube."""
        owners, places = plan.owners[which], plan.places[which]
        centres = plan.boxes.centres.take(owners, 0)
        moved = np.arange(0, centres.size, self.n) + self._axes[places]
        centres.ravel()[moved] += self._directions[places] * self._thirds[plan.sizes[owners]]
        return centres

    def divide(self, plan: Plan, ranks: Floats) -> tuple[Ints, Ints]:
        """Cut each box along its sampled sides, in the order of each side's better sample.

        Returns the numbers and sizes of the new boxes: one for each sample, and then the parents.
        """
        count = len(plan.sizes)
        samples = plan.owners * self._places + plan.places  # numbered as if these were the first divisions
        by_place = self._unsampled.repeat(count, 0).ravel()
        by_place[samples] = ranks
        by_side = np.fmin(by_place[0::2], by_place[1::2]).reshape(count, -1)
        turns = by_side.argsort(kind="stable").argsort(kind="stable")
        new = np.concatenate((samples, np.arange(self.root, len(by_place), self._places)))
        numbers = new + self._store(plan.boxes, turns) * self._places
        if not plan.regular:
            return numbers, self.sizes(self.locate(numbers))
        sizes = (turns.ravel() + plan.sizes.repeat(self.n + 1)).repeat(2)[new]  # the cuts before a box's turn
        sizes[:-count] += 1  # and a sample's own cut
        return numbers, sizes

    def _store(self, boxes: Boxes, turns: Ints) -> int:
        """Store a division of each box. Returns the first one's number."""
        first, end = self._divisions, self._divisions + len(turns)
        if end > len(self._centres):
            self._centres, self._cuts = with_room(self._centres, end), with_room(self._cuts, end)
            self._turns = with_room(self._turns, end)
        self._centres[first:end], self._cuts[first:end] = boxes
        self._turns[first:end] = turns
        self._divisions = end
        return first


def _keep_one_side_each(longest: Bools, cuts_made: Ints) -> None:
    """Jones 2001: of a box's longest sides, cut the one that the run has cut least often, and then the lowest."""
    for candidates in longest:
        axis = np.where(candidates, cuts_made, np.inf).argmin()
        cuts_made[axis] += 1
        candidates[:] = False
        candidates[axis] = True
