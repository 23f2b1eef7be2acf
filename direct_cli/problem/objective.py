"""What every kind of objective has in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats, Ints


class Evaluated(NamedTuple):
    """The answers for m points."""

    outputs: Floats  # (m, outputs), in the user's sign. A row with any NaN or infinity is a failed point
    reasons: Mapping[int, str] = {}  # by row, one line on why it failed, where that is known
    details: Mapping[int, str] = {}  # by row, more to show once: a program's command, status and stderr

    @classmethod
    def failure(cls, outputs: int, reason: str) -> "Evaluated":
        """One failed point."""
        return cls(np.full((1, outputs), np.nan), {0: reason})


class Objective(ABC):
    """Computes outputs at points. It survives cloudpickle, and loads what it needs on first use."""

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

    @abstractmethod
    def evaluate(self, points: Floats, numbers: Ints) -> Evaluated:
        """Evaluate (m, all variables) points, leaving the array unchanged; `numbers` count from 1.

        A fault that must stop the run is an ObjectiveError.
        """

    @abstractmethod
    def describe(self) -> dict[str, str]:
        """The keys of `[objective]` that decide its values, as written, with its kind first."""

    def files(self) -> list[Path]:
        """The user's files that define it. A resumed run checks that they have not changed."""
        return []

    def prepare(self, folder: Path, seed: int) -> None:  # noqa: B027
        """Called before a run, ahead of any pickling, with a folder that it may make and work in."""

    def pack(self) -> None:  # noqa: B027
        """Called before it is sent to workers that may not see our files."""

    def trace(self, point: Floats) -> Evaluated:
        """Evaluate one point, with all that happened in `details`."""
        return self.evaluate(point[None], np.array([1]))
