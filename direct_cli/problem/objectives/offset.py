"""A constant added to any objective."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.problem.objectives.base import Evaluated, Objective


class Offset(Objective):
    def __init__(self, inner: Objective, offset: float) -> None:
        self._inner = inner
        self._offset = offset
        self.vectorized, self.costly, self.timeout = inner.vectorized, inner.costly, inner.timeout
        self.in_process, self.isolated, self.retries = inner.in_process, inner.isolated, inner.retries
        self.crash_hint = inner.crash_hint

    def evaluate(self, points: Floats, numbers: Ints) -> Evaluated:
        return self._shifted(self._inner.evaluate(points, numbers))

    def trace(self, point: Floats) -> Evaluated:
        return self._shifted(self._inner.trace(point))

    def _shifted(self, evaluated: Evaluated) -> Evaluated:
        outputs = evaluated.outputs.copy()
        with np.errstate(over="ignore"):
            outputs[:, 0] += self._offset
        return evaluated._replace(outputs=outputs)

    def describe(self) -> dict[str, str]:
        return {**self._inner.describe(), "offset": repr(self._offset)}

    def files(self) -> list[Path]:
        return self._inner.files()

    def prepare(self, folder: Path, seed: int) -> None:
        self._inner.prepare(folder, seed)

    def inputs(self) -> Collection[str]:
        return self._inner.inputs()

    def advice(self, shortened: bool) -> list[str]:
        return self._inner.advice(shortened)

    def keep_folders(self) -> None:
        self._inner.keep_folders()

    def hold_folders(self) -> None:
        self._inner.hold_folders()

    def settle(self, number: int, best: Path | None = None) -> bool:
        return self._inner.settle(number, best)

    def release_folders(self) -> None:
        self._inner.release_folders()

    def pack(self) -> None:
        self._inner.pack()
