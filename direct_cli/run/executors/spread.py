"""A batch, dealt out to workers."""

import time
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from direct_cli.problem.objective import Evaluated, Objective
from direct_cli.run.executors.workers import Workers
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
        size = self._workers.size
        queue = deque(_parts(batch, size if self._vectorized else len(batch.numbers)))
        running: dict[int, Batch] = {}
        fault = None
        while queue or running:
            while queue and len(running) < size:
                part = queue.popleft()
                running[ticket := int(part.numbers[0])] = part
                self._workers.submit(ticket, part[:2], self._timeout and self._timeout * len(part.numbers))
            ticket, reply = self._workers.wait()
            part = running.pop(ticket)
            self._account(size, len(part.numbers), reply.seconds)
            if reply.error:
                fault = fault or reply.error
            elif reply.lost and len(part.numbers) > 1:
                queue.extend(_parts(part, len(part.numbers)))  # only the points that fail alone have failed
            else:
                yield Finished(
                    part.numbers, Evaluated.failure(self._outputs, reply.lost) if reply.lost else reply.value
                )
            if fault or time.monotonic() >= deadline:
                queue.clear()
        if fault:
            from direct_cli.run.executors.tasks import with_cause

            raise with_cause(fault)

    def _account(self, size: int, evaluations: int, seconds: float) -> None:
        usage = self._usage
        usage.workers = max(usage.workers, size)
        usage.evaluations += evaluations
        usage.busy_seconds += seconds
        usage.seconds = time.monotonic() - self._began


def _parts(batch: Batch, count: int) -> list[Batch]:
    count = min(count, len(batch.numbers))
    edges = (np.arange(count + 1) * len(batch.numbers) // count).tolist()
    return [batch.part(slice(edges[part], edges[part + 1])) for part in range(count)]
