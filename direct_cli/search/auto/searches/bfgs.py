"""BFGS with finite differences, for an objective with exact values on which no limit binds.

Where differences can be trusted, it follows a sharp ridge to the last digit, which a fitted quadratic cannot, and it
needs next to no time of its own.
"""

import math
from collections.abc import Callable

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.numerics.quasi_newton import bfgs_update, bounded_step, conjugate_basis
from direct_cli.search.auto.archive import Archive
from direct_cli.search.auto.cube import ROUNDING
from direct_cli.search.auto.scheduler import Steps

FIRST_PROBE, LONGEST_PROBE = 1e-5, 1e-4  # in the unit cube
PROBE = 1e-4  # as a share of the last step, both measured by the curvature
SHORTEST_STEP = 1e-10
TRIALS = 8  # in one line search
NEAR_THE_BOTTOM = 0.2  # a line search ends when its next trial would move by less than this share
SHRINK, GROW = 0.1, 8.0  # the limits of that move


def is_exact(archive: Archive, row: int) -> Steps[bool]:
    """Whether two tiny moves from a point change the value alike, as they would not under rounding or noise."""
    cube, here = archive.cube, archive.points[row]
    move = np.where(cube.space.discrete, 0, np.copysign(np.maximum(1e-8, 64 * cube.grain), 0.5 - here))
    move *= np.linspace(1, 2, cube.n)  # so that the slopes of a symmetric function do not cancel
    rows = yield here + [[1], [2]] * move
    first, second = archive.values[rows] - archive.values[row]
    return bool(abs(second - 2 * first) < 0.02 * abs(first))


class Bfgs:
    """Moves the real variables only. Values are divided by `_scale`, so that nothing overflows."""

    def __init__(self, archive: Archive, row: int, radius: float, metric: "Floats | None" = None) -> None:
        """The first step has the length `radius`. `metric` is a guess of the Hessian, up to a factor."""
        self._archive, self._cube = archive, archive.cube
        self.start = self.centre = self.best = row
        self.gain, self.noise, self.diameter = math.inf, 0.0, 2 * radius  # as for a trust region
        self._radius, self._scale, self._probe = radius, 0.0, FIRST_PROBE
        self._curvature = np.eye(len(self._cube.real)) if metric is None else metric
        self._last: tuple[Floats, Floats] | None = None  # a step, and the slope at its start

    def run(self, is_pointless: Callable[[], bool]) -> Steps[None]:
        yield from self._steps(is_pointless)
        self.diameter = 0.0

    def _steps(self, is_pointless: Callable[[], bool]) -> Steps[None]:
        archive, real = self._archive, self._cube.real
        central = False  # after a step that failed; a second failure ends the search
        while archive.is_plain:
            before, x = self.centre, archive.points[self.centre, real]
            slope = yield from self._slope(central)
            if slope is None or (basis := conjugate_basis(self._curvature)) is None:
                return
            if (step := bounded_step(basis, slope, -x, 1 - x)) is None:
                return
            predicted = abs(slope @ step) * self._scale
            if not (np.abs(step).max() > SHORTEST_STEP and predicted > 8 * ROUNDING * abs(archive.values[before])):
                return
            yield from self._line_search(step, float(slope @ step))
            if self.centre == before:
                if central:
                    return
                central, self._last = True, None
                continue
            step = archive.points[self.centre, real] - x
            central, self._last = False, (step, slope)
            self._probe = PROBE * math.sqrt(abs(step @ self._curvature @ step))
            self.gain = float(max(archive.values[before] - archive.values[self.centre], predicted))
            self.diameter = 2 * float(np.linalg.norm(step))
            if is_pointless():
                return

    def _try(self, moves: Floats) -> Steps[tuple[Floats, Floats]]:
        """The moves as they were taken, and the changes of the value, which are infinite where a point is of no use."""
        archive, real = self._archive, self._cube.real
        points = np.repeat(archive.points[[self.centre]], len(moves), axis=0)
        points[:, real] += moves
        self._rows = rows = yield self._cube.snapped(points)
        self.best = min(self.best, archive.best_of(rows), key=archive.rank)
        taken = (archive.points[rows] - archive.points[self.centre])[:, real]
        return taken, np.where(archive.violations[rows] > 0, np.inf, archive.values[rows] - archive.values[self.centre])

    def _slope(self, central: bool) -> Steps["Floats | None"]:
        """Where a probe fails, the opposite one stands in. Where both do, the change counts as none."""
        if (moves := self._probes()) is None:
            return None
        taken, changes = yield from self._try(moves)
        if (again := np.isinf(changes) | central).any():
            back, back_changes = yield from self._try(-moves[again])
            has_ahead, has_back = np.isfinite(changes[again]), np.isfinite(back_changes)
            taken[again] = taken[again] * (has_ahead | ~has_back)[:, None] - back * has_back[:, None]
            changes[again] = np.where(has_ahead, changes[again], 0) - np.where(has_back, back_changes, 0)
        is_first, self._scale = not self._scale, self._scale or float(np.abs(changes).max()) or 1.0
        try:
            slope = np.asarray(np.linalg.solve(taken, changes / self._scale), float)
            if is_first:
                length = np.linalg.norm(np.linalg.solve(self._curvature, slope)) or 1.0
                self._curvature = self._curvature * (length / self._radius)
        except np.linalg.LinAlgError:
            return None
        if self._last is not None:
            self._learn(self._last[0], slope - self._last[1])
        return slope if np.isfinite(slope).all() else None

    def _probes(self) -> "Floats | None":
        """A move for each variable, along directions of equal curvature. Next to a bound it points straight in."""
        x, grain = self._archive.points[self.centre, self._cube.real], self._cube.grain[self._cube.real]
        near = np.minimum(x, 1 - x) < np.maximum(LONGEST_PROBE, 4 * grain)
        order = near.argsort(kind="stable")
        if (basis := conjugate_basis(self._curvature[order][:, order])) is None:
            return None
        moves = np.empty_like(basis)
        moves[:, order] = basis.T
        for row in range(len(x) - np.count_nonzero(near), len(x)):
            axis = order[row]
            moves[row] = 0
            moves[row, axis] = math.copysign(self._curvature[axis, axis] ** -0.5, 0.5 - x[axis])
        # A probe must rise above the rounding of the value.
        least = math.sqrt(100 * ROUNDING * abs(self._archive.values[self.centre]) / self._scale) if self._scale else 0
        longest = LONGEST_PROBE if self._scale else min(FIRST_PROBE, max(self._radius * 1e-3, 1e-9))
        sizes = np.minimum(max(self._probe, least) if self._scale else np.inf, longest / np.abs(moves).max(axis=1))
        return moves * np.maximum(sizes, 4 / np.abs(moves / grain).max(axis=1))[:, None]

    def _learn(self, step: Floats, change: Floats) -> None:
        """BFGS, after Oren's self-scaling and Powell's damping (Nocedal and Wright 2006, procedure 18.2)."""
        assumed, found = float(step @ self._curvature @ step), float(step @ change)
        if 0 < found < assumed:
            shrink = max(found / assumed, 0.1)
            self._curvature, assumed = self._curvature * shrink, assumed * shrink
        if found < 0.2 * assumed and assumed > 0:
            share = 0.8 * assumed / (assumed - found)
            change = share * change + (1 - share) * self._curvature @ step
        self._curvature = bfgs_update(self._curvature, step, change)

    def _line_search(self, step: Floats, slope: float) -> Steps[None]:
        tried = {0.0: (0.0, self.centre)}
        length = 1.0
        for _ in range(TRIALS):
            _, changes = yield from self._try(length * step[None])
            tried[length] = float(changes[0]) / self._scale, int(self._rows[0])
            lengths = sorted(tried)
            rises = [tried[length][0] for length in lengths]
            lowest = rises.index(min(rises))
            length = _next_length(lengths, rises, lowest, slope)
            if lowest and abs(length / lengths[lowest] - 1) < NEAR_THE_BOTTOM:
                break
        self.centre = tried[lengths[lowest]][1]


def _next_length(lengths: list[float], rises: list[float], lowest: int, slope: float) -> float:
    """The bottom of a parabola through the lowest trial and its neighbours, within safe limits."""
    if lowest == 0 or len(lengths) == 2:
        length, rise = lengths[1], rises[1]
        curvature = rise - slope * length
        bottom = -slope * length / (2 * curvature) if 0 < curvature < math.inf else math.inf if curvature <= 0 else 0.3
        return length * min(max(bottom, SHRINK), GROW if lowest else 0.5)
    middle = min(lowest, len(lengths) - 2)
    (a, b, c), (fa, fb, fc) = lengths[middle - 1 : middle + 2], rises[middle - 1 : middle + 2]
    if not math.isfinite(fa + fb + fc):
        return lengths[lowest]
    left, right = (fb - fa) / (b - a), (fc - fb) / (c - b)
    bottom = (a + b) / 2 - left * (c - a) / (2 * (right - left)) if right > left else math.inf
    return min(max(bottom, a + 0.1 * (b - a)), GROW * c)
