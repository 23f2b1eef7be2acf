"""A batch, dealt out to workers."""

import math
import time
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np

from direct_cli.problem.objective import Evaluated, Objective
from direct_cli.run.executors.workers import Reply, Workers
from direct_cli.run.loop import Finished
from direct_cli.run.session import Batch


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
    outputs, reasons, details = objective.evaluate(np.array(points), np.array(numbers))
    return outputs.tolist(), dict(reasons), dict(details)


class Spread:
    def __init__(self, workers: Workers, objective: Objective, outputs: int, usage: Usage) -> None:
        self._workers = workers
        self._vectorized = objective.vectorized
        self._timeout = objective.timeout if objective.in_process else None
        self._outputs = outputs
        self._usage = usage
        self._began = time.monotonic()

    def evaluate(self, batch: Batch, deadline: float) -> Generator[Finished, None, None]:
        """After a fault or the deadline, what is under way still finishes and is handed over."""
        size, count, numbers = self._workers.size, len(batch.numbers), batch.numbers.tolist()
        queue = deque(_parts(range(count), size if self._vectorized else count))
        running: dict[int, range] = {}
        fault = None
        while queue or running:
            while queue and len(running) < size:
                rows = queue.popleft()
                running[rows.start] = rows
                task = batch.points[rows.start : rows.stop].tolist(), numbers[rows.start : rows.stop]
                self._workers.submit(rows.start, task, self._timeout and self._timeout * len(rows))
            answered = []
            for ticket, reply in sorted(self._workers.wait(), key=itemgetter(0)):
                self._account(size, len(rows := running.pop(ticket)), reply.seconds)
                if reply.error:
                    fault = fault or reply.error
                elif reply.lost and len(rows) > 1:
                    queue.extend(_parts(rows, len(rows)))  # only the points that fail alone have failed
                else:
                    answered.append((rows, reply))
            if answered:
                yield self._joined(batch, answered)
            if fault or time.monotonic() >= deadline:
                queue.clear()
        if fault:
            from direct_cli.run.executors.tasks import with_cause

            raise with_cause(fault)

    def _joined(self, batch: Batch, answered: list[tuple[range, Reply]]) -> Finished:
        rows, outputs, reasons, details = list[int](), list[list[float]](), dict[int, str](), dict[int, str]()
        for part, reply in answered:
            values, *texts = ([[math.nan] * self._outputs], {0: reply.lost}, {}) if reply.lost else reply.value
            for joined, by_row in zip((reasons, details), texts, strict=True):
                joined.update({len(rows) + row: text for row, text in by_row.items()})
            rows += part
            outputs += values
        return Finished(batch.numbers[rows], Evaluated(np.array(outputs), reasons, details))

    def _account(self, size: int, evaluations: int, seconds: float) -> None:
        usage = self._usage
        usage.workers = max(usage.workers, size)
        usage.evaluations += evaluations
        usage.busy_seconds += seconds
        usage.seconds = time.monotonic() - self._began


def _parts(rows: range, count: int) -> list[range]:
    count = min(count, len(rows))
    return [rows[part * len(rows) // count : (part + 1) * len(rows) // count] for part in range(count)]
