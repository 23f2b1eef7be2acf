"""Evaluation in our own process."""

from direct_cli.problem.objectives.base import Objective
from direct_cli.run.executors.pool import Finished
from direct_cli.run.rows import Batch


class Serial:
    def __init__(self, objective: Objective, one_by_one: bool) -> None:
        """With `one_by_one`, each answer is handed over before the next evaluation starts."""
        self._objective = objective
        self.takes_rounds = objective.vectorized or not one_by_one
        self.free, self.busy = 1, False

    def submit(self, batch: Batch) -> None:
        self.batch, self.free, self.busy = batch, 0, True

    def take(self) -> Finished:
        self.free, self.busy = 1, False
        return Finished(self.batch, self._objective.evaluate(self.batch.points, self.batch.numbers))
