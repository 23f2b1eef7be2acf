"""What every method is: something that proposes batches of points and is told their values."""

from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints


class Outcome(NamedTuple):
    """What became of a batch of m points. A point is feasible if it has a value and no violation."""

    values: Floats  # (m,), to be minimised; NaN where the point failed or was refused
    violations: "Floats | None" = None  # (m,), summed over the stated constraints; None if there are none
    excesses: "Floats | None" = None  # (m, constraints): met at ≤ 0, or near 0 for an equality; NaN if unknown
    outputs: "Floats | None" = None  # (m, outputs), raw, with NaN where unknown; only if the space has formulas

    def part(self, rows: "slice | Ints | Bools") -> "Outcome":
        return Outcome._make(None if column is None else column[rows] for column in self)

    @staticmethod
    def joined(outcomes: Sequence["Outcome"]) -> "Outcome":
        if len(outcomes) == 1:
            return outcomes[0]
        columns = zip(*outcomes, strict=True)
        return Outcome._make(None if parts[0] is None else np.concatenate(parts) for parts in columns)


T = TypeVar("T")
Sent = TypeVar("Sent")

# Yields (m, n) arrays of points in search units with m ≥ 1, is sent the Outcome of each, and returns a T.
Rounds: TypeAlias = Generator[Floats, Outcome, T]


def relay(
    rounds: Rounds[T], answer: Callable[[Floats], Generator[Floats, Sent, Outcome]]
) -> Generator[Floats, Sent, T]:
    """Run `rounds`, with each of its batches evaluated by `answer`, which may itself take several rounds."""
    try:
        points = next(rounds)
        while True:
            points = rounds.send((yield from answer(points)))
    except StopIteration as end:
        return end.value


class BoxSize(NamedTuple):
    """The size of a box in the unit cube."""

    volume: float
    measure: float
    diameter: float


class Snapshot(NamedTuple):
    """All boxes of a partition, for pictures. Corners are in search units."""

    lower: Floats
    upper: Floats
    measures: Floats
    values: Floats  # as ranked, so a failed box has its stand-in value
    selected: Bools  # what is being divided, or what the next iteration would divide


class Method(Protocol):
    """A deterministic search. It never calls the objective and never reads the budget."""

    def iterate(self) -> Rounds[bool]:
        """One iteration. Returns False, having proposed nothing, when nothing is left to search."""

    def best_box(self) -> BoxSize | None:
        """The box with the best centre, for the stop rules on size."""

    def snapshot(self) -> Snapshot:
        """The current partition. Looking does not change the search."""


@runtime_checkable
class Learner(Method, Protocol):
    """A method that steers by any evaluated points, and can propose points while others are pending.

    A run drives it either by `iterate` or by `propose` and `learn`. Known points may come first in both cases.
    """

    def learn(self, points: Floats, outcome: Outcome) -> None:
        """Take evaluated points in search units, in any order, whether or not they were proposed.

        A point may repeat an earlier one, lie outside the bounds or between the values of a discrete variable, or
        lack some outputs. Such a point informs the models, but is never taken for the best one.
        """

    def expect(self, points: Floats) -> None:
        """Take points in search units that are pending, though this instance did not propose them."""

    def noise(self) -> float:
        """The standard deviation of the value near the best point; 0 while that is unknown."""

    def propose(self, count: int) -> Floats:
        """Up to `count` new points in search units, with the pending ones in mind. Each is pending until it is learnt.

        There are fewer only when a small discrete space is used up. No point, with none pending, ends the search.
        """
