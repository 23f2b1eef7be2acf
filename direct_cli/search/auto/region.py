"""The local search: a trust region on models of every output, fitted to the nearest points of any search."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dsyevd

from direct_cli.arrays import Floats, Ints
from direct_cli.search.auto.cube import ROUNDING
from direct_cli.search.auto.lattice import lattice_step
from direct_cli.search.auto.ledger import ANSWERED, FAILED, HELD_BACK, PENDING, Ledger
from direct_cli.search.auto.outlook import Composite, Frame, Outlook
from direct_cli.search.models.outputs import Modeller
from direct_cli.search.models.planes import separating_plane

SMALLEST_RADIUS = 1e-11
LARGEST_RADIUS = 0.5
MOST_POINTS = 300


class Trial(NamedTuple):
    row: int
    outlook: Outlook | None
    start: int  # the centre's row at the time
    radius: float
    hoped: float = 0.0  # the gain that the models promised; none for a point that only informs them
    length: float = 0.0


class Region:
    def __init__(
        self,
        ledger: Ledger,
        row: int,
        radius: float,
        axes: Ints,
        rng: np.random.Generator,
        is_pointless: "Callable[[Region], bool]",
        on_end: "Callable[[Region], None]",
    ) -> None:
        self._ledger, self._cube, self._rng = ledger, ledger.cube, rng
        self._axes, self._n = axes, len(axes)
        self._held = np.delete(np.arange(self._cube.n), axes)
        self._discrete = self._cube.space.discrete[axes]
        self._is_pointless, self._on_end = is_pointless, on_end
        self.start = self.centre = self.best = row
        self.radius = self.first_radius = radius
        self._shape = self._unshape = np.eye(self._n)
        formulas = self._cube.space.formulas
        self._modeller = Modeller(self._n, ledger.outputs.shape[1], formulas is not None and formulas.has_goal)
        n = self._n
        self._most_points = min(int(0.75 * (n + 1) * (n + 2)) + 0, max(MOST_POINTS, 2 * n + 2))
        self._pool, self._seen = np.empty(0, np.int64), 0
        self._trials: list[Trial] = []
        self._outlook: Outlook | None = None
        self._errors: Floats | None = None
        self._doubts = False  # whether the last step disappointed
        self._idle = self._misses = 0
        self._recent: deque[float] = deque(maxlen=int(2 * n) + 3)
        self.hoped = math.inf
        self.work = 0.0
        self.ended = self.converged = False
        self._steps_tried = 0

    @property
    def gain(self) -> float:
        """What the latest evaluations have gained and the next step promises; infinite while it is too early to say."""
        if len(self._recent) < (self._recent.maxlen or 0):
            return math.inf
        return max(self._recent) - min(self._recent) + self.hoped

    @property
    def noise(self) -> float:
        return 0.0 if self._last is None else self._last.noise

    @property
    def diameter(self) -> float:
        return 0.0 if self.converged else 2 * self.radius * float(np.linalg.norm(self._shape, 2))

    def advance(self, room: int) -> int:
        self._take_answers()
        while not self.ended:
            if len(self._trials) >= 1.5 * self._n + 2:
                return 0
            if self.radius < SMALLEST_RADIUS or self._idle >= 3 or self._is_stuck_on_lattice():
                self.converged = True
                self._end()
            elif self._is_pointless(self):
                self._end()
            elif self._propose():
                return 1
            elif self._trials:
                return 0
        return 0

    def _is_stuck_on_lattice(self) -> bool:
        return bool(self._discrete.any()) and self._misses > 1.0 * self._n + 2

    def _end(self) -> None:
        self.ended = True
        self._on_end(self)

    def _take_answers(self) -> None:
        ledger = self._ledger
        answered = [trial for trial in self._trials if ledger.states[trial.row] != PENDING]
        self._trials = [trial for trial in self._trials if ledger.states[trial.row] == PENDING]
        for trial in answered:
            self._judge(trial)
            self._recent.append(float(ledger.values[self.centre]))
            self._outlook = None

    def _judge(self, trial: Trial) -> None:
        ledger, row = self._ledger, trial.row
        self.best = min(self.best, row, key=ledger.rank)
        if trial.outlook is None:
            new, before, now = 0.0 if ledger.rank(row) < ledger.rank(self.centre) else math.inf, 1.0, 1.0
        else:
            rows = [row, trial.start, self.centre]
            new, before, now = trial.outlook.found(ledger.points[rows], ledger.outputs[rows]).tolist()
        if ledger.states[row] != ANSWERED:
            new = math.inf
        self._misses += 1
        if new < now:
            self.centre, self._misses = row, 0
        if not trial.hoped or trial.outlook is None:
            return
        if isinstance(trial.outlook, Composite) and new < math.inf:
            self._errors = trial.outlook.errors(ledger.points[row], ledger.outputs[row])
        ratio = (before - new) / trial.hoped
        if ratio > 0.1:
            factor = max(0.5, 2 * trial.length) if ratio > 0.7 else max(0.7, trial.length)
            if new < now:
                self.radius = min(LARGEST_RADIUS, trial.radius * factor)
            self._idle, self._doubts = 0, False
        elif trial.start == self.centre or new < now:
            self._doubts = True
            self._blurred = trial.hoped < 0.1 * trial.outlook.noise
            self._shrink_to = trial.radius * max(min(0.5, 9 * trial.length), 0.1)
            if new == math.inf and self._has_wall:
                self._shrink_to = trial.radius * 0.8

    def _propose(self) -> bool:
        """Request one point, or else shrink the region."""
        if self._doubts:
            self._doubts = False
            self._survey()
            if self._fill(0.01):
                self.radius *= 0.95
                return True
            self.radius, self._idle, self._outlook = min(self.radius, self._shrink_to), self._idle + self._blurred, None
            return False
        if self._outlook is None:
            self._survey()
            if self._fill(1e-07, 1000.0):
                return True
            self._outlook, self._steps_tried = self._look(), 0
            if self._outlook is None:
                self.radius *= 0.2
                self._idle += 1
                return False
        if self._step():
            return True
        if self._trials:
            return self._accompany()
        self._doubts, self._shrink_to = True, self.radius * 0.2
        return False

    def _step(self) -> bool:
        outlook, ledger = self._outlook, self._ledger
        assert outlook is not None
        frame, reaches = outlook.frame, (1.0, 2.5, 0.4)
        while self._steps_tried < (len(reaches) if self._trials else 1):
            reach = reaches[self._steps_tried]
            step = outlook.step(reach)
            if self._steps_tried == 0:
                self._aim = step
                self._reshape(outlook)
            self._steps_tried += 1
            if self._discrete.any():
                step = lattice_step(outlook, ledger, step)
            point = ledger.repair.mended(self._cube.snapped(frame.points(step[None])), self._axes)
            step = frame.steps(point)[0]
            before, after = outlook.expected(np.array([0 * step, step])).tolist()
            hoped, length = before - after, math.sqrt(step @ step)
            self.hoped = max(hoped, 0)
            self._blurred = not hoped > max(0.1 * outlook.noise, 4 * ROUNDING * abs(ledger.values[self.centre]))
            if self._discrete.any():
                hoped, length, self._blurred = max(hoped, 1e-300), min(length, reach), False
            elif not (hoped > ROUNDING * abs(ledger.values[self.centre]) and length > 0.001):
                continue
            others = frame.steps(ledger.points[[trial.row for trial in self._trials if trial.hoped]])
            if ledger.has(point[0]) or (((others - step) ** 2).sum(axis=1) < (0.3 * length) ** 2).any():
                continue
            self._trials.append(
                Trial(
                    int(ledger.request(point)[0]),
                    outlook,
                    self.centre,
                    self._radius_seen * reach,
                    hoped,
                    length / reach,
                )
            )
            return True
        return False

    def _survey(self) -> None:
        """Set up the coordinates, and find the points nearby."""
        ledger, centre = self._ledger, self._ledger.points[self.centre]
        basis, inverse = self.radius * self._shape, self._unshape / self.radius
        if self._discrete.any():  # the region always reaches the next value of a discrete variable
            floor = self._discrete * self._cube.grain[self._axes] * 1.0
            basis = np.asarray(np.linalg.qr(np.vstack((basis.T, np.diag(floor))), mode="r"), float).T
            inverse = np.asarray(np.linalg.inv(basis), float)
        self._frame, self._radius_seen = Frame(centre, self._axes, basis, inverse), self.radius
        new = np.arange(self._seen, len(ledger))
        if len(self._held):
            new = new[(np.abs(ledger.points[new] - centre)[:, self._held] < 1e-12).all(axis=1)]
        pool, self._seen = np.concatenate((self._pool, new)), len(ledger)
        offsets = self._frame.steps(ledger.points[pool])
        distances = np.einsum("ij,ij->i", offsets, offsets)
        most = 4 * self._most_points + 50
        order = np.arange(len(pool)) if len(pool) <= 4 * most else np.sort(distances.argpartition(most)[:most])
        order = order[distances[order].argsort(kind="stable")[:most]]
        order = order[ledger.states[pool[order]] != HELD_BACK]
        self._pool, self._offsets, self._distances = pool[order], offsets[order], distances[order]
        self._states = ledger.states[self._pool]

    def _look(self) -> Outlook | None:
        ledger, frame = self._ledger, self._frame
        outputs = ledger.outputs[self._pool]
        near = np.flatnonzero(~np.isnan(outputs).all(axis=1))[: self._most_points]
        if len(near) < 2:
            return None
        models = self._modeller.fit(
            self._offsets[near], outputs[near], ledger.outputs[self.centre], frame.basis, frame.inverse
        )
        self.work += (1 + (len(near) / 100) ** 2.5) * (1 if self._cube.space.formulas is None else 3)
        if models is None:
            return None
        normals, room = frame.bounds()
        self._has_wall = False
        failed = (self._states == FAILED) & (self._distances < 3**2)
        if failed.any():
            good = (self._states == ANSWERED) & (self._distances < 3**2)
            if wall := separating_plane(self._offsets[good], self._offsets[failed]):
                normal, last_good, first_failed = wall
                normals, room = (
                    np.vstack((normals, normal)),
                    np.append(room, last_good + 0.3 * (first_failed - last_good)),
                )
                self._has_wall = True
        if self._cube.space.formulas is None:
            return Outlook(frame, models, (normals, room))
        return Composite(frame, models, (normals, room), self._cube, self._errors)

    def _least_covered(self, around: Floats, far: float) -> tuple[float, Floats]:
        """The direction in which the points nearby, pending ones included, say least about the slope."""
        offsets = self._offsets[self._states != FAILED] - around
        squares = (offsets * offsets).sum(axis=1)
        close = offsets[squares < far**2] / np.maximum(squares[squares < far**2], 1)[:, None]
        normals = self._ledger.repair.equality_normals(self._frame.centre, self._axes) @ self._frame.basis
        if len(normals):
            close = np.vstack((close, np.nan_to_num(10 * normals / np.linalg.norm(normals, axis=1, keepdims=True))))
        covers, directions, _ = dsyevd(close.T @ close)
        return covers[0], directions[:, 0]

    def _fill(self, enough: float, far: float = 4.0) -> bool:
        """Request a point in the least covered direction, unless that is covered well enough."""
        around = np.zeros(self._n)
        cover, direction = self._least_covered(around, far)
        return cover < enough and self._probe(around, direction * 1.0)

    def _accompany(self) -> bool:
        """While a step is pending, gather the points that the next fit will need around it."""
        outlook = self._outlook
        assert outlook is not None
        self._survey()
        around = self._frame.steps(outlook.frame.points(self._aim[None] * 1.0))[0]
        size = 0.5 * min(max(float(np.linalg.norm(self._aim)), 0.1), 1)
        direction = self._least_covered(around, 2 * size)[1] + 0.3 * self._rng.standard_normal(self._n) / math.sqrt(
            self._n
        )
        return self._probe(around, direction * size / np.linalg.norm(direction))

    def _probe(self, around: Floats, move: Floats) -> bool:
        ledger, frame = self._ledger, self._frame
        points = ledger.repair.mended(self._cube.snapped(frame.points(around + np.array([move, -move]))), self._axes)
        steps = frame.steps(points)
        worth = np.abs((steps - around) @ move) / (move @ move)
        if ledger.repair.is_needed:
            worth *= ~ledger.repair.misses(points).any(axis=1)
        if (failed := self._offsets[self._states == FAILED]).size:
            worth *= np.minimum(np.linalg.norm(steps[:, None] - failed, axis=2).min(axis=1) / np.linalg.norm(move), 1)
        if self._last is not None and 1:
            worth[self._last.expected(self._last.frame.steps(points)).argmin()] *= 1.5
        for side in (-worth).argsort(kind="stable"):
            if worth[side] > 0.05 and not ledger.has(points[side]):
                self._trials.append(Trial(int(ledger.request(points[[side]])[0]), self._last, self.centre, self.radius))
                return True
        return False

    _last: Outlook | None = None
    _has_wall = False

    def _reshape(self, outlook: Outlook) -> None:
        """Stretch the region a little towards the level sets of the model, keeping its volume."""
        self._last = outlook
        hessian, slope = outlook.shape()
        if self._discrete.any():
            change = outlook.frame.inverse @ (self._radius_seen * self._shape)
            hessian = change.T @ hessian @ change
            if not 0:
                return
        curvatures, axes, _ = dsyevd(hessian)
        curvatures = np.abs(curvatures) + 1.0 * slope
        logarithms = np.log(curvatures / curvatures.max())
        stretch = np.exp(-0.05 * np.clip(logarithms - logarithms.mean(), -3, 3))
        if np.isfinite(stretch).all():
            turn, lengths, _ = np.linalg.svd(self._shape @ axes * stretch)
            lengths = np.maximum(lengths, lengths[0] / 10000.0)
            lengths /= np.exp(np.log(lengths).mean())
            self._shape, self._unshape = turn * lengths, (turn / lengths).T
