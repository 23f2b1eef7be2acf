"""What every kind of objective has in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from direct_cli.arrays import Floats, Ints


class Evaluated(NamedTuple):
    """The answers for m points."""

    outputs: Floats  # (m, outputs), in the user's sign. A row with any NaN or infinity is a failed point
    reasons: Mapping[int, str] = {}  # by row, one line on why it failed, where that is known
    details: Mapping[int, str] = {}  # by row, more to show once: a program's command, status and stderr


class Objective(ABC):
    """Computes outputs at points. It survives cloudpickle, and loads what it needs on first use."""

    #: Takes whole batches at once. Otherwise a run hands it one point at a time, to store each at once.
    vectorized: bool = False
    #: The user's own code, whose evaluations are worth keeping: a plugin, a library or a program.
    costly: bool = True
    #: Runs the user's code inside our process, so only a worker process can time it out or survive its crash.
    in_process: bool = True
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

    def prepare(self, out: Path, stem: str, seed: int) -> None:  # noqa: B027
        """Called once before a run, ahead of any pickling, with the output folder, file stem and seed."""
