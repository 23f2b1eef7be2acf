"""Runs the user's program once for each point."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from direct_cli import processes
from direct_cli.arrays import Floats, Ints
from direct_cli.errors import Infeasible, RunError
from direct_cli.problem.objectives.base import (
    WORKER_VARIABLE,
    Accident,
    Definition,
    Evaluated,
    Objective,
    worker_number,
)
from direct_cli.problem.objectives.program.command_line import Invocation
from direct_cli.problem.objectives.program.folders import EvaluationFolder, Folders, need_room, seems_full
from direct_cli.problem.objectives.program.inputs import Inputs
from direct_cli.problem.objectives.program.launch import Launcher, LaunchResult
from direct_cli.problem.objectives.program.readings import ProgramOutput, Reading, ReadResult, one_line
from direct_cli.problem.objectives.program.stale_files import copies_among
from direct_cli.problem.objectives.program.transcript import SHOWN_FILES, account_of, describe_inputs, sources_of


class _Attempt(NamedTuple):
    values: list[float]
    reason: str | None = None  # why it failed
    account: str = ""  # for `Evaluated.details`
    units: Mapping[int, str] = {}  # by output


@dataclass
class Command(Objective):
    program_inputs: Inputs
    launcher: Launcher
    readings: Sequence[Reading]
    fail_on: "re.Pattern[str] | None"
    folders: Folders = field()  # so that the base class's None is not taken for a default
    outputs: Sequence[str]
    definition: Definition
    advise: Callable[[bool], list[str]]
    timeout: float | None = None
    retries: int = 0
    in_process = False

    def advice(self, shortened: bool) -> list[str]:
        return self.advise(shortened)

    def prepare(self, folder: Path, seed: int) -> None:
        self.folders.parent = folder.absolute()

    def evaluate(self, points: Floats, numbers: Ints) -> Evaluated:
        return _gathered([self._evaluate(x, number, False) for x, number in zip(points, numbers.tolist(), strict=True)])

    def trace(self, point: Floats) -> Evaluated:
        return _gathered([self._evaluate(point, 1, True)])

    def _evaluate(self, point: Floats, number: int, traced: bool) -> _Attempt:
        """Evaluate one point in a fresh folder, with retries. If `traced`, the account tells all that happened."""
        tries_left = self.retries
        while True:
            folder = None
            try:
                folder = self.folders.make(number)
                attempt = self._attempt(point, number, folder, traced)
            except BaseException as error:
                if folder:
                    folder.remove()
                if isinstance(error, OSError):
                    raise RunError(f"the folder of evaluation {number} cannot be written: {error}") from None
                raise
            if not (tries_left and isinstance(attempt.reason, Accident)):
                break
            tries_left -= 1
            folder.remove()
        kept = self.folders.finish(folder, number, attempt.reason is not None)
        names_folder = kept and attempt.reason and not traced
        return attempt._replace(account=f"{attempt.account}\nfolder: {kept}".lstrip()) if names_folder else attempt

    def _attempt(self, point: Floats, number: int, folder: EvaluationFolder, traced: bool) -> _Attempt:
        copied_in = copies_among(self._files_read, folder) if self.folders.copies or self.folders.links else {}
        try:
            steps = self.program_inputs.write(point, number, folder.path)
        except Infeasible as reason:
            return _Attempt([math.nan] * len(self.outputs), str(reason))
        inputs, input_files = list[str](), list[str]()
        if traced:
            before, copied = ProgramOutput(folder), {path.name for path in (*self.folders.copies, *self.folders.links)}
            inputs = describe_inputs(self.program_inputs.filled_lines(folder.path), before, copied)
            input_files = before.files()
        own = {"DIRECT_EVALUATION": str(number), WORKER_VARIABLE: str(worker_number()), "PWD": folder.path}
        launched = self.launcher.run(steps, folder, own, self.program_inputs.located)
        redirected = [file for step in steps for file in step.files_written()]
        output = ProgramOutput(folder, launched.status < 0, redirected, copied_in)
        reads, failure = self._read(launched, output, traced)
        # On a full disk a program can fail at any point, or lose the last digits of its answer unawares.
        if isinstance(failure, Accident) or seems_full(self.folders.parent):
            need_room(self.folders.parent)
        values = [value for read in reads for found in read.found for value in found.values]
        if failure:
            values = [math.nan] * len(self.outputs)
        elif not all(map(math.isfinite, values)):
            failure = self._not_finite(values, reads)
        if traced:
            lines = [*inputs, *self._whole_account(steps, launched, output, reads, input_files)]
            return _Attempt(values, failure, "\n".join(lines))
        if failure:
            return _Attempt(values, failure, "\n".join(account_of(steps, _status(launched), output)))
        return _Attempt(values, None, _unchecked_lines(reads, output), _units(reads))

    def _read(self, launched: LaunchResult, output: ProgramOutput, traced: bool) -> tuple[list[ReadResult], str | None]:
        """What was read, and why the point has failed, if it has."""
        if failure := self._failure_line(output) or launched.failure:
            return [], Accident(failure)
        reads = []
        try:
            for reading in self.readings:
                reads.append(reading.read(output))
                if reads[-1].failure and not traced:
                    break
        except Infeasible as reason:
            return [], str(reason)
        failure = next((read.failure for read in reads if read.failure), None)
        if failure and launched.status:
            processes.await_own_signal(launched.status)
            failure = f"{failure} ({_status(launched)})"
        return reads, failure and Accident(failure)

    def _not_finite(self, values: list[float], reads: list[ReadResult]) -> str:
        column = next(column for column, value in enumerate(values) if not math.isfinite(value))
        found = [found for read in reads for found in read.found for _ in found.values][column]
        line = one_line(found.window.line_at(found.position), 100)
        where = f"in the line {line!r}" if len(found.values) == 1 else f"in or below the line {line!r}"
        name = "" if list(self.outputs) == ["f"] else f" {self.outputs[column]}"
        return f"the output{name} is not finite, {where}"

    def _whole_account(
        self,
        steps: list[Invocation],
        launched: LaunchResult,
        output: ProgramOutput,
        reads: list[ReadResult],
        input_files: list[str],
    ) -> list[str]:
        """The lines for `direct check`: the command, its status, its files, and where each value was read."""
        files = [name for name in output.files() if name not in (*input_files, *output.streams)]
        is_read = bool(reads) and not any(read.failure for read in reads)
        shown = [name for name in files if name in self._files_read] if is_read else files[:SHOWN_FILES]
        lines = account_of(steps, _status(launched), output, shown)
        if others := [name for name in files if name not in shown]:
            lines.append(f"other files: {', '.join(others[:50])}")
        if launched.failure and "timed out" not in launched.failure and not self._failure_line(output):
            despite_status, failure = self._read(LaunchResult(None), output, True)
            if despite_status and not failure:
                lines.append("Every output can be read all the same. If this status does no harm, see `exit_codes`.")
        if is_read:
            lines += (f"complaint: {line}. If it spoils the values, see `fail_on`" for line in output.complaints())
        if reads:
            lines += ["outputs:", *(f"  {line}" for line in sources_of(reads, output, input_files))]
        return lines

    def _failure_line(self, output: ProgramOutput) -> str | None:
        return output.failure_line(self.fail_on, self._files_read) if self.fail_on else None

    @property
    def _files_read(self) -> list[str]:
        return [name for reading in self.readings for name in reading.files]


def _status(launched: LaunchResult) -> str:
    return launched.failure or processes.describe_exit(launched.status)


def _unchecked_lines(reads: list[ReadResult], output: ProgramOutput) -> str:
    """The lines that values were read from by their wording, and any complaint. A run watches these for an odd one."""
    loose = [read.found[0] for read in reads if read.reading.reader.may_read_messages][:5]
    lines = [one_line(found.window.line_at(found.position)) for found in loose]
    return " | ".join(dict.fromkeys([*output.complaints(), *lines]))


def _units(reads: list[ReadResult]) -> dict[int, str]:
    units, first = dict[int, str](), 0
    for found in (found for read in reads for found in read.found):
        units.update(enumerate(found.units, first))
        first += len(found.values)
    return units


def _gathered(attempts: list[_Attempt]) -> Evaluated:
    return Evaluated(
        np.array([attempt.values for attempt in attempts]),
        {row: attempt.reason for row, attempt in enumerate(attempts) if attempt.reason},
        {row: attempt.account for row, attempt in enumerate(attempts) if attempt.account},
        {row: attempt.units for row, attempt in enumerate(attempts) if attempt.units},
    )
