"""Evaluation in our own process."""

import time
from collections.abc import Generator

from direct_cli.problem.objective import Objective
from direct_cli.run.loop import Evaluator, Finished
from direct_cli.run.session import Batch


def serial_evaluator(objective: Objective, one_by_one: bool) -> Evaluator:
    def whole(batch: Batch, deadline: float) -> Generator[Finished, None, None]:
        yield Finished(batch.numbers, objective.evaluate(batch.points, batch.numbers))

    def singly(batch: Batch, deadline: float) -> Generator[Finished, None, None]:
        for row in range(len(batch.numbers)):
            yield from whole(batch.part(slice(row, row + 1)), deadline)
            if time.monotonic() >= deadline:
                return

    return singly if one_by_one and not objective.vectorized else whole
