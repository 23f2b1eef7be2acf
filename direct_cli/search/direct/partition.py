"""The geometry of the boxes: where each is, where it is sampled and what dividing it leaves.

Only divisions are stored. A box is a number that names the division that made it and its place there, and
its centre and sides are worked out when it is selected. Numbers rise in the order in which boxes are made.
"""

from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints, with_room
from direct_cli.search.direct.grid import DEPTH, SIDES, Grid

RETIRED = 1 << 40  # the size of a box with no side left to cut; it sorts after all others
_CLOSED = DEPTH + 1  # stands for the cuts of a side that cannot be cut again
_THIRDS = SIDES[1:]


class Boxes(NamedTuple):
    centres: Floats  # (m, n), in the unit cube
    cuts: Ints  # (m, n), how often each side has been cut


class Plan(NamedTuple):
    """The sides along which some boxes will be cut. Each side has two samples, plus and then minus."""

    boxes: Boxes
    sizes: Ints  # by box
    owners: Ints  # by side, the row of its box
    axes: Ints  # by side
    steps: Floats  # by side, a third of its length
    present: "Bools | None"  # by sample; a side of two discrete values has no minus. None if all are there
    regular: bool  # whether every side of every child can be cut again


class Partition:
    """The size of a box is k·n + j, if its longest sides have k cuts and j sides are shorter or closed."""

    def __init__(self, grid: Grid, n: int, one_side: bool) -> None:
        self._grid = grid
        self._n = n
        self._cuts_made = np.zeros(n, np.int64) if one_side else None
        self._ones = np.ones(n, np.int64)
        self._divisions = 1  # the first cuts nothing, and leaves the whole cube
        self._centres = np.full((1, n), 0.5)
        self._cuts = np.zeros((1, n), np.uint8)
        # When each side was cut in its division; n + 1 for never. The last column is for the parent.
        self._turns = np.full((1, n + 1), n + 1, np.min_scalar_type(n + 1))
        self._turns[0, n] = n
        self._places = 2 * n + 1  # plus and minus on each axis, then the parent
        # By place. Looking up is quicker than arithmetic on the few boxes of an iteration.
        self._columns = np.arange(self._places) // 2
        self._axes = self._columns % max(n, 1)
        self._directions = np.append(np.tile([1.0, -1.0], n), 0)
        self.root = 2 * n

    def locate(self, numbers: Ints) -> Boxes:
        divisions = numbers // self._places
        places = numbers - divisions * self._places
        centres, cuts = self._centres.take(divisions, 0), self._cuts.take(divisions, 0)
        if self._n:
            own_turns = self._turns.take(divisions * (self._n + 1) + self._columns[places])
            cuts += (self._turns.take(divisions, 0)[:, :-1] <= own_turns[:, None]).view(np.uint8)
            moved = np.arange(0, centres.size, self._n) + self._axes[places]
            centres.ravel()[moved] += self._directions[places] * SIDES.take(cuts.take(moved))
        return Boxes(centres, cuts)

    def sizes(self, boxes: Boxes) -> Ints:
        cuts = np.where(self._grid.parts(*boxes) > 1, boxes.cuts, _CLOSED)
        fewest = cuts.min(axis=1, initial=_CLOSED).astype(np.int64)
        return np.where(fewest == _CLOSED, RETIRED, fewest * self._n + (cuts > fewest[:, None]).sum(axis=1))

    def samples_needed(self, boxes: Boxes) -> Ints:
        """At most how many points dividing each box takes."""
        sizes = self.sizes(boxes)
        return 2 * (self._n - sizes % self._n if self._cuts_made is None else np.ones_like(sizes))

    def plan(self, boxes: Boxes) -> Plan:
        cuts, parts = boxes.cuts.astype(np.int64), None
        sizes: Ints = cuts @ self._ones
        if not (regular := int(cuts.take(cuts.argmax())) + 1 < self._grid.safe_cuts):
            parts, sizes = self._grid.parts(*boxes), self.sizes(boxes)
            cuts = np.where(parts > 1, boxes.cuts, _CLOSED)
        fewest = sizes // self._n
        longest = cuts == fewest[:, None]
        owners, axes = longest.nonzero() if self._cuts_made is None else self._one_side_each(longest)
        present = None
        if parts is not None and (parts == 2).any():
            present = (parts[owners, axes][:, None] > np.array([1, 2])).ravel()
        return Plan(boxes, sizes, owners, axes, _THIRDS[fewest[owners]], present, regular)

    def _one_side_each(self, longest: Bools) -> tuple[Ints, Ints]:
        """Jones 2001: the longest side that has been cut least often in the run, then the lowest."""
        assert self._cuts_made is not None
        axes = []
        for candidates in longest:
            axes.append(np.where(candidates, self._cuts_made, np.inf).argmin())
            self._cuts_made[axes[-1]] += 1
        return np.arange(len(longest)), np.array(axes)

    def samples(self, plan: Plan, sides: slice) -> Floats:
        """The new centres for a run of the plan's sides, in the unit cube."""
        axes = plan.axes[sides]
        centres = plan.boxes.centres.take(plan.owners[sides].repeat(2), 0)
        flat, plus, steps = centres.ravel(), np.arange(0, centres.size, 2 * self._n) + axes, plan.steps[sides]
        along = flat[plus]
        flat[plus], flat[plus + self._n] = along + steps, along - steps
        return centres if plan.present is None else centres[plan.present.reshape(-1, 2)[sides].ravel()]

    def divide(self, plan: Plan, ranks: Floats) -> tuple[Ints, Ints]:
        """Cut each box, the side with the best sample first. Returns the numbers and sizes of what is left:
        a box for each sample, then each parent.
        """
        if plan.present is not None:
            ranks, given = np.full(len(plan.present), np.inf), ranks
            ranks[plan.present] = given
        owners = plan.owners
        turns = np.empty(len(owners), np.int64)
        order = np.lexsort((np.minimum(ranks[0::2], ranks[1::2]), owners))
        turns[order] = np.arange(len(owners)) - owners.searchsorted(owners)
        first = self._store(plan, turns)
        parents = np.arange(first * self._places + self.root, self._divisions * self._places, self._places)
        children = ((parents - self.root)[owners] + 2 * plan.axes).repeat(2)
        children[1::2] += 1
        numbers = np.concatenate((children if plan.present is None else children[plan.present], parents))
        if not plan.regular:
            return numbers, self.sizes(self.locate(numbers))
        return numbers, np.concatenate(((plan.sizes[owners] + turns + 1).repeat(2), plan.sizes + np.bincount(owners)))

    def _store(self, plan: Plan, turns: Ints) -> int:
        first, end = self._divisions, self._divisions + len(plan.sizes)
        if end > len(self._centres):
            self._centres, self._cuts = with_room(self._centres, end), with_room(self._cuts, end)
            self._turns = with_room(self._turns, end)
        self._centres[first:end], self._cuts[first:end] = plan.boxes
        rows = self._turns[first:end]
        rows[:] = self._turns[0]
        rows[plan.owners, plan.axes] = turns
        self._divisions = end
        return first
