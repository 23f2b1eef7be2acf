"""What the loop needs of the place where evaluations run, and the two such places: our own process, and workers."""

import math
import time
from collections import deque
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from direct_cli.problem.objectives.base import Accident, Evaluated, Objective
from direct_cli.run.rows import Batch

if TYPE_CHECKING:
    from direct_cli.run.executors.workers import Reply, Workers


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


def evaluate_rows(objective: Objective, points: list[list[float]], numbers: list[int]) -> tuple[Any, ...]:
    """The work of a worker. Lists pickle many times as fast as small arrays do."""
    outputs, *by_row = objective.evaluate(np.array(points), np.array(numbers))
    return outputs.tolist(), *map(dict, by_row)


class _Task(NamedTuple):
    batch: Batch
    tries: int = 0  # earlier tries, each of which lost its worker


class Dispatcher:
    """A `Pool` that spreads points over workers, and tries again those whose worker was lost.

    After a fault nothing new starts, but what is under way still ends and is handed over.
    """

    def __init__(self, workers: "Workers", objective: Objective, outputs: int, usage: Usage) -> None:
        self.takes_rounds = objective.vectorized
        self._workers = workers
        self._timeout = objective.timeout if objective.in_process else None
        self._retries, self._crash_hint = objective.retries, objective.crash_hint
        self._outputs = outputs
        self._usage = usage
        self._began: float | None = None
        self._tickets = count()
        self._queue: deque[_Task] = deque()
        self._running: dict[int, _Task] = {}
        self._fault: Exception | None = None

    @property
    def free(self) -> int:
        return 0 if self._fault or self._queue else max(self._workers.size - len(self._running), 0)

    @property
    def busy(self) -> bool:
        return bool(self._running or self._queue or self._fault)

    def submit(self, batch: Batch) -> None:
        self._began = self._began or time.monotonic()
        self._queue.extend(map(_Task, _parts(batch, max(self.free, 1) if self.takes_rounds else batch.size)))
        self._start_queued()

    def take(self) -> tuple[Batch, Evaluated]:
        answered: list[tuple[Batch, Reply]] = []
        while not answered:
            self._start_queued()
            if self._fault and not self._running:
                raise self._fault
            for ticket, reply in self._workers.wait():
                batch, tries = self._running.pop(ticket)
                self._account(batch.size, reply.seconds)
                if reply.error:
                    self._fault = self._fault or reply.error_with_cause()
                elif reply.lost and batch.size > 1:  # only the points that fail alone have failed
                    self._queue.extend(map(_Task, _parts(batch, batch.size)))
                elif reply.lost and tries < self._retries:
                    self._queue.append(_Task(batch, tries + 1))
                else:
                    answered.append((batch, reply))
        return self._joined(sorted(answered, key=lambda each: each[0].numbers[0]))

    def _start_queued(self) -> None:
        while self._queue and not self._fault and len(self._running) < self._workers.size:
            ticket, task = next(self._tickets), self._queue.popleft()
            self._running[ticket] = task
            arguments = task.batch.points.tolist(), task.batch.numbers.tolist()
            self._workers.submit(ticket, arguments, self._timeout and self._timeout * task.batch.size)

    def _joined(self, answered: list[tuple[Batch, "Reply"]]) -> tuple[Batch, Evaluated]:
        outputs, by_rows = list[list[float]](), [dict[int, Any]() for _ in Evaluated._fields[1:]]
        for _, reply in answered:
            hint = self._crash_hint * ("crashed" in (reply.lost or ""))
            lost: tuple[Any, ...] = [[math.nan] * self._outputs], {0: Accident(f"{reply.lost}{hint}")}
            values, *texts = lost if reply.lost else reply.value
            for joined, by_row in zip(by_rows, texts, strict=False):
                joined.update({len(outputs) + row: text for row, text in by_row.items()})
            outputs += values
        batch = answered[0][0] if len(answered) == 1 else Batch.joined([batch for batch, _ in answered])
        return batch, Evaluated(np.array(outputs), *by_rows)

    def _account(self, evaluations: int, seconds: float) -> None:
        usage = self._usage
        usage.workers = max(usage.workers, self._workers.size)
        usage.evaluations += evaluations
        usage.busy_seconds += seconds
        usage.seconds = time.monotonic() - (self._began or 0.0)


def _parts(batch: Batch, count: int) -> list[Batch]:
    size, count = batch.size, min(count, batch.size)
    return [batch.part(slice(part * size // count, (part + 1) * size // count)) for part in range(count)]
