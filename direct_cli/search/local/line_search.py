"""The derivative-free line search DF (Liuzzi, Lucidi and Piccialli, appendix A).

DF keeps a step length for each coordinate, and visits the coordinates in turn. One visit to each is a sweep. Its
lengths are in search units, not in the unit cube, because the published counts depend on that. A search works on
Python floats, since the usual handful of searches would spend far longer in calls to numpy.
"""

import math
from collections.abc import Generator, Sequence
from itertools import compress

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.protocol import Rounds
from direct_cli.search.space import Space

TOLERANCE = 1e-4  # a search has converged when no step is longer
FIRST_STEPS = 1e-3, 1.0  # the first steps are clipped to this range; the paper omits that, but its counts need it
MOST_EVALUATIONS = 5000  # of one search
DECREASE = 1e-6  # the sufficient decrease: a step of length t must lower the value by this times t²
NEGLIGIBLE = 1e-3  # a step is not tried if it is shorter than this share of the longest one
BOUND_TOLERANCE = 1e-6  # a step that ends this near a bound goes to the bound
GAIN_WEIGHT = 4.0  # in `possible_gain`, a decrease counts this many times as much as an increase

VariableLimits = tuple[float, float, float]  # a variable's lower bound, upper bound and shortest step


class LineSearch:
    """One search, which can be paused after any coordinate. A trial where the objective fails is rejected."""

    def __init__(self, limits: list[VariableLimits], point: list[float], value: float, steps: list[float]) -> None:
        self.point, self.value = point, value
        self.first_step = self.longest_step = max(steps)
        # An estimate of how far the value may still fall: the sum of the changes in value at the trials so far, halved
        # at each new sweep.
        self.possible_gain = 0.0
        self._limits = limits
        self._steps = steps
        self._signs = [1.0] * len(point)
        self._axis = 0
        self.evaluations = 0
        self._idle_visits = 0  # the coordinates in a row whose steps were too short to try

    @property
    def finished(self) -> bool:
        return (
            self.longest_step <= TOLERANCE
            or self.evaluations > MOST_EVALUATIONS
            or self._idle_visits >= len(self.point)
        )

    @property
    def is_contracting(self) -> bool:
        """Whether the steps have begun to shrink, as they do once the search is in a basin."""
        return self.longest_step < self.first_step / 2

    def trials(self, trial: Floats, visits: float) -> Generator[bool, float, None]:
        """Write each point to try into `trial`, yield True and be sent its value. Yield False at the end."""
        while visits > 0 and not self.finished:
            axis, before = self._axis, self.evaluations
            if axis == 0:
                self.possible_gain /= 2
            negligible = NEGLIGIBLE * min(1.0, self.longest_step) if before else 0.0
            if self._steps[axis] > negligible:
                yield from self._visit(trial, axis, negligible)
                trial[axis] = self.point[axis]
                self.longest_step = max(self._steps)
            self._idle_visits = 0 if self.evaluations > before else self._idle_visits + 1
            self._axis = (axis + 1) % len(self.point)
            visits -= 1
        yield False

    def _visit(self, trial: Floats, axis: int, negligible: float) -> Generator[bool, float, None]:
        """Try one way along an axis and then the other, doubling a step for as long as it gains enough."""
        lower, upper, shortest = self._limits[axis]
        origin, value, first_step = self.point[axis], self.value, self._steps[axis]
        for _ in range(2):
            sign = self._signs[axis]
            bound = upper if sign > 0 else lower
            to_bound, step, taken = abs(bound - origin), first_step, 0.0
            while taken < to_bound:
                target = origin + sign * step
                if step >= to_bound - BOUND_TOLERANCE:
                    step, target = to_bound, bound
                if step <= negligible or step <= shortest:
                    break
                trial[axis] = target
                self.evaluations += 1
                reached = yield True
                if not reached < value - DECREASE * step * step:
                    self._steps[axis] = first_step / 2
                    self.possible_gain += reached - value if reached > value else 0.0
                    break
                self.point[axis], self.value, taken, step = target, reached, step, 2 * step
            if taken:
                self.possible_gain += GAIN_WEIGHT * (value - self.value)
                self._steps[axis] = taken / 2
                return
            self._signs[axis] = -sign


def start_searches(space: Space, points: Floats, values: Floats, steps: Floats) -> list[LineSearch]:
    """Start a search from each point whose value is not NaN."""
    shortest = np.maximum(space.resolution, NEGLIGIBLE * TOLERANCE)
    limits = list(zip(space.lower.tolist(), space.upper.tolist(), shortest.tolist(), strict=True))
    starts = zip(points.tolist(), values.tolist(), np.clip(steps, *FIRST_STEPS).tolist(), strict=True)
    return [LineSearch(limits, *start) for start in starts if not math.isnan(start[1])]


def advance(searches: Sequence[LineSearch], visits: float = math.inf) -> Rounds[None]:
    """Run the searches side by side to their ends, or for `visits` coordinates. A round holds one trial of each."""
    trials = np.array([search.point for search in searches])
    running = [search.trials(trial, visits) for search, trial in zip(searches, trials, strict=True)]
    rows = np.arange(len(running))
    going = list(map(next, running))
    while any(going):
        if not all(going):
            running, rows = list(compress(running, going)), rows[going]
        values = (yield trials.take(rows, 0)).values.tolist()
        going = [search.send(value) for search, value in zip(running, values, strict=True)]
