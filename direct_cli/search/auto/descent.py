"""A local search: sequential quadratic programming with a BFGS matrix and finite differences."""

import math
from collections.abc import Callable

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.auto.cube import ROUNDING, Cube, Sample
from direct_cli.search.quadratic import bfgs_update, conjugate_basis, constrained_step
from direct_cli.search.protocol import Outcome, Rounds

FIRST_PROBE = 1e-5
LONGEST_PROBE = 1e-4
PROBE = 1e-4  # as a share of the last step, both measured by the curvature
SHORTEST_STEP = 1e-10
TRIALS = 8
EXACT = 0.2
SHRINK = 0.1
GROW = 8.0
SELF = 1.0


class Descent:
    """Moves the real variables only. Values are divided by `_scale`, so that nothing overflows."""

    def __init__(self, cube: Cube, start: Sample, radius: float) -> None:
        self.here = self.best = start
        self.converged = False
        self.steps = []
        self._cube = cube
        self._radius = radius
        self._equalities = np.array(cube.space.equalities, bool)
        self._forget()

    def _forget(self) -> None:
        self._scale = 0.0
        self.curvature = np.eye(len(self._cube.real))
        self._penalties = np.zeros(len(self._equalities))
        self._probe = FIRST_PROBE

    def run(self, is_pointless: Callable[[float], bool]) -> Rounds[None]:
        real = self._cube.real
        last = None
        failures = 0
        while len(real) and self.here.violation < math.inf:
            slopes = yield from self._slopes(central=failures > 0)
            if slopes is None:
                return
            if last is not None:
                step, weights, old_slopes = last
                self._learn(step, (slopes - old_slopes) @ weights)
            before = self.here
            plan = self._plan(slopes, before.excesses)
            if plan is None:
                return
            step, multipliers = plan
            self._penalties = np.maximum(
                1.5 * np.abs(multipliers), (self._penalties + np.abs(multipliers)) / 2
            )
            slope = float(slopes[:, 0] @ step - self._penalties @ self._violations(before))
            if before.violation == 0 and (
                np.abs(step).max() < SHORTEST_STEP
                or abs(slope) * self._scale < 8 * ROUNDING * abs(before.value)
            ):
                self.converged = True
                return
            yield from self._line_search(slopes, step, slope)
            if self.here is before:
                failures += 1
                if failures > 1:
                    return
                last = None
                continue
            failures = 0
            step = (self.here.x - before.x)[real]
            self.steps.append(step)
            last = step, np.append(1, multipliers), slopes
            self._probe = PROBE * math.sqrt(abs(step @ self.curvature @ step))
            if before.value == math.inf and self.here.value < math.inf:
                self._forget()
                last = None
            if np.abs(step).max() < SHORTEST_STEP:
                return
            if self.here.violation == 0 and is_pointless(max(abs(before.value - self.here.value), -slope * self._scale)):
                return

    def _evaluate(self, moves: Floats) -> Rounds[tuple[Floats, Outcome]]:
        points = np.repeat(self.here.x[None], len(moves), axis=0)
        points[:, self._cube.real] += moves
        points = self._cube.snapped(points)
        outcome = yield points
        self.best = min(self.best, Sample.best_of(points, outcome), key=lambda sample: sample.rank)
        return points, outcome

    def _basis(self, order) -> "Floats | None":
        """Columns that are conjugate and of unit curvature. The k-th moves only the first k of `order`."""
        try:
            factor = np.linalg.cholesky(self.curvature[order][:, order])
        except np.linalg.LinAlgError:
            return None
        basis = np.empty_like(factor)
        basis[order] = np.linalg.inv(factor).T
        return basis

    def _slopes(self, central: bool) -> Rounds["Floats | None"]:
        """The gradients of the value and of each constraint, as columns."""
        x = self.here.x[self._cube.real]
        grain = self._cube.grain[self._cube.real]
        near = np.minimum(x, 1 - x) < np.maximum(LONGEST_PROBE, 4 * grain)
        order = near.argsort(kind="stable")
        basis = self._basis(order)
        if basis is None:
            return None
        moves = basis.T.copy()
        for row in range(len(x) - np.count_nonzero(near), len(x)):
            axis = order[row]
            moves[row] = 0
            moves[row, axis] = math.copysign(self.curvature[axis, axis] ** -0.5, 0.5 - x[axis])
        probe = self._probe
        if self._scale and self.here.value < math.inf:
            probe = max(probe, math.sqrt(100 * ROUNDING * abs(self.here.value) / self._scale))
        sizes = np.minimum(probe, LONGEST_PROBE / np.abs(moves).max(axis=1))
        moves *= np.maximum(sizes, 4 / np.abs(moves / grain).max(axis=1))[:, None]
        taken, changes = yield from self._differences(moves)
        again = np.isnan(changes).any(axis=1) | central
        if again.any():
            back, back_changes = yield from self._differences(-moves[again])
            ahead_known, back_known = (
                ~np.isnan(changes[again]).any(axis=1),
                ~np.isnan(back_changes).any(axis=1),
            )
            taken[again] = taken[again] * (ahead_known | ~back_known)[:, None] - back * back_known[:, None]
            changes[again] = np.where(ahead_known[:, None], changes[again], 0) - np.where(
                back_known[:, None], back_changes, 0
            )
        first = not self._scale
        if first:
            self._scale = float(np.abs(changes[:, 0]).max()) or 1.0
        changes[:, 0] /= self._scale
        try:
            slopes = np.linalg.solve(taken, changes)
        except np.linalg.LinAlgError:
            return None
        if first:
            self.curvature *= (np.linalg.norm(slopes[:, 0]) or 1.0) / self._radius
        return slopes if np.isfinite(slopes).all() else None

    def _differences(self, moves: Floats) -> Rounds[tuple[Floats, Floats]]:
        points, outcome = yield from self._evaluate(moves)
        here = np.append(self.here.value, self.here.excesses)
        there = np.column_stack((outcome.values, *([] if outcome.excesses is None else [outcome.excesses])))
        return (points - self.here.x)[:, self._cube.real], np.where(np.isfinite(here), there - here, 0)

    def _learn(self, step: Floats, change: Floats) -> None:
        """The BFGS update with Powell's damping (Nocedal and Wright 2006, procedure 18.2)."""
        expected = self.curvature @ step
        assumed, found = step @ expected, step @ change
        if 0 < found < assumed and SELF:
            shrink = max(found / assumed, 0.1) ** SELF
            self.curvature *= shrink
            expected, assumed = expected * shrink, assumed * shrink
        if found < 0.2 * assumed:
            share = 0.8 * assumed / (assumed - found)
            change, found = share * change + (1 - share) * expected, 0.2 * assumed
        updated = self.curvature + np.outer(change, change / found) - np.outer(expected, expected / assumed)
        if np.isfinite(updated).all():
            self.curvature = updated

    def _plan(self, slopes: Floats, excesses: Floats) -> tuple[Floats, Floats] | None:
        basis = self._basis(slice(None))
        if basis is None:
            return None
        x, equal = self.here.x[self._cube.real], self._equalities
        normals = slopes[:, 1:].T
        # Aim inside by more than a probe, as the objective may have no value outside.
        reach = np.minimum(
            self._probe * np.linalg.norm(normals @ basis, axis=1),
            LONGEST_PROBE * np.linalg.norm(normals, axis=1),
        )
        margin = 2 * reach + 16 * np.abs(normals) @ self._cube.grain[self._cube.real]
        slack = self._cube.space.tolerance / 2
        excesses = np.nan_to_num(excesses, nan=-1.0)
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
        return rise

    def _try(self, move: Floats) -> Rounds[Sample]:
        return Sample.of(*(yield from self._evaluate(move[None])))

    def _line_search(self, slopes: Floats, step: Floats, slope: float) -> Rounds[None]:
        tried = {0.0: (0.0, self.here)}
        length = 1.0
        for _ in range(TRIALS):
            sample = yield from self._try(length * step)
            for _ in range(2):
                if length != 1 or not (0 < sample.violation < math.inf and self._rise(sample) >= 0):
                    break
                # A second-order correction bends the step along curved constraints.
                moved = (sample.x - self.here.x)[self._cube.real]
                if plan := self._plan(slopes, sample.excesses - moved @ slopes[:, 1:]):
                    sample = yield from self._try(plan[0])
            tried[length] = self._rise(sample), sample
            lengths = sorted(tried)
            rises = [tried[length][0] for length in lengths]
            lowest = rises.index(min(rises))
            length = _next_length(lengths, rises, lowest, slope)
            if lowest and (self._penalties.any() or abs(length - lengths[lowest]) < EXACT * lengths[lowest]):
                break
        self.here = tried[lengths[lowest]][1]


def _next_length(lengths: list[float], rises: list[float], lowest: int, slope: float) -> float:
    """The bottom of a parabola through the lowest trial and its neighbours, within safe limits."""
    if lowest == 0 or len(lengths) == 2:
        length, rise = lengths[1], rises[1]
        bend = rise - slope * length
        bottom = -slope * length / (2 * bend) if bend > 0 else math.inf
        return length * (min(max(bottom, SHRINK if rise < math.inf else 0.3), GROW if lowest else 0.5))
    middle = min(lowest, len(lengths) - 2)
    (a, b, c), (fa, fb, fc) = lengths[middle - 1 : middle + 2], rises[middle - 1 : middle + 2]
    if fc == math.inf or fa == math.inf:
        return lengths[lowest]
    left, right = (fb - fa) / (b - a), (fc - fb) / (c - b)
    bottom = (a + b) / 2 - left * (c - a) / (2 * (right - left)) if right > left else math.inf
    return min(max(bottom, a + 0.1 * (b - a)), GROW * c)
