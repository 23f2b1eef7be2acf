"""DIRECT with one trust-region step from the best point in each iteration (Nelson and Papalambros, Algorithm 3).

A step ends anywhere, so the boxes are not on DIRECT's grid of thirds. The method has its own partition, and shares only
DIRECT's selection of potentially optimal boxes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import heappop, heappush

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.numerics.quasi_newton import bfgs_update, bounded_step, conjugate_basis
from direct_cli.search.direct.parts import Parts
from direct_cli.search.protocol import BoxSize, Rounds, Snapshot
from direct_cli.search.space import Space
from direct_cli.settings import Settings

# A measure can take any value here. Those within 2 % share a group, or the number of groups would grow with the run.
GROUPS_PER_DOUBLING = 32
DIFFERENCE_STEP = 1e-7  # the step of the forward differences, in the unit cube
SHORTEST_STEP = 1e-10
LONGEST_SHARE = 1 - 1e-9  # a side counts among the longest if it is this share of the longest
FIRST_RADIUS = 1 / 6  # of the box's longest side: half of the way to the points that DIRECT samples


@dataclass(eq=False, slots=True)
class Box:
    """A box of any shape in the unit cube, with a point that need not be its centre."""

    lower: Floats
    upper: Floats
    point: Floats
    value: float  # NaN if the point failed
    rank: float  # the value, or a substitute if it failed; infinite if all points of its division failed
    stepped: bool = False  # its point gave a successful step
    # For each cut: its axis, its position, whether the part cut off lies above that position, and that part.
    cuts: list[tuple[int, float, bool, "Box"]] = field(default_factory=list)
    entry_number: int = -1  # the number of its current entry in `BoxQueues`; entries with other numbers are stale

    @property
    def measure(self) -> float:
        """The distance to the farthest corner."""
        reach = np.maximum(self.point - self.lower, self.upper - self.point)
        return math.sqrt(reach @ reach)

    def cut_off(self, axis: int, position: float, point: Floats, value: float, rank: float) -> "Box":
        """Give the side of `position` that holds `point` to a new box."""
        new = Box(self.lower.copy(), self.upper.copy(), point, value, rank)
        above = bool(point[axis] > position)
        if above:
            new.lower[axis] = self.upper[axis] = position
        else:
            new.upper[axis] = self.lower[axis] = position
        self.cuts.append((axis, position, above, new))
        return new

    def box_containing(self, point: Floats) -> "Box":
        """The box that now holds a point which this one held when it was made."""
        box, x = self, point.tolist()
        while part := next((new for axis, position, above, new in box.cuts if (x[axis] > position) == above), None):
            box = part
        return box

    def with_descendants(self) -> Iterator["Box"]:
        """This box and all that were cut from it, directly or not."""
        waiting = [self]
        while waiting:
            yield (box := waiting.pop())
            waiting += [new for *_, new in box.cuts]


class BoxQueues:
    """A queue of boxes for each measure, ordered by rank. A box that is put in again loses its earlier entry."""

    def __init__(self) -> None:
        self._heaps: dict[int, list[tuple[float, int, float, Box]]] = {}
        self._entries = 0

    def put(self, box: Box) -> None:
        box.entry_number = self._entries = self._entries + 1
        measure = box.measure
        group = -round(GROUPS_PER_DOUBLING * math.log2(measure))
        heappush(self._heaps.setdefault(group, []), (box.rank, box.entry_number, measure, box))

    def take(self, box: Box) -> None:
        box.entry_number = -1

    def heads(self) -> tuple[list[float], list[Box]]:
        """The best box of each group with its measure, from large to small."""
        for group, heap in list(self._heaps.items()):
            while heap and heap[0][1] != heap[0][3].entry_number:
                heappop(heap)
            if not heap:
                del self._heaps[group]
        entries = [self._heaps[group][0] for group in sorted(self._heaps)]
        return [entry[2] for entry in entries], [entry[3] for entry in entries]


class TrustRegion:
    """A BFGS model and the radius within which it is trusted, kept from one best point to the next (section 3).

    Values are divided by the largest component of the first gradient, so that nothing overflows.
    """

    def __init__(self, radius: float) -> None:
        self.radius = radius
        self._scale = 0.0
        self._has_update = False
        self.centre: Floats | None = None
        self._gradient: Floats = np.empty(0)

    def move_to(self, point: Floats, gradient: Floats) -> None:
        """Centre the model on a new point, with a BFGS update if the curvature along the step is positive."""
        if self.centre is None:
            self._scale = float(np.abs(gradient).max()) or 1.0
            self._hessian = np.eye(len(point)) / self.radius
        else:
            step, change = point - self.centre, gradient / self._scale - self._gradient
            if (curvature := step @ change) > 0:
                if not self._has_update:  # Nocedal and Wright 2006, (6.20)
                    self._hessian, self._has_update = np.eye(len(point)) * (change @ change) / curvature, True
                self._hessian = bfgs_update(self._hessian, step, change)
        self.centre, self._gradient = point, gradient / self._scale

    def step(self) -> "Floats | None":
        """Minimise the model within the radius and the domain, as in the paper's (12). None once it has converged."""
        assert self.centre is not None
        basis = conjugate_basis(self._hessian) if self.radius > SHORTEST_STEP else None
        if basis is None:
            return None
        lower, upper = np.maximum(-self.centre, -self.radius), np.minimum(1 - self.centre, self.radius)
        step = bounded_step(basis, self._gradient, lower, upper)
        if step is None or not SHORTEST_STEP < np.abs(step).max() < math.inf:
            self.radius = 0.0
            return None
        return np.clip(step, lower, upper)

    def update_radius(self, step: Floats, decrease: float) -> None:
        """Change the radius by the paper's rule (10), or by its Algorithm 2 if the value did not fall."""
        length = float(np.abs(step).max())
        ratio = decrease / self._scale / -(self._gradient @ step + step @ self._hessian @ step / 2)
        if not decrease > 0:
            self.radius = length / 4
        elif ratio > 0.9:
            self.radius = min(max(2 * self.radius, 4 * length), 1)
        elif ratio < 0.1:
            self.radius = min(self.radius / 4, length / 2)


class DirectQN:
    def __init__(self, space: Space, parts: Parts, settings: Settings) -> None:
        self._space = space
        self._selection, self._margin = parts.selection, parts.balance(settings)
        self._batch = settings.batch
        self._cuts_made = np.zeros(space.n) if settings.divide == "one" else None
        self._resolution = np.maximum(space.resolution / space.half_width, 1e-14)
        self._queues = BoxQueues()
        self._root = self._best = Box(np.zeros(space.n), np.ones(space.n), np.full(space.n, 0.5), math.nan, math.inf)
        self._highest = -math.inf
        self._selected: list[Box] = []
        self._region: TrustRegion | None = None
        self._region_box = self._root
        self._started = False

    def iterate(self) -> Rounds[bool]:
        if not self._started:
            self._started = True
            [self._root.value] = yield from self._evaluate(self._root.point[None])
            self._root.rank = _rank(self._root.value, math.inf)
            self._enter(self._root)
        self._selected = self._select()
        if not self._selected:
            return False
        if self._best.rank < math.inf:
            yield from self._step_from(self._best)
        yield from self._divide(self._selected)
        return True

    def best_box(self) -> BoxSize | None:
        sides = self._best.upper - self._best.lower
        size = BoxSize(float(sides.prod()), self._best.measure, float(np.linalg.norm(sides)))
        return size if self._best.rank < math.inf else None

    def snapshot(self) -> Snapshot:
        boxes, selected = list(self._root.with_descendants()), set(self._selected)
        return Snapshot(
            self._space.from_unit(np.array([box.lower for box in boxes])),
            self._space.from_unit(np.array([box.upper for box in boxes])),
            np.array([box.measure for box in boxes]),
            np.array(self._ranks(boxes)),
            np.array([box in selected for box in boxes]),
        )

    def _evaluate(self, points: Floats) -> Rounds[list[float]]:
        return (yield self._space.from_unit(points)).values.tolist()

    def _enter(self, box: Box) -> None:
        self._queues.put(box)
        if not math.isnan(box.value):
            self._highest = max(self._highest, box.value)
            self._best = self._best if self._best.value <= box.value else box

    def _ranks(self, boxes: list[Box]) -> list[float]:
        """Finite ranks for the selection. A box with no finite rank comes after every value."""
        worst = max(self._highest, 0.0) + 1
        return [box.rank if box.rank < math.inf else worst for box in boxes]

    def _select(self) -> list[Box]:
        """Take the potentially optimal boxes, and repeat on the remaining ones until the samples fill a `batch`."""
        fmin = self._best.rank
        target = fmin - self._margin(fmin) if fmin < math.inf else math.inf
        selected, samples = [], 0
        while samples < self._batch and (heads := self._queues.heads())[1]:
            measures, boxes = heads
            for position in self._selection(measures, self._ranks(boxes), target):
                self._queues.take(box := boxes[position])
                if sides := len(self._longest_sides(box)):
                    selected.append(box)
                    samples += 2 if box.stepped or self._cuts_made is not None else 2 * sides
        return selected

    def _step_from(self, box: Box) -> Rounds[None]:
        """Take one trust-region step from the best point, and give the new point a box."""
        if self._region is None or box is not self._region_box:
            self._region = TrustRegion(FIRST_RADIUS * float((box.upper - box.lower).max()))
            self._region_box = box
        if self._region.centre is not box.point:
            self._region.move_to(box.point, (yield from self._gradient(box)))
        if (step := self._region.step()) is None:
            return
        point = np.clip(box.point + step, 0, 1)
        containing = self._root.box_containing(point)
        if (np.abs(point - containing.point) <= self._resolution).all():  # it has been evaluated, and was no better
            self._region.update_radius(step, 0.0)
            return
        [value] = yield from self._evaluate(point[None])
        self._region.update_radius(step, box.value - value)
        new = self._halve(containing, point, value)
        if value < box.value:
            box.stepped, self._region_box = True, new

    def _gradient(self, box: Box) -> Rounds[Floats]:
        """Forward differences, towards the centre of the domain. A slope is 0 where its point failed."""
        steps = np.minimum(np.maximum(DIFFERENCE_STEP, self._resolution), 0.5) * np.where(box.point <= 0.5, 1, -1)
        points = box.point + np.diag(steps)
        values = yield from self._evaluate(points)
        start, ends = (self._space.to_unit(self._space.from_unit(x)) for x in (box.point, points))
        taken = ends.diagonal() - start  # the steps after rounding in search units
        return np.nan_to_num((np.array(values) - box.value) / taken, posinf=0, neginf=0)

    def _halve(self, box: Box, point: Floats, value: float) -> Box:
        """Cut midway between the box's own point and a new one, along the axis where they differ most."""
        axis = int(np.abs(point - box.point).argmax())
        place = (point[axis] + box.point[axis]) / 2
        new = box.cut_off(axis, float(place), point, value, _rank(value, box.value))
        self._enter(new)
        if box not in self._selected:
            self._queues.put(box)
        return new

    def _longest_sides(self, box: Box) -> Ints:
        sides = box.upper - box.lower
        sides[sides < 6 * self._resolution] = 0
        return np.flatnonzero(sides > LONGEST_SHARE * sides.max())

    def _sides_to_cut(self, box: Box) -> Ints:
        axes = self._longest_sides(box)
        if self._cuts_made is not None and len(axes):
            axes = axes[[self._cuts_made[axes].argmin()]]
            self._cuts_made[axes] += 1
        return axes[:1] if box.stepped else axes

    def _divide(self, boxes: list[Box]) -> Rounds[None]:
        plans = [(box, axes, *_thirds(box, axes)) for box in boxes if len(axes := self._sides_to_cut(box))]
        if not plans:
            return
        values = yield from self._evaluate(np.concatenate([points for _, _, points, _ in plans]))
        first = 0
        for box, axes, points, places in plans:
            found, first = values[first : first + len(points)], first + len(points)
            nearby = min((value for value in (box.value, *found) if not math.isnan(value)), default=math.inf)
            ranks = [_rank(value, nearby) for value in found]
            for side in sorted(range(len(axes)), key=lambda side: min(ranks[2 * side : 2 * side + 2])):
                for row in (2 * side, 2 * side + 1):
                    self._enter(box.cut_off(int(axes[side]), places[row], points[row], found[row], ranks[row]))
            box.rank = _rank(box.value, nearby)
            self._queues.put(box)


def _thirds(box: Box, axes: Ints) -> tuple[Floats, list[float]]:
    """For each side, a sample in each of the two thirds that do not hold the box's point, and where to cut it off."""
    points, places = np.repeat(box.point[None], 2 * len(axes), axis=0), []
    for side, axis in enumerate(axes.tolist()):
        lower, third = float(box.lower[axis]), float(box.upper[axis] - box.lower[axis]) / 3
        own = min(int((box.point[axis] - lower) / third), 2)
        for row, part in enumerate(((2, 1), (2, 0), (0, 1))[own], 2 * side):  # the outer third goes first
            points[row, axis] = lower + (part + 0.5) * third
            places.append(lower + (part + (part < own)) * third)
    return points, places


def _rank(value: float, nearby: float) -> float:
    """A failed point is ranked a little above the best value of its division (after Gablonsky 2001, section 3.5)."""
    if not math.isnan(value):
        return value
    return math.inf if math.isnan(nearby) else nearby + 1e-6 * abs(nearby)
