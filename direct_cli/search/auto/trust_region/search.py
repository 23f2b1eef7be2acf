"""A trust region on models of every output. It can have several points pending at once."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.auto.archive import ANSWERED, FAILED, PENDING, Archive
from direct_cli.search.auto.cube import ROUNDING
from direct_cli.search.auto.trust_region.constrained_subproblem import ConstrainedSubproblem
from direct_cli.search.auto.trust_region.lattice import lattice_step
from direct_cli.search.auto.trust_region.model_fitter import ModelFitter
from direct_cli.search.auto.trust_region.region import Ellipsoid, Radius
from direct_cli.search.auto.trust_region.sample_set import SampleSet
from direct_cli.search.auto.trust_region.subproblem import Subproblem
from direct_cli.search.auto.tuning import TUNING


class TrialPoint(NamedTuple):
    row: int
    subproblem: Subproblem | None  # the latest at the time
    start: int  # the centre's row at the time
    radius: float = 0.0
    predicted: float = 0.0  # the gain that the models predicted; 0 for a point that only informs them
    length: float = 0.0  # of the step, as a share of the radius


class TrustRegionSearch:
    """The centre has the least merit so far. Unlike the best point, it may lie just outside a limit."""

    def __init__(self, archive: Archive, row: int, radius: float, axes: Ints, rng: np.random.Generator) -> None:
        self._archive, self._rng, self._axes, self._n = archive, rng, axes, len(axes)
        self._is_lattice = bool(archive.cube.space.discrete[axes].any())
        self.start = self.centre = self.best = row
        self.radius, self.shape = Radius(radius), Ellipsoid(self._n)
        self._samples = SampleSet(archive, axes)
        self.fitter = ModelFitter(archive, self._samples)
        self._subproblem: Subproblem | None = None  # None when an answer has outdated it
        self._steps: list[Floats] = []  # the steps that have been taken on it
        self._fitted_radius = radius  # the radius of its frame
        self._trials: list[TrialPoint] = []  # pending
        self._recent: deque[float] = deque(maxlen=2 * self._n + 3)  # values at the centre
        self._predicted, self._since_gain = math.inf, 0
        self.evaluations, self.ended, self.converged = 0, False, False
        self._should_end: Callable[[], bool] = lambda: False

    @property
    def gain(self) -> float:
        """What the latest evaluations have gained and the next step should; infinite while it is too early to say."""
        return (
            max(self._recent) - min(self._recent) + self._predicted if self.evaluations >= 2 * self._n + 3 else math.inf
        )

    @property
    def noise(self) -> float:
        return 0.0 if self.fitter.latest is None else self.fitter.latest.noise

    @property
    def diameter(self) -> float:
        return 0.0 if self.converged else 2 * self.radius.now * self.shape.longest

    def until(self, should_end: Callable[[], bool]) -> "TrustRegionSearch":
        """The job of going on until it converges, or should end."""
        self._should_end, self.ended = should_end, False
        return self

    def advance(self, room: int) -> int:
        try:
            self._take_answers()
            while len(self._trials) < TUNING.pending_per_axis * self._n + 2:
                self.converged = self.radius.has_ended or (self._is_lattice and self._since_gain > self._n + 2)
                self.ended = self._should_end() or self.converged
                if not self.ended and self._propose():
                    return 1
                if self.ended or self._trials:
                    break
        except (np.linalg.LinAlgError, ValueError, ArithmeticError, RuntimeError):  # NumPy's and SciPy's solvers
            self.ended = self.converged = True
        return 0

    def _take_answers(self) -> None:
        states = self._archive.states
        answered = [trial for trial in self._trials if states[trial.row] != PENDING]
        self._trials = [trial for trial in self._trials if states[trial.row] == PENDING]
        for trial in answered:
            self._update(trial)
            self._recent.append(float(self._archive.values[self.centre]))
            self._subproblem, self.evaluations = None, self.evaluations + 1

    def _update(self, trial: TrialPoint) -> None:
        archive, row, subproblem = self._archive, trial.row, trial.subproblem
        self.best, self._since_gain = min(self.best, row, key=archive.rank), self._since_gain + 1
        if subproblem is None:
            self.centre = min(self.centre, row, key=archive.rank)
            return
        rows = [row, trial.start, self.centre]
        new, before, now = subproblem.observed(archive.points[rows], archive.outputs[rows]).tolist()
        if archive.states[row] != ANSWERED or self._is_too_infeasible(trial):
            new = math.inf
        if archive.states[row] == ANSWERED:
            self.fitter.learn(subproblem, row, is_step=trial.predicted > 0)
        if new < now:
            self.centre, self._since_gain = row, 0
        if not trial.predicted:
            return
        if (before - new) / trial.predicted > TUNING.poor_ratio:
            radius = trial.radius if new < now else None
            self.radius.after_good_step(radius, trial.length, before - new, trial.predicted, subproblem.noise)
        elif trial.start == self.centre or new < now:
            # A plane that parts the failed points from the others already keeps the next step away from them.
            is_parted = archive.states[row] == FAILED and self.fitter.has_failure_plane
            smaller = trial.radius * (TUNING.shrink_at_failure if is_parted else TUNING.shrink)
            self.radius.after_poor_step(smaller, trial.predicted, subproblem.noise)

    def _is_too_infeasible(self, trial: TrialPoint) -> bool:
        """Whether a point is too far outside the limits to trust the merit, whose units hold only near the centre."""
        archive, rows = self._archive, [trial.row, self.centre]
        violation, least, first = archive.violations[[trial.row, self.best, self.start]]
        if not isinstance(trial.subproblem, ConstrainedSubproblem) or violation == 0:
            return False
        missed, missing = trial.subproblem.misses(archive.points[rows], archive.outputs[rows])
        has_strayed = least > 0 and violation > max(3 * least, first / 20)  # while no feasible point is known
        return bool(missed > max(missing, TUNING.most_detour * trial.length) or has_strayed)

    def _propose(self) -> bool:
        """Request one point, or else change the radius."""
        if self.radius.should_shrink or self._subproblem is None:
            self._samples.move(self.centre, self.radius.now, self.shape)
        if self.radius.should_shrink:
            # Limits confine the steps, so the points need more help to span every direction.
            enough = TUNING.least_cover_with_limits if self._archive.limits_bind else TUNING.least_cover
            has_probed = self._improve_geometry(enough, TUNING.cover_reach)
            self.radius.shrink(has_probed, self.noise)
            self._subproblem = self._subproblem if has_probed else None
            return has_probed
        if self._subproblem is None:
            if self._improve_geometry(1e-7, 1e3):  # too few points for a slope
                return True
            self._subproblem, self._steps, self._fitted_radius = self.fitter.fit(self.centre), [], self.radius.now
            if self._subproblem is None:
                self.radius.after_no_step(0.0, math.inf)
                self.radius.shrink(False, 0.0)
                return False
        if self._step(self._subproblem):
            return True
        if self._trials:
            return self._sample_near_step(self._subproblem)
        self.radius.after_no_step(
            self._predicted, max(self.noise, 8 * ROUNDING * abs(self._archive.values[self.centre]))
        )
        return False

    def _step(self, subproblem: Subproblem) -> bool:
        archive, frame = self._archive, subproblem.frame
        for reach in TUNING.step_radii[len(self._steps) : None if self._trials else 1]:
            self._steps.append(step := subproblem.step(reach))
            if self._is_lattice:
                step = lattice_step(subproblem, archive, step)
            elif len(self._steps) == 1:
                self.shape.follow(*subproblem.curvature(), subproblem.models.quadratics.are_diagonal)
            point = archive.cube.snapped(frame.points(step[None]), near=1e-6 * self.radius.now)
            point = archive.repair.mended(point, self._axes)
            step = frame.steps(point)[0]
            before, after = subproblem.predicted(np.array([0 * step, step])).tolist()
            predicted, length = before - after, math.sqrt(step @ step)
            self._predicted = predicted if predicted > 0 else 0.0
            if self._is_lattice:  # a neighbour is worth a try even with no predicted gain
                predicted, length = max(self._predicted, 1e-300), min(length, reach)
            elif not (predicted > ROUNDING * abs(archive.values[self.centre]) and length > 1e-3):
                continue
            others = frame.steps(archive.points[[trial.row for trial in self._trials if trial.predicted]])
            if not (archive.has(point[0]) or (np.linalg.norm(others - step, axis=1) < 0.3 * length).any()):
                row, radius = int(archive.request(point)[0]), self._fitted_radius * reach
                self._trials.append(TrialPoint(row, subproblem, self.centre, radius, predicted, length / reach))
                return True
        return False

    def _improve_geometry(self, enough: float, reach: float) -> bool:
        """Request a point in the least covered direction, unless that is covered well enough."""
        cover, direction = self._samples.least_covered(np.zeros(self._n), reach)
        return cover < enough and self._probe(np.zeros(self._n), direction)

    def _sample_near_step(self, subproblem: Subproblem) -> bool:
        """While a step is pending, gather the points that the next fit will need around it."""
        step, frame = self._steps[0], self._samples.move(self.centre, self.radius.now, self.shape)
        around = frame.steps(subproblem.frame.points(step[None]))[0]
        size = TUNING.sample_distance * min(max(float(np.linalg.norm(step)), 0.1), 1)
        direction = self._samples.least_covered(around, 2 * size)[1]
        direction = direction + 0.3 * self._rng.standard_normal(self._n) / math.sqrt(self._n)
        return self._probe(around, direction * size / np.linalg.norm(direction))

    def _probe(self, around: Floats, move: Floats) -> bool:
        if (point := self._samples.probe(around, move, self.fitter.latest)) is not None:
            self._trials.append(TrialPoint(int(self._archive.request(point[None])[0]), self.fitter.latest, self.centre))
        return point is not None
