"""What a stored run holds, read for today's problem. Nothing is written here, so bad input spoils nothing."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from direct_cli.arrays import Bools, Ints
from direct_cli.problem.fingerprint import describe, rebuilt
from direct_cli.problem.judge import Judge
from direct_cli.problem.model import Problem
from direct_cli.run.resume.changes import MOST_SHOWN, Changes, changes_since, refuse_other_source
from direct_cli.run.rows import KNOWN, Batch, Checkpoint, Rows, Start, new_rows
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.history import History, HistoryFile, read_history
from direct_cli.run.store.layout import Layout
from direct_cli.run.store.lost_digits import refuse_rounded_values
from direct_cli.run.store.record import DamagedRecord, Record, read_record
from direct_cli.settings import Settings

Note = Callable[[str], None]


def record_if_intact(files: RunFiles) -> Record | None:
    """The run's record, or None if that is missing or damaged."""
    try:
        return read_record(files.record) if files.record.exists() else None
    except DamagedRecord:
        return None


@dataclass(frozen=True, eq=False)
class StoredRun:
    """It is immutable: each `with_` method returns a changed copy. A `Store` writes the last copy to the files."""

    problem: Problem
    settings: Settings
    description: dict[str, Any]  # the problem's fingerprint, for the record
    history: History
    waiting: Batch  # also those that today's problem would not ask for: their values may still be told
    start: Start = field(default_factory=Start)
    record: Record | None = None
    is_fresh: bool = True  # there is no stored run, or it is not to be resumed
    must_write: bool = True  # the history is not in its file as it is here
    torn: bytes = b""  # the file's last line, if a kill cut it short
    is_replayable: bool = False  # nothing shows that the method will ask for other points than the rows have
    objective_changed: bool = False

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
        return Checkpoint(self.rows, self._evaluable(self.waiting), self.start)

    def with_warm_start(self, used_up_to: int = 0) -> "StoredRun":
        """The method knows all these rows, and those that wait, from its first step.

        New points get numbers above `used_up_to` too, as one that was given out must never mean another point.
        """
        return replace(self, start=self.start._replace(evaluation=max(self.next_number - 1, used_up_to)))

    def with_change_noted(self) -> "StoredRun":
        """`patience` and `max_failures` count afresh from here."""
        return replace(self, start=self.start._replace(changed=self.evaluations))

    def with_rows(self, rows: Rows) -> "StoredRun":
        """New rows, which replace any of the same evaluations."""
        if not rows.size:
            return self
        rest = self._without(rows.numbers[rows.numbers != KNOWN])
        history = History.joined([rest.history, History.of(rows)])
        return replace(rest, history=history, must_write=True, waiting=self.waiting.without(rows.numbers))

    def with_known(self, rows: Rows, note: Note) -> "StoredRun":
        """Those of these known rows that are not stored yet."""
        if not (new := new_rows(rows, self.rows)).size:
            return self
        note(f"the search knows {new.size:,} more {'row' if new.size == 1 else 'rows'}, at no cost to the budget")
        for remark in _remarks_on(self.problem, new, "known rows"):
            note(remark)
        return self.with_rows(new).with_change_noted().with_warm_start()

    def with_outdated(self, outdated: Bools) -> "StoredRun":
        return replace(self, history=self.history._replace(rows=self.rows._replace(outdated=outdated)), must_write=True)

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


def read_stored_run(
    problem: Problem, settings: Settings, files: RunFiles, resumes: bool, force: bool, note: Note
) -> StoredRun:
    """The stored run if there is one to resume, and otherwise an empty one. The caller holds the lock."""
    resumes = resumes and files.exist
    record = record_if_intact(files) if resumes else None
    description = describe(problem, record.problem if record else None)
    run = StoredRun(problem, settings, description, History.of(Rows.empty(problem)), Batch.empty(problem))
    if not resumes:
        return run
    if record and not force:
        refuse_other_source(record, problem.path, files)
    changes = changes_since(record, description, settings, files, force) if record else None
    found = read_history(files.history, problem) if files.history.exists() else HistoryFile(run.history)
    must_write = not found.is_as_today(Layout(problem, settings))
    run = replace(run, history=found.history, torn=found.torn, record=record, is_fresh=False, must_write=must_write)
    if record is None or changes is None:
        state = "damaged" if files.record.exists() else "missing"
        note(
            f"{files.record} is {state}, so nothing shows whether the objective has changed, or what the command"
            " line had set. The run goes on from the history"
        )
    else:
        run = _with_changes(_with_record(run, record, files, note), changes, note)
    if run.rows.outdated[run.rows.numbers > run.start.evaluation].any():
        run = run.with_warm_start()
    for remark in () if run.is_replayable else _remarks_on(problem, run.rows, "stored rows"):
        note(remark)
    return run


def _with_record(run: StoredRun, record: Record, files: RunFiles, note: Note) -> StoredRun:
    """Add what the history does not hold: the fingerprint, the method's start, and the points that wait."""
    refuse_rounded_values(run.history, record.result, bool(record.problem.get("goal")), files.history)
    description = run.description | {"costly": run.description["costly"] | record.problem["costly"]}
    if not description["objective"]:  # ask and tell load no objective, and must not wipe out the fingerprint of one
        description |= {key: record.problem.get(key, []) for key in ("objective", "files", "seen")}
    run = replace(run, description=description, start=record.start, waiting=record.waiting_points(run.problem))
    if record.format == 1:
        run = _with_asked_in_format_1(run, record, note)
    if (counted := record.result["evaluations"]) > run.evaluations:
        note(f"{files.history} has {run.evaluations:,} of the {counted:,} evaluations that {files.record} counts")
        if not run.rows.size and record.format > 1:
            run = replace(run, start=Start())
    if len(record.waiting) > run.waiting.size:  # some had a choice that no longer exists
        run = run.with_warm_start(max(row[0] for row in record.waiting))
    # This also drops the waiting points that have a row: after a kill, the history is ahead of the record.
    retrying = run.with_failures_waiting(np.array(record.retry, np.int64))
    if again := run.rows.size - retrying.rows.size:
        note(f"the {again:,} evaluations that failed as the last run ended will be made again")
    return retrying


def _with_asked_in_format_1(run: StoredRun, record: Record, note: Note) -> StoredRun:
    from direct_cli.run.resume.format1 import asked_in_format_1

    asked = asked_in_format_1(record, run.rows, rebuilt(record.problem))
    if not (asked.size or record.result["stop"] or run.problem.objective):
        run = run.with_warm_start(run.next_number + record.settings.maxf - run.evaluations - 1)
        note(
            "this release cannot work out which points the earlier one had asked for. Tell their values with a"
            f" column for each variable. New points are numbered from {run.next_number:,}"
        )
    return replace(run, waiting=asked)


def _with_changes(run: StoredRun, changes: Changes, note: Note) -> StoredRun:
    for change in (*changes.objective, *changes.problem, *changes.steering)[:MOST_SHOWN]:
        note(change)
    run = replace(run, objective_changed=bool(changes.objective), is_replayable=not any(changes))
    if any(changes):
        run = run.with_change_noted().with_warm_start()
        note(f"the search goes on from all that is stored: {run.rows.size:,} rows")
    return run


def _remarks_on(problem: Problem, rows: Rows, what: str) -> list[str]:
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
