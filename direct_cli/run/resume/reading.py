"""Reading a stored run for today's problem. Nothing is written here, so bad input spoils nothing."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from direct_cli.errors import Place
from direct_cli.problem.description import describe, rebuilt
from direct_cli.problem.fingerprint import fingerprint_of
from direct_cli.problem.model import Problem
from direct_cli.run.resume.changes import MOST_SHOWN, Changes, changes_since, refuse_other_source
from direct_cli.run.resume.recheck import with_best_row_in_doubt, with_told_check
from direct_cli.run.resume.stored_run import Note, StoredRun, remarks_on
from direct_cli.run.resume.versioning import KnownRows, with_hints_restored, with_known, with_todays_version
from direct_cli.run.rows import Batch, Rows, Start
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.history import History, HistoryFile, read_history
from direct_cli.run.store.layout import Layout
from direct_cli.run.store.lost_digits import refuse_rounded_values
from direct_cli.run.store.record import DamagedRecord, Record, read_record
from direct_cli.run.store.versions import FIRST, UNKNOWN, Versions
from direct_cli.settings import Settings


class Resuming(NamedTuple):
    """What the command line says about a stored run."""

    resumes: bool
    force: bool
    same_objective: bool


def record_if_intact(files: RunFiles) -> Record | None:
    """The run's record, or None if that is missing or damaged."""
    try:
        return read_record(files.record) if files.record.exists() else None
    except DamagedRecord:
        return None


def read_stored_run(problem: Problem, settings: Settings, files: RunFiles, how: Resuming, note: Note) -> StoredRun:
    """The stored run if there is one to resume, and otherwise an empty one. The caller holds the lock."""
    resumes, versions = how.resumes and files.exist, Versions.of(fingerprint_of(problem))
    empty = History.of(Rows.empty(problem)), Batch.empty(problem)
    run = StoredRun(problem, settings, describe(problem), *empty, versions, same_objective=how.same_objective)
    if not resumes:
        return run
    record = record_if_intact(files)
    if record and not how.force:
        refuse_other_source(record, problem.path, files)
    changes = changes_since(record, run.description, settings, files) if record else None
    found = read_history(files.history, problem) if files.history.exists() else HistoryFile(run.history)
    run = replace(_with_history(run, found, record), record=record, is_fresh=False)
    if record is None or changes is None:
        state = "damaged" if files.record.exists() else "missing"
        note(
            f"{files.record} is {state}, so nothing shows whether the objective has changed, or what the command"
            " line had set. The run goes on from the history"
        )
    else:
        notes: list[str] = []  # none is shown if the run is refused, and none twice
        run = _with_record(run, record, files, notes.append)
        run = with_todays_version(run, Place(str(files.record)), how.force, notes.append)
        run = with_told_check(_with_changes(run, changes, notes.append), notes.append)
        for text in dict.fromkeys(notes):
            note(text)
    if run.rows.is_hint[run.rows.numbers > run.start.evaluation].any():
        run = run.with_warm_start()
    for remark in () if run.is_replayable else remarks_on(problem, run.rows.part(~run.rows.is_hint), "stored rows"):
        note(remark)
    return run


def taken_up(run: StoredRun, known: KnownRows | None, note: Note) -> StoredRun:
    """The run with its known rows, and with what follows from all the rows that it then has."""
    run = with_known(run, known, note) if known else run
    return with_best_row_in_doubt(with_hints_restored(run, note) if run.same_objective else run, note)


def _with_history(run: StoredRun, found: HistoryFile, record: Record | None) -> StoredRun:
    """With no record, the rows that were not outdated are taken to be today's."""
    history = found.history
    numbers = history.versions if record else np.where(history.rows.is_hint, UNKNOWN, FIRST)
    versions, numbers = (record.versions if record else run.versions).covering(numbers)
    found = found._replace(history=history._replace(versions=numbers).under(versions))
    is_as_today = found.is_as_today(Layout(run.problem, run.settings, len(versions) > 1))
    must_write = not (is_as_today and np.array_equal(numbers, history.versions))
    return replace(run, history=found.history, versions=versions, torn=found.torn, must_write=must_write)


def _with_record(run: StoredRun, record: Record, files: RunFiles, note: Note) -> StoredRun:
    """Add what the history does not hold: the method's start, and the points that wait."""
    refuse_rounded_values(run.history, record.result, bool(record.problem.get("goal")), files.history)
    description = run.description | {"costly": run.description["costly"] | record.problem["costly"]}
    run = replace(run, description=description, start=record.start, waiting=record.waiting_points(run.problem))
    run = replace(run, asked_earlier=tuple(record.asked_earlier))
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
    for change in (*changes.problem, *changes.steering)[:MOST_SHOWN]:
        note(change)
    run = replace(run, is_replayable=not any(changes))
    if any(changes):
        run = run.with_change_noted().with_warm_start()
    if any(changes) and not run.rows.is_hint.any():
        note(f"the search goes on from all that is stored: {run.rows.size:,} rows")
    return run
