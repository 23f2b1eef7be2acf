"""When a run must stop: the budget, the rules that are tried after an iteration, and patience."""

import math

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.run.progress import Progress
from direct_cli.run.rows import KNOWN
from direct_cli.search.methods import METHODS
from direct_cli.search.protocol import Learner, Method
from direct_cli.search.stopping import IterationEnd, Stop, on_target, reason_to_stop
from direct_cli.settings import Settings

SOFT_EXTENSION = 10  # while nothing is feasible, a soft budget stretches this many times
ROUNDING = 1e-9  # a relative gain below this is no gain, even without noise


class StopRules:
    def __init__(self, settings: Settings, changed: int) -> None:
        """`changed` is the count of evaluations when the problem last changed. Patience starts again there."""
        self._settings = settings
        self._changed = changed
        self._first_stop = min(METHODS[settings.method].first_stop, settings.maxT or math.inf)
        self._gains: list[tuple[int, float]] = []  # the count of evaluations at each gain, and its value
        self._to_beat = math.inf
        self._gaps = 0

    def room(self, progress: Progress) -> float:
        """How many more evaluations may be made, those under way included."""
        settings = self._settings
        if settings.budget == "hard":
            room: float = settings.maxf - progress.evaluations
        else:
            room = SOFT_EXTENSION * settings.maxf - progress.evaluations if progress.best.point is None else math.inf
        return room if progress.has_value else min(room, self._failures_left(progress))

    def why_no_room(self, progress: Progress) -> Stop:
        return Stop.BUDGET if progress.has_value or self._failures_left(progress) > 0 else Stop.FAILURES

    def after_iteration(self, progress: Progress, previous_fmin: float, method: Method | None) -> Stop | None:
        """Without a method, the rules on the size of its boxes are left out."""
        if method is not None and progress.iterations < self._first_stop:
            return None
        counted = progress.evaluations - max(progress.first_feasible - 1, 0)
        spent = counted > self._settings.maxf or self.room(progress) <= 0
        end = IterationEnd(progress.iterations, progress.best.value, previous_fmin, progress.percent_error, spent)
        stop = reason_to_stop(end, method, self._settings)
        return self.why_no_room(progress) if stop is Stop.BUDGET else stop

    def note_stored_gains(self, numbers: Ints, feasible_values: Floats) -> None:
        """The numbers are in order. They have gaps where a kill took points that were under way."""
        counts = np.cumsum(numbers != KNOWN)
        self.note_gains(counts, feasible_values)
        self._gaps = int(numbers[-1] - counts[-1])

    def note_gains(self, numbers: Ints, feasible_values: Floats) -> None:
        if self._settings.patience is not None:
            gains = (feasible_values < self._to_beat) & (feasible_values == np.minimum.accumulate(feasible_values))
            self._gains += zip((numbers[gains] - self._gaps).tolist(), feasible_values[gains].tolist(), strict=True)

    def is_out_of_patience(self, progress: Progress, method: Method) -> bool:
        """Whether a value as good as the best, but for the noise, was known `patience` evaluations ago."""
        patience, best = self._settings.patience, progress.best.value
        if patience is None or best == math.inf:
            return False
        self._to_beat = best
        if progress.evaluations - self._changed < patience:
            return False
        noise = max(method.noise() if isinstance(method, Learner) else 0.0, ROUNDING * abs(best))
        return progress.evaluations - min(number for number, value in self._gains if value <= best + noise) >= patience

    def as_reported(self, reason: Stop, progress: Progress) -> Stop:
        """Finding nothing feasible, or reaching the target, says more than the rule that ended the run."""
        if reason.flag > 0 and reason is not Stop.INTERRUPTED and progress.best.point is None:
            return Stop.INFEASIBLE
        return Stop.TARGET if reason is Stop.BUDGET and on_target(progress.percent_error, self._settings) else reason

    def _failures_left(self, progress: Progress) -> float:
        return (self._settings.max_failures or math.inf) - (progress.evaluations - self._changed)
