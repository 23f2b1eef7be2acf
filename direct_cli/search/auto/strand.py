"""A search that can be paused between rounds, and its claim on the budget."""

from collections.abc import Callable

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.protocol import Outcome, Rounds


class Strand:
    """Runs one job after another. A job's points may be answered a few at a time."""

    def __init__(self, next_job: Callable[[], Rounds[None]], share: float, clock: float = 0.0) -> None:
        self.share = share
        self.clock = clock  # points asked for, each divided by the share at the time
        self._next_job = next_job
        self.job: Rounds[None] | None = None
        self._wanted: Floats = np.empty((0, 0))
        self._answers: list[Outcome] = []

    def ask(self, most: int) -> Floats:
        """Up to `most` points; none if a new job had nothing to do."""
        if self.job is None:
            self.job = self._next_job()
            self._resume(None)
        return self._wanted[:most]

    def tell(self, outcome: Outcome) -> None:
        self._answers.append(outcome)
        self._wanted = self._wanted[len(outcome.values) :]
        if not len(self._wanted):
            answers, self._answers = self._answers, []
            self._resume(Outcome.joined(answers))

    def _resume(self, outcome: Outcome | None) -> None:
        assert self.job is not None
        try:
            self._wanted = next(self.job) if outcome is None else self.job.send(outcome)
        except StopIteration:
            self.job = None
