"""What the loop needs of the place where evaluations run."""

from typing import NamedTuple, Protocol

from direct_cli.problem.objectives.base import Evaluated
from direct_cli.run.rows import Batch


class Finished(NamedTuple):
    """Some points that were handed out, and their answers."""

    batch: Batch
    evaluated: Evaluated


class Pool(Protocol):
    @property
    def takes_rounds(self) -> bool:
        """Whether it would rather have a whole round than `free` points, as for a vectorised objective."""

    @property
    def free(self) -> int:
        """How many more evaluations it can start now."""

    @property
    def busy(self) -> bool:
        """Whether there is anything to `take`."""

    def submit(self, batch: Batch) -> None: ...

    def take(self) -> Finished:
        """Wait for one evaluation or more to end. A fault is raised once the others under way have been taken."""
