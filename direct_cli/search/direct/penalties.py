"""The order of the boxes once some centres have failed or violate a stated constraint.

The ranks of such boxes move with the best and the highest feasible value. Boxes whose ranks move together
share a lane, where their order is fixed, so nothing is ever ranked again from scratch.
"""

import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.search.direct.hidden import Neighbourhoods
from direct_cli.search.direct.partition import Partition
from direct_cli.search.direct.queues import Queues
from direct_cli.search.direct.ranking import TIE, Ranking
from direct_cli.search.protocol import Outcome

LARGEST = sys.float_info.max

# With f the value, φ the violation and F the least feasible value nearby, the lanes are keyed by:
FEASIBLE = 0  # f
SHADOWED = 1  # F + 1e-6·|F|, for a failed or refused centre (Gablonsky 2001, section 3.5)
LONELY = 2  # nothing, for a failed centre with no F; it ranks as the highest value + 1
TEMPTING = 3  # φ, where f ≤ fmin; DIRECT-GLce's rank f + φ + |f − fmin| is then fmin + φ
POOR = 4  # f + φ/2, where f > fmin; that rank is then 2f + φ − fmin
REFUSED = 5  # φ, for a centre that was held back and has no F; it ranks as the highest value + φ


class _Penalty(NamedTuple):
    lane: int
    group: int
    value: float = math.nan
    violation: float = 0.0


class PenaltyRanking(Ranking):
    def __init__(self, plain: Ranking, partition: Partition) -> None:
        """Take over from `plain` in the middle of a run."""
        self.fmin, self._feasible, self._withdrawn = plain.fmin, plain._feasible, plain._withdrawn
        self._partition = partition
        self._lanes = [self._feasible, *(Queues() for _ in range(REFUSED))]
        self._highest = float(super().contents()[1].max(initial=-math.inf))
        self._least_violation, self._highest_violation = math.inf, 0.0
        self._queued: dict[int, _Penalty] = {}
        self._taken: dict[int, _Penalty] = {}
        self._leaders: dict[int, tuple[float, int, int]] = {}  # by group: rank, box, lane
        self._neighbourhoods: Neighbourhoods | None = None

    def best_rank(self) -> float | None:
        best = self.fmin if self.fmin < math.inf else self._least_violation
        return best if best < math.inf else None

    def score(self, outcome: Outcome, parents: Ints, parent_ranks: Floats) -> Floats:
        known = [
            self._taken.pop(box) if box in self._taken else _Penalty(FEASIBLE, 0, rank)
            for box, rank in zip(parents.tolist(), parent_ranks.tolist(), strict=True)
        ]
        samples = self._samples = len(outcome.values)
        values = self._values = np.concatenate((outcome.values, [parent.value for parent in known]))
        violations = np.zeros(samples) if outcome.violations is None else outcome.violations
        violations = self._violations = np.concatenate((violations, [parent.violation for parent in known]))
        self._sound = (violations == 0) & ~np.isnan(values)
        self.fmin = float(values.min(where=self._sound, initial=self.fmin))
        self._highest = float(values.max(where=self._sound, initial=self._highest))
        self._least_violation = float(violations.min(where=violations > 0, initial=self._least_violation))
        self._highest_violation = float(violations.max(initial=self._highest_violation))
        if self.fmin == math.inf:
            return np.where(violations > 0, violations, self._highest_violation)[:samples]
        ranks = np.where(violations > 0, violations + np.maximum(self.fmin, 2 * values - self.fmin), values)
        return np.where(np.isnan(values), self._highest + violations, ranks)[:samples]

    def enter(self, boxes: Ints, groups: Ints) -> None:
        values, violations, sound = self._values, self._violations, self._sound
        failed = np.isnan(values)
        if self._neighbourhoods is not None or failed.any():
            self._enter_failed(boxes, groups, failed)
        self._feasible.push(groups[sound], values[sound], boxes[sound])
        if (violating := (violations > 0) & ~failed).any():
            columns = (boxes, groups, values, violations)
            for box, *penalty in zip(*(column[violating].tolist() for column in columns), strict=True):
                self._queued[box] = _Penalty(TEMPTING, *penalty)
            self._lanes[TEMPTING].push(groups[violating], violations[violating], boxes[violating])

    def _enter_failed(self, boxes: Ints, groups: Ints, failed: Bools) -> None:
        new = self._sound.copy()
        if self._neighbourhoods is None:
            _, values, earlier = super().contents()
            self._neighbourhoods = Neighbourhoods(self._partition.locate(earlier).centres, values, self._queued)
        else:
            new[self._samples :] = False
        centres, cuts = self._partition.locate(boxes)
        self._shadow(*self._neighbourhoods.add_points(centres[new], self._values[new]))
        if failed.any():
            boxes, groups, violations = boxes[failed], groups[failed], self._violations[failed]
            nearby = self._neighbourhoods.add_boxes(boxes, centres[failed], cuts[failed])
            for box, group, violation in zip(boxes.tolist(), groups.tolist(), violations.tolist(), strict=True):
                self._queued[box] = _Penalty(REFUSED if violation else LONELY, group, math.nan, violation)
            lonely = nearby == math.inf
            for lane, rows in ((LONELY, lonely & (violations == 0)), (REFUSED, lonely & (violations > 0))):
                if rows.any():
                    self._lanes[lane].push(groups[rows], violations[rows], boxes[rows])
            self._shadow(boxes[~lonely], nearby[~lonely])

    def _shadow(self, boxes: Ints, nearby: Floats) -> None:
        if len(boxes):
            groups = [self._queued[box].group for box in boxes.tolist()]
            for box, group in zip(boxes.tolist(), groups, strict=True):
                self._queued[box] = _Penalty(SHADOWED, group, math.nan, self._queued[box].violation)
            ranks = np.minimum(nearby + 1e-6 * np.abs(nearby), LARGEST)
            self._lanes[SHADOWED].push(np.array(groups), ranks, boxes)

    def _line(self, lane: int) -> tuple[float, float]:
        """The slope and offset that turn this lane's keys into ranks."""
        found = self.fmin < math.inf
        if lane == LONELY:
            return 1, (self._highest if found else self._highest_violation) + 1
        if lane == REFUSED:
            return 1, self._highest if found else 0
        if lane == POOR:
            return 2, -self.fmin
        return 1, self.fmin if found and lane == TEMPTING else 0

    def _in_lane(self, box: int, lane: int) -> bool:
        """Whether an entry is current. A box that changes lane leaves its old entry behind."""
        return lane == FEASIBLE or (box in self._queued and self._queued[box].lane == lane)

    def _tidy(self) -> None:
        """Make the head of every queue current."""
        queued = self._queued
        dropped = self._lanes[TEMPTING].drop_heads(lambda box: box not in queued or self._is_poor(box))
        self._demote([box for box in dropped if box in queued])
        self._lanes[LONELY].drop_heads(lambda box: not self._in_lane(box, LONELY))
        self._lanes[REFUSED].drop_heads(lambda box: not self._in_lane(box, REFUSED))
        for lane in (SHADOWED, POOR):
            self._lanes[lane].drop_heads(lambda box: box not in queued)

    def _is_poor(self, box: int) -> bool:
        return box in self._queued and self._queued[box].value > self.fmin

    def _demote(self, boxes: list[int]) -> None:
        """Move boxes to the poor lane. That can wait until they lead, as their old key understates them."""
        if boxes:
            poor = [self._queued[box]._replace(lane=POOR) for box in boxes]
            self._queued.update(zip(boxes, poor, strict=True))
            keys = np.minimum([penalty.value + penalty.violation / 2 for penalty in poor], LARGEST)
            self._lanes[POOR].push(np.array([penalty.group for penalty in poor]), keys, np.array(boxes))

    def heads(self) -> tuple[list[int], list[float]]:
        self._tidy()
        leaders = self._leaders = {}
        for lane, queues in enumerate(self._lanes):
            slope, offset = self._line(lane)
            for group, key in zip(*(super().heads() if lane == FEASIBLE else queues.heads()), strict=True):
                leader = (min(slope * key + offset, LARGEST), queues.head(group), lane)
                if group not in leaders or leader < leaders[group]:
                    leaders[group] = leader
        groups = sorted(leaders)
        return groups, [leaders[group][0] for group in groups]

    def head(self, group: int) -> int:
        return self._leaders[group][1]

    def take_heads(self, groups: list[int]) -> list[int]:
        return [self._take(self._lanes[self._leaders[group][2]].pop(group)) for group in groups]

    def take_ties(self, groups: list[int], ranks: list[float]) -> tuple[list[int], list[float]]:
        self.heads()
        tied = [
            (group, rank)
            for group, rank in zip(groups, ranks, strict=True)
            if group in self._leaders and self._leaders[group][0] <= rank + TIE
        ]
        found = [tie for group, rank in tied for tie in sorted(self._take_up_to(group, rank + TIE))]
        return [box for _, box in found], [rank for rank, _ in found]

    def _take_up_to(self, group: int, limit: float) -> Iterator[tuple[float, int]]:
        for lane, queues in enumerate(self._lanes):
            slope, offset = self._line(lane)
            while (key := queues.least(group)) is not None and slope * key + offset <= limit:
                box = queues.pop(group)
                if lane == TEMPTING and self._is_poor(box):
                    self._demote([box])
                elif self._in_lane(box, lane):
                    yield slope * key + offset, self._take(box)

    def is_feasible(self, box: int) -> bool:
        return box not in self._taken

    def withdraw(self, box: int) -> None:
        if box in self._queued:
            self._take(box)
        else:
            super().withdraw(box)

    def _take(self, box: int) -> int:
        if (penalty := self._queued.pop(box, None)) is not None:
            self._taken[box] = penalty
        return box

    def contents(self) -> tuple[Ints, Floats, Ints]:
        parts = [super().contents()]
        for lane in range(SHADOWED, REFUSED + 1):
            groups, keys, boxes = self._lanes[lane].contents()
            order = np.argsort(keys, kind="stable")
            order = order[np.unique(boxes[order], return_index=True)[1]]  # a box's lowest entry is current
            order = order[np.array([self._in_lane(box, lane) for box in boxes[order].tolist()], bool)]
            slope, offset = self._line(lane)
            ranks = slope * keys[order] + offset
            if lane == TEMPTING:
                values = np.array([self._queued[box].value for box in boxes[order].tolist()])
                ranks += 2 * np.maximum(values - self.fmin, 0)
            parts.append((groups[order], np.minimum(ranks, LARGEST), boxes[order]))
        groups, ranks, boxes = map(np.concatenate, zip(*parts, strict=True))
        return groups, ranks, boxes
