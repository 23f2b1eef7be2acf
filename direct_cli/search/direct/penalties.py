"""The order of the boxes once some centres have failed or violate a stated constraint.

Such a centre has no value that DIRECT can use, so its box is ranked by a stand-in. A stand-in depends on the best or
the highest feasible value so far, and so changes as the run goes on. Ranking all boxes again in each iteration would
take quadratic time. But among boxes of one kind, the rank is the same rising linear function of a key that stays fixed.
So each kind has its own queues, ordered by key, and only the heads of the queues are turned into ranks.
"""

import math
import sys
from collections.abc import Iterator

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints, with_room
from direct_cli.search.direct.hidden import Neighbourhoods
from direct_cli.search.direct.partition import Partition
from direct_cli.search.direct.queues import Queues
from direct_cli.search.direct.ranking import TIE, Ranking
from direct_cli.search.protocol import Outcome

LARGEST = sys.float_info.max

# The kinds of box. At the centre, f is the value and φ the summed violation of the constraints. F is the least feasible
# value nearby. A centre is held back if it was never evaluated, because it violates a constraint on the variables.
FEASIBLE = 0  # The key and the rank are f.
NEAR_FEASIBLE = 1  # Failed or held back, with an F. The key and the rank are F + 1e-6·|F| (Gablonsky 2001, 3.5).
FAILED = 2  # Failed, with no F. The key is 0, and the rank is the highest feasible value + 1.
# A violating centre with a value has DIRECT-GLce's rank f + φ + |f − fmin|, which is linear on each side of fmin.
VIOLATING_LOW = 3  # f ≤ fmin. The key is φ, and the rank is fmin + φ.
VIOLATING_HIGH = 4  # f > fmin. The key is f + φ/2, and the rank is twice that, less fmin.
HELD_BACK = 5  # Held back, with no F. The key is φ, and the rank is the highest feasible value + φ.
TAKEN = 6  # Not feasible, and no longer queued.


class PenaltyRanking(Ranking):
    """A ranking with a set of queues for each kind of box.

    A box whose kind or key changes is queued again, and its old entry is dropped when it reaches the front.
    """

    def __init__(self, plain: Ranking, partition: Partition, taken: Ints, taken_ranks: Floats) -> None:
        """Take over from `plain` in the middle of a run, while the boxes `taken` are being divided."""
        self.group_count, self.fmin = plain.group_count, plain.fmin
        self._feasible, self._withdrawn = plain._feasible, plain._withdrawn
        self._queues = [self._feasible, *(Queues(self.group_count) for _ in range(HELD_BACK))]
        _, values, boxes = super().contents()
        self._highest = float(np.append(values, taken_ranks).max(initial=-math.inf))
        self._least_violation, self._highest_violation = math.inf, 0.0
        self._kinds = np.zeros(np.append(boxes, taken).max(initial=0) + 1, np.uint8)  # by the box's number
        self._groups = np.zeros(len(self._kinds), np.min_scalar_type(self.group_count))  # of those not feasible
        self._violating: dict[int, tuple[float, float]] = {}  # f and φ of each undivided box with φ > 0
        self._heads: dict[int, tuple[float, int, int]] = {}  # the rank, number and kind of each group's head
        self._partition = partition
        self._neighbourhoods: Neighbourhoods | None = None  # made at the first failure
        # What has entered since the last selection: feasible boxes with their values, failed ones with their φ.
        self._new_boxes: list[tuple[Ints, Floats, Ints, Floats]] = []

    def best_rank(self) -> float | None:
        best = self.fmin if self.fmin < math.inf else self._least_violation
        return best if best < math.inf else None

    def score(self, outcome: Outcome) -> Floats:
        values, violations = outcome.values, _violations(outcome)
        feasible = (violations == 0) & ~np.isnan(values)
        self.fmin = float(values.min(where=feasible, initial=self.fmin))
        self._highest = float(values.max(where=feasible, initial=self._highest))
        self._least_violation = float(violations.min(where=violations > 0, initial=self._least_violation))
        self._highest_violation = float(violations.max(initial=self._highest_violation))
        if self.fmin == math.inf:
            return np.where(violations > 0, violations, self._highest_violation)
        if outcome.violations is None:
            return np.where(feasible, values, self._highest)
        ranks = np.where(violations > 0, violations + np.maximum(self.fmin, 2 * values - self.fmin), values)
        return np.where(np.isnan(values), self._highest + violations, ranks)

    def enter(self, boxes: Ints, groups: Ints, outcome: Outcome, parents: Ints, parent_ranks: Floats) -> None:
        samples = len(outcome.values)
        values = np.concatenate((outcome.values, np.where(self.are_feasible(parents), parent_ranks, np.nan)))
        violations = np.concatenate((_violations(outcome), np.zeros(len(parents))))
        if self._violating:
            for row, parent in enumerate(parents.tolist(), samples):
                if parent in self._violating:
                    values[row], violations[row] = self._violating.pop(parent)
        failed, violating = np.isnan(values), violations > 0
        feasible = ~(failed | violating)
        self._kinds = with_room(self._kinds, end := int(boxes.max()) + 1)
        self._groups = with_room(self._groups, end)
        self._kinds[boxes], self._groups[boxes] = np.where(failed, FAILED, FEASIBLE), groups
        self._feasible.push(groups[feasible], values[feasible], boxes[feasible])
        if violating.any():
            pairs = zip(values[violating].tolist(), violations[violating].tolist(), strict=True)
            self._violating.update(zip(boxes[violating].tolist(), pairs, strict=True))
            self._queue(VIOLATING_LOW, boxes[violating & ~failed], violations[violating & ~failed])
        if self._neighbourhoods is not None or self._new_boxes or failed.any():
            feasible[samples:] = False  # the parents' centres are known already
            self._new_boxes.append((boxes[feasible], values[feasible], boxes[failed], violations[failed]))

    def _queue(self, kind: int, boxes: Ints, keys: Floats) -> None:
        if len(boxes):
            self._kinds[boxes] = kind
            self._queues[kind].push(self._groups[boxes], keys, boxes)

    def _queue_new_boxes(self) -> None:
        """Find the F of the new failed boxes, and lower that of the old ones near new feasible points."""
        if not self._new_boxes:
            return
        feasible, values, failed, violations = map(np.concatenate, zip(*self._new_boxes, strict=True))
        self._new_boxes = []
        if self._neighbourhoods is None:
            self._neighbourhoods = Neighbourhoods(self._partition)
            _, values, feasible = super().contents()
        for boxes, nearby in self._neighbourhoods.add_points(feasible, values, lambda old: self._kinds[old] != TAKEN):
            self._queue(NEAR_FEASIBLE, boxes, _raised(nearby))
        for rows, nearby in self._neighbourhoods.add_failed(failed):
            boxes, keys, alone = failed[rows], violations[rows], nearby == math.inf
            for kind, chosen in ((FAILED, alone & (keys == 0)), (HELD_BACK, alone & (keys > 0))):
                self._queue(kind, boxes[chosen], keys[chosen])
            self._queue(NEAR_FEASIBLE, boxes[~alone], _raised(nearby[~alone]))

    def _line(self, kind: int) -> tuple[float, float]:
        """The slope and offset that turn this kind's keys into ranks."""
        found = self.fmin < math.inf
        if kind == FAILED:
            return 1, (self._highest if found else self._highest_violation) + 1
        if kind == HELD_BACK:
            return 1, self._highest if found else 0
        if kind == VIOLATING_HIGH:
            return 2, -self.fmin
        return 1, self.fmin if found and kind == VIOLATING_LOW else 0

    def _is_now_high(self, box: int) -> bool:
        """Whether fmin has fallen below the value of a box that is queued as VIOLATING_LOW."""
        return self._kinds.item(box) == VIOLATING_LOW and self._violating[box][0] > self.fmin

    def _queue_as_high(self, boxes: list[int]) -> None:
        """Queue boxes again as VIOLATING_HIGH. Their old keys are too low, so each can wait until it is a head."""
        if boxes:
            values, violations = np.array([self._violating[box] for box in boxes]).T
            self._queue(VIOLATING_HIGH, np.array(boxes), np.minimum(values + violations / 2, LARGEST))

    def _drop_old_entries(self) -> None:
        super()._drop_old_entries()
        kind_of = self._kinds.item
        low = self._queues[VIOLATING_LOW].drop_heads(lambda box: kind_of(box) == TAKEN or self._is_now_high(box))
        self._queue_as_high([box for box in low if kind_of(box) != TAKEN])
        for kind in (NEAR_FEASIBLE, FAILED, VIOLATING_HIGH, HELD_BACK):
            self._queues[kind].drop_heads(lambda box, kind=kind: kind_of(box) != kind)  # type: ignore[misc]

    def head_ranks(self) -> list[float]:
        self._queue_new_boxes()
        self._drop_old_entries()
        heads = self._heads = {}
        for kind, queues in enumerate(self._queues):
            slope, offset = self._line(kind)
            for group, key, box in queues.heads():
                head = (min(slope * key + offset, LARGEST), box, kind)
                if group not in heads or head < heads[group]:
                    heads[group] = head
        return [heads[group][0] if group in heads else math.inf for group in range(max(heads, default=-1) + 1)]

    def head(self, group: int) -> int:
        return self._heads[group][1]

    def take_heads(self, groups: list[int]) -> list[int]:
        return [self._take(self._queues[self._heads[group][2]].pop(group)) for group in groups]

    def take_ties(self, groups: list[int], ranks: list[float]) -> tuple[list[int], list[float]]:
        limits = zip(groups, (rank + TIE for rank in ranks), strict=True)
        found = [tie for group, limit in limits for tie in sorted(self._take_up_to(group, limit))]
        return [box for _, box in found], [rank for rank, _ in found]

    def _take_up_to(self, group: int, limit: float) -> Iterator[tuple[float, int]]:
        for kind, queues in enumerate(self._queues):
            slope, offset = self._line(kind)
            now_high = []
            for box, key in zip(*queues.pop_up_to(group, limit, slope, offset), strict=True):
                if kind == VIOLATING_LOW and self._is_now_high(box):
                    now_high.append(box)
                elif self._kinds.item(box) == kind:
                    yield slope * key + offset, self._take(box)
            self._queue_as_high(now_high)

    def are_feasible(self, boxes: Ints) -> Bools:
        return self._kinds[boxes] == FEASIBLE

    def withdraw(self, box: int) -> None:
        if self._kinds[self._take(box)] == FEASIBLE:
            super().withdraw(box)

    def _take(self, box: int) -> int:
        if self._kinds.item(box) != FEASIBLE:
            self._kinds[box] = TAKEN
        return box

    def contents(self) -> tuple[Ints, Floats, Ints]:
        self._queue_new_boxes()
        parts = [super().contents()]
        for kind in range(NEAR_FEASIBLE, TAKEN):
            groups, keys, boxes = self._queues[kind].contents()
            order = np.argsort(keys, kind="stable")
            order = order[np.unique(boxes[order], return_index=True)[1]]  # a box's lowest key is the current one
            order = order[self._kinds[boxes[order]] == kind]
            slope, offset = self._line(kind)
            ranks = slope * keys[order] + offset
            if kind == VIOLATING_LOW:
                values = np.array([self._violating[box][0] for box in boxes[order].tolist()])
                ranks += 2 * np.maximum(values - self.fmin, 0)
            parts.append((groups[order], np.minimum(ranks, LARGEST), boxes[order]))
        groups, ranks, boxes = map(np.concatenate, zip(*parts, strict=True))
        return groups, ranks, boxes


def _raised(values: Floats) -> Floats:
    return np.minimum(values + 1e-6 * np.abs(values), LARGEST)


def _violations(outcome: Outcome) -> Floats:
    return np.zeros(len(outcome.values)) if outcome.violations is None else outcome.violations
