"""What every kind of objective has in common, and the constant that can be added to any of them."""

import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from direct_cli.arrays import Floats, Ints

if TYPE_CHECKING:
    from direct_cli.problem.objectives.program.folders import Folders

WORKER_VARIABLE = "DIRECT_WORKER"
_this_thread = threading.local()


def set_worker(number: int) -> None:
    """Give this thread its worker's number, which programs and plugins see. No two at once may share one."""
    if getattr(_this_thread, "worker", None) != number:
        _this_thread.worker = number
        os.environ[WORKER_VARIABLE] = str(number)


def worker_number() -> int:
    return getattr(_this_thread, "worker", 1)


class Accident(str):
    """The reason for a failure that the objective did not choose, so that another try may succeed.

    That is an exit status, a crash, a time-out, unreadable output, or an exception under `on_error`.
    """


class Evaluated(NamedTuple):
    """The answers for m points."""

    outputs: Floats  # (m, outputs), in the user's sign. A row with any NaN or infinity is a failed point
    reasons: Mapping[int, str] = {}  # by row, one line on why it failed, where that is known
    details: Mapping[int, str] = {}  # by row, an account of a failure or the lines that gave the values
    units: Mapping[int, Mapping[int, str]] = {}  # by row and output, what a program printed after the value

    @property
    def accidents(self) -> list[int]:
        """The rows whose failure the objective did not choose."""
        return [row for row, reason in self.reasons.items() if isinstance(reason, Accident)]

    @classmethod
    def failure(cls, outputs: int, reason: str) -> "Evaluated":
        """One failed point."""
        return cls(np.full((1, outputs), np.nan), {0: reason})


class Definition(NamedTuple):
    """What decides an objective's values. A resumed run checks that none of it has changed."""

    keys: Mapping[str, str]  # those of [objective], as written, with its kind first
    files: Mapping[str, Path] = {}  # the user's own, each under its role in `watched_files.py`
    inputs: Collection[str] = ()  # the names that it reads, among them the data and the derived values that it sees
    is_partial: bool = False  # the objective was not loaded, so it may have more files and inputs


class Objective(ABC):
    """Computes outputs at points. It survives cloudpickle, and loads what it needs on first use."""

    definition: Definition
    #: Takes whole batches at once. Otherwise a run hands it one point at a time, to store each at once.
    vectorized: bool = False
    #: The user's own code, whose evaluations are worth keeping: a plugin, a library or a program.
    costly: bool = True
    #: Runs the user's code inside our process, so only a worker process can time it out or survive its crash.
    in_process: bool = True
    #: Runs in a worker process even in a serial run.
    isolated: bool = False
    #: Seconds for one evaluation. The executor enforces it if `in_process`, else the objective does.
    timeout: float | None = None
    #: Further tries after an accident. The executor makes them for a worker that it lost, and the objective otherwise.
    retries: int = 0
    #: What the executor adds to the reason when the objective ends its worker process.
    crash_hint: str = ""
    #: The folders in which a program runs. No other kind of objective has any.
    folders: "Folders | None" = None

    @abstractmethod
    def evaluate(self, points: Floats, numbers: Ints) -> Evaluated:
        """Evaluate (m, all variables) points, leaving the array unchanged; `numbers` count from 1.

        A fault that must stop the run is an ObjectiveError.
        """

    def prepare(self, folder: Path, seed: int) -> None:  # noqa: B027
        """Get ready for a run, before any pickling. It may make `folder` and work in it."""

    def advice(self, shortened: bool) -> list[str]:
        """What `direct check` should remark on. `shortened` says that the method proposes numbers of 12 digits."""
        return []

    def pack(self) -> None:  # noqa: B027
        """Take its files into the pickle, for workers that may not see them."""

    def trace(self, point: Floats) -> Evaluated:
        """Evaluate one point, with all that happened in `details`."""
        return self.evaluate(point[None], np.array([1]))


class Offset(Objective):
    """Shifts the first output. Every other property and method of an Objective is the inner one's."""

    def __init__(self, inner: Objective, offset: float) -> None:
        self._inner = inner
        self._offset = offset
        self.definition = inner.definition._replace(keys={**inner.definition.keys, "offset": repr(offset)})
        for name in vars(Objective):
            if not name.startswith("_") and name not in vars(Offset):
                setattr(self, name, getattr(inner, name))

    def evaluate(self, points: Floats, numbers: Ints) -> Evaluated:
        return self._shifted(self._inner.evaluate(points, numbers))

    def trace(self, point: Floats) -> Evaluated:
        return self._shifted(self._inner.trace(point))

    def _shifted(self, evaluated: Evaluated) -> Evaluated:
        outputs = evaluated.outputs.copy()
        with np.errstate(over="ignore"):
            outputs[:, 0] += self._offset
        return evaluated._replace(outputs=outputs)
