"""What a stored run holds, under today's problem."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from direct_cli.arrays import Ints
from direct_cli.problem.judge import Judge
from direct_cli.problem.model import Problem
from direct_cli.run.rows import KNOWN, Batch, Checkpoint, Rows, Start
from direct_cli.run.store.history import History
from direct_cli.run.store.record import Record
from direct_cli.run.store.versions import Check, Versions
from direct_cli.settings import Settings

Note = Callable[[str], None]


@dataclass(frozen=True, eq=False)
class StoredRun:
    """It is immutable: each `with_` method returns a changed copy. A `Store` writes the last copy to the files."""

    problem: Problem
    settings: Settings
    description: dict[str, Any]  # the problem, for the record
    history: History
    waiting: Batch  # also those that today's problem would not ask for: their values may still be told
    versions: Versions
    start: Start = field(default_factory=Start)
    record: Record | None = None
    is_fresh: bool = True  # there is no stored run, or it is not to be resumed
    must_write: bool = True  # the history is not in its file as it is here
    torn: bytes = b""  # the file's last line, if a kill cut it short
    is_replayable: bool = False  # nothing shows that the method will ask for other points than the rows have
    asked_earlier: tuple[int, ...] = ()  # those of `waiting` that were given out before the objective changed
    doubted_files: tuple[str, ...] = ()  # those that the objective mentions, and that have changed
    same_objective: bool = False  # the user has said so, and no change has needed that word yet

    @property
    def rows(self) -> Rows:
        return self.history.rows

    @property
    def check(self) -> Check | None:
        return self.versions.check

    @property
    def evaluations(self) -> int:
        return int(np.count_nonzero(self.rows.numbers != KNOWN))

    @property
    def next_number(self) -> int:
        return Checkpoint(self.rows, self.waiting, self.start).highest + 1

    @property
    def last_iteration(self) -> int:
        return int(max(self.rows.iterations.max(initial=1), self.waiting.iterations.max(initial=1)))

    def checkpoint(self) -> Checkpoint:
        waiting = self.waiting.without(np.array(self.asked_earlier, np.int64))
        return Checkpoint(self.rows, self._evaluable(waiting), self.start)

    def with_warm_start(self, used_up_to: int = 0) -> "StoredRun":
        """The method knows all these rows, and those that wait, from its first step.

        New points get numbers above `used_up_to` too, as one that was given out must never mean another point.
        """
        return replace(self, start=self.start._replace(evaluation=max(self.next_number - 1, used_up_to)))

    def with_change_noted(self) -> "StoredRun":
        """`patience` and `max_failures` count afresh from here."""
        return replace(self, start=self.start._replace(changed=self.evaluations))

    def with_rows(self, rows: Rows, versions: "Ints | None" = None) -> "StoredRun":
        """New rows, which replace any of the same evaluations. Unless `versions` are given, they are today's."""
        if not rows.size:
            return self
        rest = self._without(rows.numbers[rows.numbers != KNOWN])
        history = History.joined(
            [rest.history, History.of(rows, self.versions.today if versions is None else versions)]
        )
        history = history.under(self.versions)
        return replace(rest, history=history, must_write=True, waiting=self.waiting.without(rows.numbers))

    def with_versions(self, versions: Versions) -> "StoredRun":
        history = self.history.under(versions)
        is_same = len(versions) == len(self.versions) and np.array_equal(history.rows.is_hint, self.rows.is_hint)
        run = replace(self, history=history, versions=versions)
        return run if is_same else replace(run, must_write=True)

    def with_check(self, check: Check | None) -> "StoredRun":
        return self.with_versions(replace(self.versions, check=check))

    def with_point_waiting(self, row: int) -> "StoredRun":
        """The point of a stored row waits to be evaluated again, under a new number."""
        again = Batch.numbered(self.rows.points[[row]], self.next_number, self.last_iteration)
        return replace(self, waiting=Batch.joined([self.waiting, again]))

    def without_answered_waiting(self) -> "StoredRun":
        """A point may have come to wait twice, under two versions. It is paid for once."""
        if len(self.versions) == 1 or not self.waiting.size:
            return self
        seen = {point.tobytes() for point in self.rows.points[~self.rows.is_hint & self.rows.answered]}
        firsts = {point.tobytes(): row for row, point in reversed(list(enumerate(self.waiting.points)))}
        kept = np.array(sorted(row for point, row in firsts.items() if point not in seen), np.int64)
        return (
            self if len(kept) == self.waiting.size else replace(self.with_warm_start(), waiting=self.waiting.part(kept))
        )

    def with_failures_waiting(self, numbers: Ints) -> "StoredRun":
        """Those of these evaluations that have failed lose their rows, and wait to be made again."""
        failed = ~self.rows.answered & (self.rows.numbers != KNOWN)
        again = self._evaluable(self.rows.batch.part(failed & np.isin(self.rows.numbers, numbers)))
        rest = self._without(again.numbers)
        return replace(rest, waiting=Batch.joined([self.waiting, again]).without(rest.rows.numbers))

    def _without(self, numbers: Ints) -> "StoredRun":
        if not (dropped := np.isin(self.rows.numbers, numbers)).any():
            return self
        return replace(self, history=self.history.part(~dropped), must_write=True, is_replayable=False)

    def _evaluable(self, batch: Batch) -> Batch:
        return batch.part(Judge(self.problem, self.settings).may_evaluate(batch.points))


def remarks_on(problem: Problem, rows: Rows, what: str) -> list[str]:
    """A sentence for each kind of row that cannot be the result. `what` names such rows, as in `known rows`."""
    variables = problem.variables
    refused = ~variables.admitted(rows.points)
    is_fixed = np.array([variable.fixed for variable in variables])
    inside = (rows.points >= [v.lower for v in variables]) & (rows.points <= [v.upper for v in variables])
    some = np.isfinite(rows.outputs).any(axis=1)
    kinds = {
        "outside the bounds": (refused & ~is_fixed & ~inside & ~np.isnan(rows.points)).any(axis=1),
        "off a step, or not among the choices": (refused & ~is_fixed & (inside | np.isnan(rows.points))).any(axis=1),
        "at another value of a fixed variable": (refused & is_fixed).any(axis=1),
        "without some of the outputs": some & ~rows.answered & (rows.numbers == KNOWN),
    }
    return [
        f"{count:,} of the {what} {'is' if count == 1 else 'are'} {kind}, and cannot be the result"
        for kind, found in kinds.items()
        if (count := int(np.count_nonzero(found)))
    ]
