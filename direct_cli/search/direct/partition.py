"""The geometry of the boxes: where each one lies, where it is sampled, and which boxes its division leaves.

To save memory only the divisions are stored: the centre and sides of the divided box, and the order of its cuts. A box
is known by a number, which names the division that made it and its place in that division. The places are the plus and
minus sample of each axis, and last the parent, which is the middle box that remains. So the numbers rise in the order
in which the boxes are made, and a box's centre and sides are worked out only when it is selected.

A typical iteration has a dozen boxes, so its time goes with the number of calls to numpy, not with the arrays' lengths.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints, with_room
from direct_cli.search.direct.grid import DEPTH, SIDES, Grid

_CLOSED = DEPTH + 1  # stands for the number of cuts of a side that cannot be cut again
_THIRDS = SIDES[1:]


class Boxes(NamedTuple):
    centres: Floats  # (m, n), in the unit cube
    cuts: Ints  # (m, n), how often each side has been cut


class Plan(NamedTuple):
    """The samples that dividing some boxes takes. Each side that will be cut has two, plus and then minus."""

    boxes: Boxes
    sizes: Ints  # for each box
    thirds: Floats  # for each box, a third of its longest side
    owners: Ints  # for each sample, the row of its box
    places: Ints  # for each sample, twice its axis, and one more for minus
    present: "Bools | None"  # for each sample; a side of two discrete values has no minus. None if all are present
    regular: bool  # whether every side of every new box can be cut again

    def pieces(self, samples: int) -> Iterator[tuple["Plan", slice, slice]]:
        """Plans of about this many samples, each with its rows among the boxes and among the present samples."""
        done = 0
        for first, end in pairwise([*np.unique(self.owners[::samples]).tolist(), len(self.sizes)]):
            rows, which = slice(first, end), slice(*self.owners.searchsorted((first, end)))
            present = None if self.present is None else self.present[which]
            boxes, places = Boxes(self.boxes.centres[rows], self.boxes.cuts[rows]), self.places[which]
            piece = Plan(
                boxes, self.sizes[rows], self.thirds[rows], self.owners[which] - first, places, present, self.regular
            )
            count = len(places) if present is None else int(present.sum())
            yield piece, rows, slice(done, done + count)
            done += count


class Partition:
    """The size of a box is the integer k·n + j, if its longest sides have k cuts and j sides are shorter or closed.

    So a higher size is a smaller box. The highest is `retired`, that of a box with no side left to cut.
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
        # A side's turn is its position in the order of its division's cuts, from 1, or n + 1 if it was not cut. A box
        # has been cut along the sides whose turn is at most its own. The last column is the parent's own turn.
        self._turns = np.full((1, n + 1), n + 1, np.min_scalar_type(n + 1))
        self._turns[0, n] = n
        self._places = 2 * n + 1
        # These tables are indexed by place or by size. Looking up is quicker than arithmetic on short arrays.
        self._columns = np.arange(self._places) // 2
        self._axes = self._columns % max(n, 1)
        self._directions = np.append(np.tile([1.0, -1.0], n), 0)
        self._fewest_cuts = np.arange(_CLOSED + 1, dtype=np.uint8).repeat(n)[:, None]
        self._thirds = _THIRDS.repeat(n)
        self._ones = np.ones(n, np.int64)

    def locate(self, numbers: Ints) -> Boxes:
        divisions, places = np.divmod(numbers, self._places)
        centres, cuts = self._centres.take(divisions, 0), self._cuts.take(divisions, 0)
        if self.n:
            own_turns = self._turns[divisions, self._columns[places]]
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
        present = None
        if parts is not None and (parts == 2).any():
            present = parts[owners, places // 2] > 1 + places % 2
        return Plan(boxes, sizes, self._thirds[sizes], owners, places, present, regular)

    def samples(self, plan: Plan, which: slice) -> Floats:
        """The centres of some of the plan's samples, in the unit cube."""
        owners, places = plan.owners[which], plan.places[which]
        centres = plan.boxes.centres.take(owners, 0)
        moved = np.arange(0, centres.size, self.n) + self._axes[places]
        centres.ravel()[moved] += self._directions[places] * plan.thirds[owners]
        return centres if plan.present is None else centres[plan.present[which]]

    def divide(self, plan: Plan, ranks: Floats) -> tuple[Ints, Ints]:
        """Cut each box along its sampled sides, in the order of each side's better sample.

        Returns the numbers and sizes of the new boxes: one for each sample, and then the parents.
        """
        if plan.present is not None:
            ranks, given = np.full(len(plan.present), np.inf), ranks
            ranks[plan.present] = given
        side_owners = plan.owners[::2]
        order = np.lexsort((np.minimum(ranks[0::2], ranks[1::2]), side_owners))
        turns = np.empty(len(order), np.int64)
        turns[order] = np.arange(1, len(order) + 1) - side_owners.searchsorted(side_owners)
        first = self._store(plan.boxes, side_owners, self._axes[plan.places[::2]], turns) * self._places
        end = self._divisions * self._places
        children = np.arange(first, end, self._places)[plan.owners] + plan.places
        parents = np.arange(first + self.root, end, self._places)
        numbers = np.concatenate((children if plan.present is None else children[plan.present], parents))
        if not plan.regular:
            return numbers, self.sizes(self.locate(numbers))
        child_sizes = (plan.sizes[side_owners] + turns).repeat(2)
        return numbers, np.concatenate((child_sizes, plan.sizes + np.bincount(side_owners)))

    def _store(self, boxes: Boxes, owners: Ints, axes: Ints, turns: Ints) -> int:
        """Store a division of each box, given the box, axis and turn of each cut. Returns the first one's number."""
        first, end = self._divisions, self._divisions + len(boxes.cuts)
        if end > len(self._centres):
            self._centres, self._cuts = with_room(self._centres, end), with_room(self._cuts, end)
            self._turns = with_room(self._turns, end)
        self._centres[first:end], self._cuts[first:end] = boxes
        rows = self._turns[first:end]
        rows[:] = self._turns[0]
        rows[owners, axes] = turns
        self._divisions = end
        return first


def _keep_one_side_each(longest: Bools, cuts_made: Ints) -> None:
    """Jones 2001: of a box's longest sides, cut the one that the run has cut least often, and then the lowest."""
    for candidates in longest:
        axis = np.where(candidates, cuts_made, np.inf).argmin()
        cuts_made[axis] += 1
        candidates[:] = False
        candidates[axis] = True
