"""What a stored run holds, read for today's problem. It is changed in memory only, so bad input spoils nothing."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from direct_cli.arrays import Bools, Ints
from direct_cli.problem.fingerprint import describe
from direct_cli.problem.judge import Judge
from direct_cli.problem.model import Problem
from direct_cli.run.resume.changes import MOST_SHOWN, changes_since, refuse_other_source
from direct_cli.run.rows import KNOWN, Batch, Checkpoint, Rows, Start, new_rows
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.history import History, HistoryFile, read_history
from direct_cli.run.store.layout import Layout
from direct_cli.run.store.lost_digits import refuse_rounded_values
from direct_cli.run.store.record import DamagedRecord, Record, read_record
from direct_cli.settings import Settings

Note = Callable[[str], None]


def record_if_intact(files: RunFiles) -> Record | None:
    """None if it is missing or damaged."""
    try:
        return read_record(files.record) if files.record.exists() else None
    except DamagedRecord:
        return None


@dataclass
class StoredRun:
    problem: Problem
    settings: Settings
    description: dict[str, Any]
    history: History
    waiting: Batch  # also those that today's problem would not ask for: their values may still be told
    start: Start = field(default_factory=Start)
    record: Record | None = None
    is_fresh: bool = True  # there is no stored run, or it is not to be resumed
    must_write: bool = True  # the history is not in its file as it is here
    torn: bytes = b""
    is_replayable: bool = False  # nothing shows that the method will ask for other points than the rows have
    objective_changed: bool = False

    @classmethod
    def nothing(cls, problem: Problem, settings: Settings, record: Record | None = None) -> "StoredRun":
        description = describe(problem, record.problem if record else None)
        return cls(problem, settings, description, History.of(Rows.empty(problem)), Batch.empty(problem))

    @classmethod
    def read(
        cls, problem: Problem, settings: Settings, files: RunFiles, resumes: bool, force: bool, note: Note
    ) -> "StoredRun":
        """The stored run if there is one to resume, and otherwise nothing. The caller holds the lock."""
        if not (resumes and files.exist):
            return cls.nothing(problem, settings)
        record = record_if_intact(files)
        self = cls.nothing(problem, settings, record)
        self.record, self.is_fresh = record, False
        if record and not force:
            refuse_other_source(record, problem.path, files)
        changes = changes_since(record, self.description, settings, files, force) if record else None
        found = read_history(files.history, problem) if files.history.exists() else HistoryFile(self.history)
        self.history, self.torn = found.history, found.torn
        self.must_write = not found.is_as_today(Layout(problem, settings))
        if record is None or changes is None:
            state = "damaged" if files.record.exists() else "missing"
            note(
                f"{files.record} is {state}, so nothing shows whether the objective has changed, or what the command"
                " line had set. The run goes on from the history"
            )
        else:
            self._take_over(record, files, note)
            for change in (*changes.objective, *changes.problem, *changes.steering)[:MOST_SHOWN]:
                note(change)
            self.objective_changed, self.is_replayable = bool(changes.objective), not any(changes)
            if any(changes):
                self.start = self.start._replace(changed=self.evaluations)
                self.restart_warm()
                note(f"the search goes on from all that is stored: {self.rows.size:,} rows")
        if self.rows.outdated[self.rows.numbers > self.start.evaluation].any():
            self.restart_warm()
        for remark in () if self.is_replayable else remarks_on(problem, self.rows, "stored rows"):
            note(remark)
        return self

    @property
    def rows(self) -> Rows:
        return self.history.rows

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
        return Checkpoint(self.rows, self.waiting.part(self._may_be_evaluated(self.waiting)), self.start)

    def restart_warm(self) -> None:
        """From now on the method knows all these rows, and those that wait, from its first step."""
        self.start = self.start._replace(evaluation=self.next_number - 1)

    def add(self, rows: Rows) -> None:
        """They replace any rows of the same evaluations."""
        if rows.size:
            self.drop(rows.numbers[rows.numbers != KNOWN])
            self.history, self.must_write = History.joined([self.history, History.of(rows)]), True
            self.waiting = self.waiting.without(rows.numbers)

    def drop(self, numbers: Ints) -> None:
        if (dropped := np.isin(self.rows.numbers, numbers)).any():
            self.history, self.must_write, self.is_replayable = self.history.part(~dropped), True, False

    def add_known(self, rows: Rows, note: Note) -> None:
        if (new := new_rows(rows, self.rows)).size:
            self.add(new)
            self.start = self.start._replace(changed=self.evaluations)
            self.restart_warm()
            note(f"the search knows {new.size:,} more {'row' if new.size == 1 else 'rows'}, at no cost to the budget")
            for remark in remarks_on(self.problem, new, "known rows"):
                note(remark)

    def evaluate_again(self, numbers: Ints) -> int:
        """Turn those of these evaluations that have failed back into points that wait. Returns how many there are."""
        rows = self.rows.part(np.isin(self.rows.numbers, numbers) & ~self.rows.answered & (self.rows.numbers != KNOWN))
        batch = rows.batch.part(self._may_be_evaluated(rows.batch))
        self.drop(batch.numbers)
        self.waiting = Batch.joined([self.waiting, batch]).without(self.rows.numbers)
        return batch.size

    def _may_be_evaluated(self, batch: Batch) -> Bools:
        return Judge(self.problem, self.settings).may_evaluate(batch.points)

    def _asked_in_format_1(self, record: Record, note: Note) -> Batch:
        from direct_cli.run.resume.format1 import asked_in_format_1

        asked = asked_in_format_1(record, self.rows, record.rebuilt_problem())
        if not (asked.size or record.result["stop"] or self.problem.objective):
            # A number that may have been given out must never come to mean another point.
            self.start = self.start._replace(evaluation=self.next_number + record.settings.maxf - self.evaluations - 1)
            self.restart_warm()
            note(
                "this release cannot work out which points the earlier one had asked for. Tell their values with a"
                f" column for each variable. New points are numbered from {self.next_number:,}"
            )
        return asked

    def _take_over(self, record: Record, files: RunFiles, note: Note) -> None:
        refuse_rounded_values(self.history, record.result, bool(record.problem.get("goal")), files.history)
        # ask and tell load no objective, and must not wipe out the fingerprint of one.
        if not self.description["objective"]:
            self.description |= {key: record.problem.get(key, []) for key in ("objective", "files", "seen")}
        self.description["costly"] |= record.problem["costly"]
        self.start, self.waiting = record.start, record.waiting_points(self.problem)
        if record.format == 1:
            self.waiting = self._asked_in_format_1(record, note)
        if (counted := record.result["evaluations"]) > self.evaluations:
            note(f"{files.history} has {self.evaluations:,} of the {counted:,} evaluations that {files.record} counts")
            if not self.rows.size and record.format > 1:
                self.start = Start()
        if len(record.waiting) > self.waiting.size:  # the numbers of the others must not be used again
            self.start = self.start._replace(evaluation=max(self.next_number - 1, *(row[0] for row in record.waiting)))
        if again := self.evaluate_again(np.array(record.retry, np.int64)):
            note(f"the {again:,} evaluations that failed as the last run ended will be made again")
        self.waiting = self.waiting.without(self.rows.numbers)  # after a kill, the history is ahead of the record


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
