"""When a run must stop: the budget, the rules that are tried after an iteration, and patience."""

import math

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.run.progress import Standing
from direct_cli.run.rows import KNOWN
from direct_cli.search.methods import METHODS
from direct_cli.search.protocol import Learner, Method
from direct_cli.search.stopping import Progress, Stop, on_target, reason_to_stop
from direct_cli.settings import Settings

SOFT_EXTENSION = 10  # while nothing is feasible, a soft budget stretches this many times
ROUNDING = 1e-9  # a relative gain below this is no gain, even without noise


class Rules:
    def __init__(self, settings: Settings, changed: int) -> None:
        """`changed` is the count of evaluations when the problem last changed. Patience starts again there."""
        self._settings = settings
        self._changed = changed
        self._first_stop = min(METHODS[settings.method].first_stop, settings.maxT or math.inf)
        self._gains: list[tuple[int, float]] = []  # the count of evaluations at each gain, and its value
        self._to_beat = math.inf
        self._gaps = 0

    def room(self, standing: Standing) -> float:
        """How many more evaluations may be made, those under way included."""
        settings = self._settings
        if settings.budget == "hard":
            room: float = settings.maxf - standing.evaluations
        else:
            room = SOFT_EXTENSION * settings.maxf - standing.evaluations if standing.best.point is None else math.inf
        return room if standing.has_value else min(room, self._failures_left(standing))

    def why_no_room(self, standing: Standing) -> Stop:
        return Stop.BUDGET if standing.has_value or self._failures_left(standing) > 0 else Stop.FAILURES

    def after_iteration(self, standing: Standing, previous_fmin: float, method: Method | None) -> Stop | None:
        """Without a method, the rules on the size of its boxes are left out."""
        if method is not None and standing.iterations < self._first_stop:
            return None
        counted = standing.evaluations - max(standing.first_feasible - 1, 0)
        spent = counted > self._settings.maxf or self.room(standing) <= 0
        progress = Progress(standing.iterations, standing.best.value, previous_fmin, standing.percent_error, spent)
        stop = reason_to_stop(progress, method, self._settings)
        return self.why_no_room(standing) if stop is Stop.BUDGET else stop

    def note_stored_gains(self, numbers: Ints, contenders: Floats) -> None:
        """The numbers are in order. They have gaps where a kill took points that were under way."""
        counts = np.cumsum(numbers != KNOWN)
        self.note_gains(counts, contenders)
        self._gaps = int(numbers[-1] - counts[-1])

    def note_gains(self, numbers: Ints, contenders: Floats) -> None:
        if self._settings.patience is not None:
            gains = (contenders < self._to_beat) & (contenders == np.minimum.accumulate(contenders))
            self._gains += zip((numbers[gains] - self._gaps).tolist(), contenders[gains].tolist(), strict=True)

    def is_out_of_patience(self, standing: Standing, method: Method) -> bool:
        """Whether a value as good as the best, but for the noise, was known `patience` evaluations ago."""
        patience, best = self._settings.patience, standing.best.value
        if patience is None or best == math.inf:
            return False
        self._to_beat = best
        if standing.evaluations - self._changed < patience:
            return False
        noise = max(method.noise() if isinstance(method, Learner) else 0.0, ROUNDING * abs(best))
        return standing.evaluations - min(number for number, value in self._gains if value <= best + noise) >= patience

    def as_reported(self, reason: Stop, standing: Standing) -> Stop:
        """Finding nothing feasible, or reaching the target, says more than the rule that ended the run."""
        if reason.flag > 0 and reason is not Stop.INTERRUPTED and standing.best.point is None:
            return Stop.INFEASIBLE
        return Stop.TARGET if reason is Stop.BUDGET and on_target(standing.percent_error, self._settings) else reason

    def _failures_left(self, standing: Standing) -> float:
        return (self._settings.max_failures or math.inf) - (standing.evaluations - self._changed)
