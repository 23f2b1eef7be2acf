"""Detecting an outage: a long streak of crashes that says nothing about the points, as when a licence is lost."""

import math
import time
from collections import deque

import numpy as np

from direct_cli.problem.objectives.base import Evaluated
from direct_cli.run.executors.pool import Pool
from direct_cli.run.rows import KNOWN, Batch
from direct_cli.run.session import Session
from direct_cli.search.stopping import Stop

# A scheduler signals every process of a job, and a simulator may get the signal this many seconds before we do.
SIGNAL_LEAD = 1.0


class OutageDetector:
    """Follows the accidents, which are the failures that the objective did not choose."""

    def __init__(self, limit: int | None) -> None:
        self._limit = limit or math.inf
        self.streak: list[Batch] = []  # the accidents since an evaluation last had a value
        self.suspect_outage = False
        self.last_reason = ""
        self._recent: deque[tuple[float, Batch]] = deque()

    def see(self, batch: Batch, evaluated: Evaluated) -> None:
        """Update the streak. A failure that the objective chose neither lengthens nor ends it."""
        if not (evaluated.reasons or self.streak):
            return
        answered = np.flatnonzero(np.isfinite(evaluated.outputs).all(axis=1))
        if len(answered):
            self.streak = []
        now = time.monotonic()
        for row in sorted(evaluated.accidents):
            self._recent.append((now, batch.part(slice(row, row + 1))))
            self.last_reason = evaluated.reasons[row]
            if row > answered.max(initial=-1):
                self.streak.append(self._recent[-1][1])
        while self._recent and self._recent[0][0] < now - 10 * SIGNAL_LEAD:
            self._recent.popleft()
        self.suspect_outage = len(self.streak) >= self._limit

    def shortly_before(self, moment: float) -> list[Batch]:
        """The accidents that a signal which reached us at this moment may have caused."""
        return [batch for ended, batch in self._recent if ended >= moment - SIGNAL_LEAD]

    def try_again(self, session: Session, pool: Pool) -> None:
        """Evaluate a point that had a value before, with no row, and halt the session if it has none now."""
        rows = session.buffer.rows()
        points = rows.points[rows.answered & ~rows.is_hint]
        points = points[session.judge.may_evaluate(points)]
        if len(points):
            pool.submit(Batch.numbered(points[-1:], KNOWN, KNOWN))
            _, again = pool.take()
            if not np.isfinite(again.outputs).all():
                self.last_reason = again.reasons.get(0, self.last_reason)
                session.halt(Stop.OUTAGE, overrules=True)  # also if the streak has used up the budget
                return
            self.streak = []
        self._limit = 2 * max(self._limit, len(self.streak))
        self.suspect_outage = False
