"""Where evaluations run: in this process, in local workers, or on a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

from direct_cli.problem.objective import Objective
from direct_cli.run.executors.serial import serial_evaluator
from direct_cli.run.loop import Evaluator
from direct_cli.settings import Settings


@contextmanager
def open_evaluator(
    objective: Objective, settings: Settings, outputs: int, one_by_one: bool
) -> Iterator[Evaluator]:
    yield serial_evaluator(objective, one_by_one)
