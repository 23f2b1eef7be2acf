"""A local search: sequential quadratic programming with a BFGS matrix and finite differences."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.auto.cube import ROUNDING, Cube, Sample
from direct_cli.search.auto.slopes import LONGEST_PROBE, differences, probe_moves
from direct_cli.search.local.quasi_newton.quadratic import bfgs_update, conjugate_basis, constrained_step
from direct_cli.search.protocol import Outcome, Rounds

FIRST_PROBE = 1e-5
PROBE = 1e-4  # as a share of the last step, both measured by the curvature
SHORTEST_STEP = 1e-10
TRIALS = 8  # in one line search
NEAR_THE_BOTTOM = 0.2  # a line search ends when its next trial would move by less than this share
SHRINK, GROW = 0.1, 8.0  # the limits of that move


class Descent:
    """Moves the real variables only. Values are divided by `_scale`, so that nothing overflows.

    Slopes are a matrix: the gradients of the value and of each constraint, as columns.
    """

    def __init__(self, cube: Cube, start: Sample, radius: float) -> None:
        self.here = self.best = start
        self._cube = cube
        self._radius = radius
        self._equalities = np.array(cube.space.equalities, bool)
        self._forget()

    def _forget(self) -> None:
        self._scale = 0.0
        self._curvature = np.eye(len(self._cube.real))
        self._penalties = np.zeros(len(self._equalities))
        self._probe = FIRST_PROBE
        self._last: tuple[Floats, Floats, Floats] | None = None  # a step, the Lagrangian's weights, its slopes

    def run(self, is_pointless: Callable[[float], bool]) -> Rounds[None]:
        """`is_pointless` is asked after each step, with what that gained or promised."""
        central = False  # after a step that failed; a second failure ends the search
        while len(self._cube.real) and self.here.violation < math.inf:
            before = self.here
            slopes = yield from self._slopes(central)
            if slopes is None or (planned := self._plan(slopes, before.excesses)) is None:
                return
            step, multipliers = planned
            self._penalties = np.maximum(1.5 * np.abs(multipliers), (self._penalties + np.abs(multipliers)) / 2)
            slope = float(slopes[:, 0] @ step - self._penalties @ self._violations(before))
            promise = abs(slope) * self._scale
            if before.violation == 0 and (_is_tiny(step) or promise < 8 * ROUNDING * abs(before.value)):
                return
            yield from self._line_search(slopes, step, slope)
            if self.here is before:
                if central:
                    return
                central, self._last = True, None
                continue
            central = False
            self._remember(before, multipliers, slopes)
            gain = max(abs(before.value - self.here.value), promise)
            if _is_tiny(self.here.x - before.x) or (self.here.violation == 0 and is_pointless(gain)):
                return

    def _remember(self, before: Sample, multipliers: Floats, slopes: Floats) -> None:
        step = (self.here.x - before.x)[self._cube.real]
        self._last = step, np.append(1, multipliers), slopes
        self._probe = PROBE * math.sqrt(abs(step @ self._curvature @ step))
        if self.here.value < before.value == math.inf:  # so far only the constraints had values
            self._forget()

    def _evaluate(self, moves: Floats) -> Rounds[tuple[Floats, Outcome]]:
        points = np.repeat(self.here.x[None], len(moves), axis=0)
        points[:, self._cube.real] += moves
        points = self._cube.snapped(points)
        outcome = yield points
        self.best = min(self.best, Sample.best_of(points, outcome), key=lambda sample: sample.rank)
        return points, outcome

    def _slopes(self, central: bool) -> Rounds["Floats | None"]:
        """The slopes here, from which the curvature learns."""
        probe, is_first = self._probe, not self._scale
        if not is_first and self.here.value < math.inf:  # a probe must rise above the rounding of the value
            probe = max(probe, math.sqrt(100 * ROUNDING * abs(self.here.value) / self._scale))
        if (moves := probe_moves(self._cube, self.here, self._curvature, probe)) is None:
            return None
        taken, changes = yield from differences(self._cube, self.here, moves, central, self._evaluate)
        if is_first:
            self._scale = float(np.abs(changes[:, 0]).max()) or 1.0
        changes[:, 0] /= self._scale
        try:
            slopes: Any = np.linalg.solve(taken, changes)
        except np.linalg.LinAlgError:
            return None
        if is_first:
            self._curvature *= (np.linalg.norm(slopes[:, 0]) or 1.0) / self._radius
        elif self._last is not None:
            step, weights, old_slopes = self._last
            self._learn(step, (slopes - old_slopes) @ weights)
        return slopes if np.isfinite(slopes).all() else None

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

    def _plan(self, slopes: Floats, excesses: Floats) -> tuple[Floats, Floats] | None:
        """The step and the constraints' multipliers. Contradictory constraints are asked for less."""
        if (basis := conjugate_basis(self._curvature)) is None:
            return None
        x, equal, normals = self.here.x[self._cube.real], self._equalities, slopes[:, 1:].T
        # Aim inside by more than a probe, as the objective may have no value outside.
        reach = np.minimum(
            self._probe * np.linalg.norm(normals @ basis, axis=1),
            LONGEST_PROBE * np.linalg.norm(normals, axis=1),
        )
        margin = 2 * reach + 16 * np.abs(normals) @ self._cube.grain[self._cube.real]
        slack, excesses = self._cube.space.tolerance / 2, np.nan_to_num(excesses, nan=-1.0)
        room = np.concatenate((np.where(equal, slack, -margin) - excesses, slack + excesses[equal]))
        normals = np.concatenate((normals, -normals[equal]))
        for share in (1, 0.3, 0.03, 0):
            solved = constrained_step(basis, slopes[:, 0], -x, 1 - x, normals, np.maximum(room, share * room))
            if solved is not None and np.isfinite(solved[0]).all():
                step, both = solved
                multipliers = both[: len(equal)].copy()
                multipliers[equal] -= both[len(equal) :]
                return step, multipliers
        return None

    def _violations(self, sample: Sample) -> Floats:
        beyond = np.abs(sample.excesses) - self._cube.space.tolerance
        return np.fmax(np.where(self._equalities, beyond, sample.excesses), 0)

    def _rise(self, sample: Sample) -> float:
        """By how much the merit function is higher at `sample` than here."""
        if sample.violation == math.inf:
            return math.inf
        rise = (sample.value - self.here.value) / self._scale if self.here.value < math.inf else 0.0
        if sample.violation or self.here.violation:
            rise += float(self._penalties @ (self._violations(sample) - self._violations(self.here)))
        return rise if rise < math.inf else math.inf

    def _try(self, move: Floats) -> Rounds[Sample]:
        return Sample.of(*(yield from self._evaluate(move[None])))

    def _full_step(self, slopes: Floats, step: Floats) -> Rounds[Sample]:
        """Second-order corrections bend a step that a curved constraint spoils."""
        sample = yield from self._try(step)
        for _ in range(2):
            if 0 < sample.violation < math.inf and self._rise(sample) >= 0:
                moved = (sample.x - self.here.x)[self._cube.real]
                if planned := self._plan(slopes, sample.excesses - moved @ slopes[:, 1:]):
                    sample = yield from self._try(planned[0])
        return sample

    def _line_search(self, slopes: Floats, step: Floats, slope: float) -> Rounds[None]:
        tried = {0.0: (0.0, self.here)}
        length = 1.0
        for _ in range(TRIALS):
            sample = yield from (self._full_step(slopes, step) if length == 1 else self._try(length * step))
            tried[length] = self._rise(sample), sample
            lengths = sorted(tried)
            rises = [tried[length][0] for length in lengths]
            lowest = rises.index(min(rises))
            length = _next_length(lengths, rises, lowest, slope)
            if lowest and (self._penalties.any() or abs(length / lengths[lowest] - 1) < NEAR_THE_BOTTOM):
                break
        self.here = tried[lengths[lowest]][1]


def _is_tiny(step: Floats) -> bool:
    return bool(np.abs(step).max() < SHORTEST_STEP)


def _next_length(lengths: list[float], rises: list[float], lowest: int, slope: float) -> float:
    """The bottom of a parabola through the lowest trial and its neighbours, within safe limits."""
    if lowest == 0 or len(lengths) == 2:
        length, rise = lengths[1], rises[1]
        bend = rise - slope * length
        bottom = -slope * length / (2 * bend) if 0 < bend < math.inf else math.inf if bend <= 0 else 0.3
        return length * min(max(bottom, SHRINK), GROW if lowest else 0.5)
    middle = min(lowest, len(lengths) - 2)
    (a, b, c), (fa, fb, fc) = lengths[middle - 1 : middle + 2], rises[middle - 1 : middle + 2]
    if not math.isfinite(fa + fb + fc):
        return lengths[lowest]
    left, right = (fb - fa) / (b - a), (fc - fb) / (c - b)
    bottom = (a + b) / 2 - left * (c - a) / (2 * (right - left)) if right > left else math.inf
    return min(max(bottom, a + 0.1 * (b - a)), GROW * c)
