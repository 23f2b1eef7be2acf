"""Runs the user's program once for each point."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from direct_cli import processes
from direct_cli.arrays import Floats, Ints
from direct_cli.errors import Infeasible, RunError
from direct_cli.problem.objectives.base import WORKER_VARIABLE, Accident, Evaluated, Objective, worker_number
from direct_cli.problem.objectives.program.command_line import Invocation
from direct_cli.problem.objectives.program.folders import EvaluationFolder, Folders, need_room, seems_full
from direct_cli.problem.objectives.program.inputs import Inputs
from direct_cli.problem.objectives.program.launch import Ended, Launcher
from direct_cli.problem.objectives.program.readings import Read, Readings, Written
from direct_cli.problem.objectives.program.transcript import SHOWN_FILES, account_of, describe_inputs, sources_of
from direct_cli.text.readers.after import After
from direct_cli.text.readers.answers import Answer


class _Attempt(NamedTuple):
    values: list[float]
    reason: str | None = None
    account: str = ""


@dataclass
class Command(Objective):
    given: Inputs
    launcher: Launcher
    readings: Readings
    folders: Folders
    outputs: Sequence[str]
    written: dict[str, str]
    sources: list[Path]
    placeholders: Collection[str]
    advise: Callable[[bool], list[str]]
    timeout: float | None = None
    retries: int = 0
    in_process = False

    def describe(self) -> dict[str, str]:
        return self.written

    def files(self) -> list[Path]:
        return self.sources

    def inputs(self) -> Collection[str]:
        return self.placeholders

    def advice(self, shortened: bool) -> list[str]:
        return self.advise(shortened)

    def prepare(self, folder: Path, seed: int) -> None:
        self.folders.parent = folder.absolute()

    def keep_folders(self) -> None:
        self.folders.keep = "all"

    def hold_folders(self) -> None:
        self.folders.hold()

    def settle(self, number: int, best: Path | None = None) -> bool:
        return self.folders.settle(number, best)

    def release_folders(self) -> None:
        self.folders.release()

    def evaluate(self, points: Floats, numbers: Ints) -> Evaluated:
        return _gathered([self._evaluate(x, number, False) for x, number in zip(points, numbers.tolist(), strict=True)])

    def trace(self, point: Floats) -> Evaluated:
        return _gathered([self._evaluate(point, 1, True)])

    def _evaluate(self, point: Floats, number: int, traced: bool) -> _Attempt:
        tries_left = self.retries
        while True:
            place = None
            try:
                place = self.folders.make(number)
                attempt = self._attempt(point, number, place, traced)
            except BaseException as error:
                if place:
                    place.remove()
                if isinstance(error, OSError):
                    raise RunError(f"the folder of evaluation {number} cannot be written: {error}") from None
                raise
            if not (tries_left and isinstance(attempt.reason, Accident)):
                break
            tries_left -= 1
            place.remove()
        kept = self.folders.finish(place, number, attempt.reason is not None)
        is_told = kept and attempt.reason and not traced
        return attempt._replace(account=f"{attempt.account}\nfolder: {kept}".lstrip()) if is_told else attempt

    def _attempt(self, point: Floats, number: int, place: EvaluationFolder, traced: bool) -> _Attempt:
        try:
            steps = self.given.write(point, number, place.folder)
        except Infeasible as reason:
            return _Attempt([math.nan] * len(self.outputs), str(reason))
        inputs = describe_inputs(self.given.filled_lines(place.folder), Written(place), self._copied) if traced else []
        ours = Written(place).files() if traced else []
        own = {"DIRECT_EVALUATION": str(number), WORKER_VARIABLE: str(worker_number()), "PWD": place.folder}
        ended = self.launcher.run(steps, place, own, self.given.located)
        written = Written(place, ended.status < 0, [file for step in steps for file in step.files_written()])
        reads, failure = self._read(ended, written, traced)
        # On a full disk a program can fail at any point, or lose the last digits of its answer unawares.
        if isinstance(failure, Accident) or seems_full(self.folders.parent):
            need_room(self.folders.parent)
        values = [value for read in reads for found in read.found for value in found.values]
        if failure:
            values = [math.nan] * len(self.outputs)
        elif not all(map(math.isfinite, values)):
            name = next(name for name, value in zip(self.outputs, values, strict=True) if not math.isfinite(value))
            failure = f"the output {name} is not finite" if len(values) > 1 else "the output is not finite"
        if traced:
            lines = [*inputs, *self._whole_account(steps, ended, written, reads, ours)]
            return _Attempt(values, failure, "\n".join(lines))
        if failure:
            return _Attempt(values, failure, "\n".join(account_of(steps, _status(ended), written)))
        return _Attempt(values, None, _wording(reads, written))

    def _read(self, ended: Ended, written: Written, traced: bool) -> tuple[list[Read], str | None]:
        """What was read, and why the point has failed, if it has."""
        if failure := self.readings.alarm(written) or ended.failure:
            return [], Accident(failure)
        reads = []
        try:
            for read in self.readings.read(written):
                reads.append(read)
                if read.failure and not traced:
                    break
        except Infeasible as reason:
            return [], str(reason)
        failure = next((read.failure for read in reads if read.failure), None)
        if failure and ended.status:
            processes.await_own_signal(ended.status)
            failure = f"{failure} ({_status(ended)})"
        return reads, failure and Accident(failure)

    def _whole_account(
        self, steps: list[Invocation], ended: Ended, written: Written, reads: list[Read], ours: list[str]
    ) -> list[str]:
        files = [name for name in written.files() if name not in (*ours, *written.streams)]
        is_read = bool(reads) and not any(read.failure for read in reads)
        shown = [name for name in files if name in self.readings.files] if is_read else files[:SHOWN_FILES]
        lines = account_of(steps, _status(ended), written, shown)
        if others := [name for name in files if name not in shown]:
            lines.append(f"other files: {', '.join(others[:50])}")
        if ended.failure and "timed out" not in ended.failure and not self.readings.alarm(written):
            unheeded, failure = self._read(Ended(None), written, True)
            if unheeded and not failure:
                lines.append("Every output can be read all the same. If this status does no harm, see `exit_codes`.")
        if is_read:
            lines += (f"complaint: {line}. If it spoils the values, see `fail_on`" for line in written.complaints())
        if reads:
            lines += ["outputs:", *(f"  {line}" for line in sources_of(reads, written, ours))]
        return lines

    @property
    def _copied(self) -> set[str]:
        return {path.name for path in (*self.folders.copies, *self.folders.links)}


def _status(ended: Ended) -> str:
    return ended.failure or processes.describe_exit(ended.status)


def _wording(reads: list[Read], written: Written) -> str:
    """The lines of values that no pattern vouches for, and any complaint, so that an odd one can be noticed."""
    loose = [read.found[0] for read in reads if isinstance(read.reading.reader, Answer | After)][:5]
    lines = [" ".join(found.window.line_at(found.position).split())[:200] for found in loose]
    return " | ".join(dict.fromkeys([*written.complaints(), *lines]))


def _gathered(attempts: list[_Attempt]) -> Evaluated:
    return Evaluated(
        np.array([attempt.values for attempt in attempts]),
        {row: attempt.reason for row, attempt in enumerate(attempts) if attempt.reason},
        {row: attempt.account for row, attempt in enumerate(attempts) if attempt.account},
    )
