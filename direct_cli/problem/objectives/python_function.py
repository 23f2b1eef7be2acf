"""A Python function as an objective: that of a plugin, or the one given to `minimize`."""

import importlib
import math
import select
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.errors import DISK_FULL, Infeasible, ObjectiveError, RunError
from direct_cli.problem.objectives.base import Accident, Definition, Evaluated, Objective
from direct_cli.problem.objectives.return_values import read_answer, read_answers
from direct_cli.problem.variables.collection import Variables

# A traceback leaves out its first frames if their files begin like this.
_NOT_THE_USERS = (str(Path(__file__).parents[2]), str(Path(importlib.__file__).parent), "<frozen")
_FROM_PYTHON = Definition({"function": ""})  # a run of `minimize` is never stored, so nothing compares it


@dataclass(eq=False)
class PythonFunction(Objective):
    """Calls `function(x, *args, **data)`, where x is one point or, if `vectorized`, an array of them."""

    function: Callable[..., Any]
    variables: Variables
    outputs: Sequence[str]
    args: tuple[Any, ...] = ()
    data: Mapping[str, Any] = field(default_factory=dict)
    vectorized: bool = False
    on_error: str = "stop"  # or "infeasible", with which an exception only fails its point
    timeout: float | None = None
    retries: int = 0
    definition: Definition = _FROM_PYTHON

    def evaluate(self, points: Floats, numbers: Ints) -> Evaluated:
        call = self._all_at_once if self.vectorized else self._each_in_turn
        evaluated = call(points)
        for _ in range(self.retries):
            if not (rows := evaluated.accidents):
                break
            again = call(points[rows])
            evaluated.outputs[rows] = again.outputs
            reasons = {row: reason for row, reason in evaluated.reasons.items() if not isinstance(reason, Accident)}
            evaluated = Evaluated(evaluated.outputs, reasons | {rows[at]: why for at, why in again.reasons.items()})
        return evaluated

    def _each_in_turn(self, points: Floats) -> Evaluated:
        function, args, data, width = self.function, self.args, self.data, len(self.outputs)
        plain = not (args or data)
        values: list[float] = []
        reasons = {}
        for point in self.variables.for_python(points):
            try:
                answer = function(point) if plain else function(point, *args, **data)
            except (Exception, SystemExit) as error:
                row = len(values) // width
                reasons[row] = self._failure_reason(error, points[row : row + 1])
                values += [math.nan] * width
                continue
            except KeyboardInterrupt as stop:
                # The exception carries the answers so far, so that the run can store them.
                vars(stop)["evaluated"] = Evaluated(np.array(values).reshape(-1, width), reasons)
                raise
            if width == 1 and isinstance(answer, float):
                values.append(answer)
                continue
            try:
                values += read_answer(answer, self.outputs)
            except ObjectiveError as error:
                raise self._fault(points[[len(values) // width]], f": {error}") from None
        return Evaluated(np.array(values).reshape(-1, width), reasons)

    def _all_at_once(self, points: Floats) -> Evaluated:
        try:
            answers = self.function(self.variables.for_python(points), *self.args, **self.data)
        except (Exception, SystemExit) as error:
            reason = self._failure_reason(error, points)
            if len(points) == 1:
                return Evaluated.failure(len(self.outputs), reason)
            # Only the points that raise alone have failed, so the result does not depend on the batch.
            singles = [self._all_at_once(point[None]) for point in points]
            reasons = {row: single.reasons[0] for row, single in enumerate(singles) if single.reasons}
            return Evaluated(np.concatenate([single.outputs for single in singles]), reasons)
        try:
            return Evaluated(read_answers(answers, len(points), self.outputs))
        except ObjectiveError as error:
            raise self._fault(points, f": {error}") from None

    def _failure_reason(self, error: BaseException, points: Floats) -> str:
        """The reason to store for a point at which the function raised `error`. A fault that ends the run is raised."""
        if isinstance(error, Infeasible):
            return str(error) or "Infeasible"
        if self.on_error == "infeasible":
            _refuse_system_error(error)
            return Accident(f"{type(error).__name__}: {error}")
        raise self._fault(points, f":\n{users_traceback(error)}") from error

    def _fault(self, points: Floats, cause: str) -> ObjectiveError:
        first = self.variables.for_python(points[0]).tolist()
        point = ", ".join(f"{name} = {x!r}" for name, x in zip(self.variables.names, first, strict=True))
        where = f"at {point}" if len(points) == 1 else f"on {len(points)} points, the first at {point}"
        return ObjectiveError(f"the objective had a fault {where}{cause}")


def users_traceback(error: BaseException) -> str:
    """The traceback from where the user's code begins."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith(_NOT_THE_USERS):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


def _refuse_system_error(error: BaseException) -> None:
    """Raise RunError for an exception that any point would have met, such as that of a full disk."""
    if isinstance(error, OSError) and error.errno in DISK_FULL:
        raise RunError(f"the objective cannot write: {error}. Make room, and resume") from None
    if isinstance(error, BrokenPipeError) and _our_output_is_closed():
        raise RunError("the objective cannot print, because the pipe that takes our output is closed") from None
    # `tempfile` reports a full folder as one that it cannot find.
    if isinstance(error, FileNotFoundError) and "No usable temporary directory" in str(error):
        raise RunError(f"the objective cannot write: {error.strerror}") from None


def _our_output_is_closed() -> bool:
    if not hasattr(select, "poll"):
        return True
    poll = select.poll()
    for descriptor in (1, 2):
        poll.register(descriptor, 0)  # errors are reported unasked
    return bool(poll.poll(0))
