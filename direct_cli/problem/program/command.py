"""Runs the user's program once for each point."""

import math
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.errors import Infeasible, RunError
from direct_cli.problem.objective import Evaluated, Objective
from direct_cli.problem.program.folders import Folders, remove
from direct_cli.problem.program.launch import Ended, launch, text_of
from direct_cli.problem.program.placeholders import as_text, fill
from direct_cli.problem.program.protocols import Exchange
from direct_cli.problem.variables import Variables

SHOWN_LINES = 12


class Template(NamedTuple):
    text: str  # decoded so that any bytes survive
    target: str


class _Attempt(NamedTuple):
    values: list[float]
    reason: str | None
    account: str


@dataclass
class Command(Objective):
    arguments: Sequence[str]
    variables: Variables
    outputs: int
    constants: Mapping[str, str]  # the placeholders that are the same for every point
    templates: Sequence[Template]
    exchange: Exchange
    folders: Folders
    written: dict[str, str]
    sources: list[Path]
    timeout: float | None = None
    in_process = False

    def describe(self) -> dict[str, str]:
        return self.written

    def files(self) -> list[Path]:
        return self.sources

    def prepare(self, folder: Path, seed: int) -> None:
        self.folders.parent = folder.absolute()

    def evaluate(self, points: Floats, numbers: Ints) -> Evaluated:
        attempts = [self._attempt(x, number, False) for x, number in zip(points, numbers.tolist(), strict=True)]
        return _gathered(attempts)

    def trace(self, point: Floats) -> Evaluated:
        return _gathered([self._attempt(point, 1, True)])

    def _attempt(self, point: Floats, number: int, traced: bool) -> _Attempt:
        try:
            folder = self.folders.make(number)
            try:
                arguments = self._send(point, number, folder)
                ended = launch(arguments, folder, number, self.timeout)
            except BaseException:
                remove(folder)
                raise
            values, reason = self._receive(ended, folder)
            account = self._account(arguments, ended, folder, traced) if reason or traced else ""
            logs = {"stdout.log": ended.stdout, "stderr.log": ended.stderr}
            kept = self.folders.finish(folder, number, reason is not None, logs)
        except OSError as error:
            raise RunError(f"the folder of evaluation {number} cannot be written: {error}") from None
        return _Attempt(values, reason, f"{account}\nfolder: {kept}" if account and kept else account)

    def _send(self, point: Floats, number: int, folder: Path) -> list[str]:
        named = dict(zip(self.variables.names, map(as_text, self.variables.typed(point)), strict=True))
        values = {"evaluation": str(number), **self.constants, **named}
        for text, target in self.templates:
            (folder / target).parent.mkdir(parents=True, exist_ok=True)
            (folder / target).write_bytes(fill(text, values).encode("utf-8", "surrogateescape"))
        return [fill(argument, values) for argument in self.arguments] + self.exchange.send(named, number, folder)

    def _receive(self, ended: Ended, folder: Path) -> tuple[list[float], str | None]:
        try:
            if ended.failure:
                raise Infeasible(ended.failure)
            result = self.exchange.result
            values = self.exchange.read(ended.stdout if result is None else _read(folder, result))
        except Infeasible as reason:
            return [math.nan] * self.outputs, str(reason)
        return values, None if all(map(math.isfinite, values)) else "the output is not finite"

    def _account(self, arguments: list[str], ended: Ended, folder: Path, traced: bool) -> str:
        texts = {"stdout": ended.stdout, "stderr": ended.stderr}
        if traced:
            texts.update(
                {file.name: _read(folder, file.name) for file in sorted(folder.iterdir()) if self._is_shown(file)}
            )
        lines = [f"command: {shlex.join(arguments)}", f"status: {ended.failure or 'exit status 0'}"]
        for name, text in texts.items():
            if tail := text[-100 * SHOWN_LINES :].rstrip().splitlines()[-SHOWN_LINES:]:
                is_whole = len(tail) == text.rstrip().count("\n") + 1
                lines += [f"{name}:" if is_whole else f"end of {name}:", *(f"  {line}" for line in tail)]
        return "\n".join(lines)

    def _is_shown(self, file: Path) -> bool:
        return file.is_file() and all(file.name != copy.name for copy in self.folders.copies)


def _read(folder: Path, name: str) -> str:
    try:
        with open(folder / name, "rb") as file:
            return text_of(file)
    except OSError:
        raise Infeasible(f"the program wrote no {name}") from None


def _gathered(attempts: list[_Attempt]) -> Evaluated:
    return Evaluated(
        np.array([attempt.values for attempt in attempts]),
        {row: attempt.reason for row, attempt in enumerate(attempts) if attempt.reason},
        {row: attempt.account for row, attempt in enumerate(attempts) if attempt.account},
    )
