"""The points that a run of format 1 had asked for. Its record does not list them, so they are worked out."""

import math
from dataclasses import replace

import numpy as np

from direct_cli.problem.model import Problem
from direct_cli.run.resume.replay import Replay, ReplayListener
from direct_cli.run.rows import Batch, Rows
from direct_cli.run.stepping import Pause, RoundStepper
from direct_cli.run.store.record import Record
from direct_cli.search.methods import METHODS
from direct_cli.settings import Settings


def asked_in_format_1(record: Record, rows: Rows, problem: Problem) -> Batch:
    """The points that waited. Empty where they are in doubt, since a value must never land on another point."""
    settings, rows = record.settings, rows.in_order()
    if record.result["stop"] is not None:
        return Batch.empty(problem)
    asked = (_replayed if METHODS[settings.method].as_in_format_1 else _first_round)(problem, settings, rows)
    return asked.part(asked.numbers <= settings.maxf) if settings.budget == "hard" else asked


def _replayed(problem: Problem, settings: Settings, rows: Rows) -> Batch:
    replay = Replay(problem, settings, 0, ReplayListener())
    if not (replay.catch_up(rows) and replay.is_done):
        return Batch.empty(problem)
    if replay.missing.size:
        return replay.missing
    # No row confirms the next round. A method that has changed may also differ from `max_boxes` on, if that is less.
    unchanged = METHODS[settings.method].as_in_format_1
    if unchanged < math.inf and rows.size >= min(unchanged * len(problem.variables.searched), settings.max_boxes or 0):
        return Batch.empty(problem)
    iteration = int(rows.iterations.max(initial=1))
    while isinstance(points := replay.stepper.step(replay.next_number), Pause):
        if points is Pause.EXHAUSTED or replay.stepper.point_filter.stop:
            return Batch.empty(problem)
        iteration += points is Pause.ITERATION
    return Batch.numbered(points, replay.next_number, iteration)


def _first_round(problem: Problem, settings: Settings, rows: Rows) -> Batch:
    """For a method that has changed since, only the first round is known: the start point, or else DIRECT's."""
    if settings.start is None:
        stepper = RoundStepper(problem, replace(settings, method="direct"))
        stepper.begin(Rows.empty(problem), Batch.empty(problem))
        points = stepper.step(1)
    else:
        points = np.array([settings.start])
    if isinstance(points, Pause) or rows.numbers.max(initial=0) > len(points):
        return Batch.empty(problem)
    if not np.allclose(points[rows.numbers - 1], rows.points, 1e-12, 1e-14 * np.abs(points).max()):
        return Batch.empty(problem)
    return Batch.numbered(points, 1, 1).without(rows.numbers)
