"""What the loop needs of the place where evaluations run, and the simplest such place."""

from dataclasses import dataclass
from typing import Protocol

from direct_cli.problem.objectives.base import Evaluated, Objective
from direct_cli.run.rows import Batch


class Pool(Protocol):
    @property
    def takes_rounds(self) -> bool:
        """Whether it would rather have a whole round than `free` points, as for a vectorised objective."""

    @property
    def free(self) -> int:
        """How many more evaluations it can start now."""

    @property
    def busy(self) -> bool:
        """Whether there is anything to `take`."""

    def submit(self, batch: Batch) -> None: ...

    def take(self) -> tuple[Batch, Evaluated]:
        """Wait for one evaluation or more to end. A fault is raised once the others under way have been taken."""


class Serial:
    """A `Pool` that evaluates in our own process."""

    def __init__(self, objective: Objective, one_by_one: bool) -> None:
        """With `one_by_one`, each answer is handed over before the next evaluation starts."""
        self._objective = objective
        self.takes_rounds = objective.vectorized or not one_by_one
        self.free, self.busy = 1, False

    def submit(self, batch: Batch) -> None:
        self.batch, self.free, self.busy = batch, 0, True

    def take(self) -> tuple[Batch, Evaluated]:
        self.free, self.busy = 1, False
        return self.batch, self._objective.evaluate(self.batch.points, self.batch.numbers)


@dataclass
class Usage:
    """How well the workers were used, from the first evaluation to the last."""

    workers: int = 1
    evaluations: int = 0
    busy_seconds: float = 0.0
    seconds: float = 0.0

    @property
    def busy(self) -> float | None:
        """The share of the workers' time that went on evaluations."""
        if self.workers == 1 or not self.seconds:
            return None
        return min(self.busy_seconds / (self.workers * self.seconds), 1.0)
