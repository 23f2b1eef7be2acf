"""When a run must stop.

docs/architecture.md says how to add a rule.
Three things halt a run from outside these rules: its loop for `max_time`, `outage.py`, and `point_filter.py`.
"""

import math

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.run.progress import Progress
from direct_cli.run.rows import KNOWN
from direct_cli.search.methods import METHODS
from direct_cli.search.protocol import Learner, Method
from direct_cli.search.stopping import Stop, on_target
from direct_cli.settings import Settings

SOFT_EXTENSION = 10  # while nothing is feasible, a soft budget stretches this many times
ROUNDING = 1e-9  # a relative gain below this is no gain, even without noise


class StopRules:
    """Each check returns the first rule that holds, or None. Values are in the minimised sign."""

    def __init__(self, settings: Settings, progress: Progress, changed_at: int, keeps_rounds: bool) -> None:
        """`changed_at` is the count of evaluations when the problem last changed. Patience starts again there."""
        self._settings = settings
        self._progress = progress
        self._changed_at = changed_at
        self._keeps_rounds = keeps_rounds
        self._first_stop = min(METHODS[settings.method].first_stop, settings.maxT or math.inf)
        self._watches_boxes = max(settings.volper, settings.sigmaper, settings.min_diameter) >= 0
        self._gains: list[tuple[int, float]] = []  # the count of evaluations at each gain, and its value
        self._to_beat = math.inf
        self._gaps = 0  # how many evaluation numbers were lost to kills

    def after_iteration(self, method: Method | None, gain: float = 0.0) -> Stop | None:
        """The rules in the order of DIRECT 2.0. `gain` is the iteration's, as `Progress.end_iteration` gives it.

        There is no `method` at a warm start, where it has no boxes yet.
        """
        settings, progress = self._settings, self._progress
        if method and progress.iterations < self._first_stop:
            return None
        if method and self._watches_boxes and (box := method.best_box()):
            if 100 * box.volume <= settings.volper:
                return Stop.VOLUME
            if box.measure <= settings.sigmaper:
                return Stop.MEASURE
            if box.diameter <= settings.min_diameter:
                return Stop.DIAMETER
        if on_target(progress.percent_error, settings):
            return Stop.TARGET
        if 0 < gain < settings.ftol:
            return Stop.FTOL
        # A soft budget counts from the first feasible point.
        if progress.evaluations - max(progress.first_feasible - 1, 0) > settings.maxf or self.room() <= 0:
            return self._why_no_room()
        if settings.maxT is not None and progress.iterations >= settings.maxT:
            return Stop.ITERATIONS
        return None

    def after_tell(self, method: Method, pending: int) -> Stop | None:
        """The rules that need not wait for the end of an iteration.

        In rounds they are tried only when the whole round is answered, so the order of its outputs changes nothing.
        """
        if self._keeps_rounds and pending:
            return None
        if not self._keeps_rounds and on_target(self._progress.percent_error, self._settings):
            return Stop.TARGET
        if self._settings.patience is not None and self._is_out_of_patience(self._settings.patience, method):
            return Stop.PATIENCE
        return None

    def out_of_room(self) -> Stop | None:
        """The rules that cut a round short."""
        return self._why_no_room() if self.room() <= 0 else None

    def room(self) -> float:
        """How many more evaluations may be made, those under way included."""
        settings, progress = self._settings, self._progress
        if settings.budget == "hard":
            room: float = settings.maxf - progress.evaluations
        else:
            room = SOFT_EXTENSION * settings.maxf - progress.evaluations if progress.best.point is None else math.inf
        return room if progress.has_value else min(room, self._failures_left())

    def as_reported(self, reason: Stop) -> Stop:
        """Finding nothing feasible, or reaching the target, says more than the rule that ended the run."""
        if reason.flag > 0 and reason is not Stop.INTERRUPTED and self._progress.best.point is None:
            return Stop.INFEASIBLE
        reached = reason is Stop.BUDGET and on_target(self._progress.percent_error, self._settings)
        return Stop.TARGET if reached else reason

    def note_gains(self, numbers: Ints, feasible_values: Floats) -> None:
        """Record, for `patience`, which of these new evaluations have improved on the best value."""
        if self._settings.patience is not None:
            gains = (feasible_values < self._to_beat) & (feasible_values == np.minimum.accumulate(feasible_values))
            self._gains += zip((numbers[gains] - self._gaps).tolist(), feasible_values[gains].tolist(), strict=True)

    def note_stored_gains(self, numbers: Ints, feasible_values: Floats) -> None:
        """The same for stored rows, in order. Their numbers have gaps where a kill took points that were under way."""
        counts = np.cumsum(numbers != KNOWN)
        self.note_gains(counts, feasible_values)
        self._gaps = int(numbers[-1] - counts[-1])

    def _is_out_of_patience(self, patience: int, method: Method) -> bool:
        """Whether a value as good as the best, but for the noise, was known `patience` evaluations ago."""
        evaluations, best = self._progress.evaluations, self._progress.best.value
        self._to_beat = best
        if best == math.inf or evaluations - self._changed_at < patience:
            return False
        noise = max(method.noise() if isinstance(method, Learner) else 0.0, ROUNDING * abs(best))
        return evaluations - min(number for number, value in self._gains if value <= best + noise) >= patience

    def _why_no_room(self) -> Stop:
        return Stop.BUDGET if self._progress.has_value or self._failures_left() > 0 else Stop.FAILURES

    def _failures_left(self) -> float:
        return (self._settings.max_failures or math.inf) - (self._progress.evaluations - self._changed_at)
