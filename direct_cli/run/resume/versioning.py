"""Which version of the objective is today's, and to which one a row from outside belongs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Bools, Ints
from direct_cli.errors import Fault, InputError, Place
from direct_cli.problem.fingerprint import fingerprint_of
from direct_cli.problem.objective_changes import objective_changes, possible_changes
from direct_cli.run.resume.changes import MOST_SHOWN
from direct_cli.run.resume.recheck import best_row, with_check_waiting, with_word_checked
from direct_cli.run.resume.stored_run import Note, StoredRun, remarks_on
from direct_cli.run.rows import Rows, new_rows
from direct_cli.run.store.versions import UNKNOWN, Versions
from direct_cli.search.methods import METHODS

WAYS_ON = (
    "The run cannot be resumed as it is. Add --force to have the best point evaluated again: if its outputs have moved,"
    " the stored rows become only hints. Or add --same-objective, if you know that the stored values still hold"
)


class KnownRows(NamedTuple):
    """Rows from other runs and from sheets. Those of sheets belong to today's version."""

    rows: Rows
    numbers: Ints  # of each row's version
    versions: Versions


def with_todays_version(run: StoredRun, place: Place, force: bool, note: Note) -> StoredRun:
    """The run under the version that has today's fingerprint. A new one needs `force` or the user's word."""
    versions, today = run.versions, fingerprint_of(run.problem)
    last, number = versions.fingerprint, versions.matching(today, strictly=force or run.same_objective)
    if number and (old := versions[number].fingerprint):
        run = replace(run, doubted_files=tuple(possible_changes(old, today)))
    for path in run.doubted_files[:MOST_SHOWN]:
        advice = "If it is an input, add --force. If not, add --same-objective"
        note(f"{path} has changed, and the objective mentions it. {advice}")
    if number == versions.today:
        run = run.with_versions(versions.with_today(fingerprint=today.continuing(last)))
        return with_word_checked(run, note) if force and not run.same_objective else run
    changes = objective_changes(last, today)[:MOST_SHOWN]
    if number is None and not (force or run.same_objective):
        raise InputError(*(Fault(change, place) for change in changes), WAYS_ON)
    for change in changes:
        note(change)
    if number is None:
        written = [role for role, file in last.files.items() if not file.sha256]
        switched = replace(versions.with_new(today.unwatching(written)), today=len(versions) + 1)
    else:
        switched = replace(versions, today=number)
        switched = switched.with_today(fingerprint=today.continuing(switched.fingerprint))
    has_rows = np.isin(run.history.versions, versions.equal_to(versions.today)).any()
    previous = versions.today if has_rows else versions.previous
    switched = replace(switched, previous=previous, check=None)
    if run.same_objective:
        note("by --same-objective, the stored values still hold")
        switched, run = switched.declaring(versions.today), replace(run, same_objective=False)
    run = run.with_versions(switched)
    if versions.today in switched.equal_to(switched.today):
        return run
    run = replace(run, asked_earlier=tuple(run.waiting.numbers.tolist()))
    left = np.isin(run.history.versions, switched.equal_to(previous))
    if number is None:
        return with_check_waiting(run, left, note).with_change_noted().with_warm_start()
    counting = np.count_nonzero(~run.rows.is_hint)
    note(f"the objective is again that of its version {number}, whose {counting:,} rows count. The others are hints")
    return _with_hint_waiting(run, left).with_change_noted().with_warm_start()


def with_known(run: StoredRun, known: KnownRows, note: Note) -> StoredRun:
    """The run with those of these rows that it does not have yet."""
    if not len(new := new_rows(known.rows, run.rows)):
        return run
    versions, numbers = run.versions.joined(known.versions, known.versions.today)
    run = run.with_versions(versions).with_rows(known.rows.part(new), numbers[known.numbers[new]])
    run = replace(run, same_objective=False)  # that word was about these rows
    is_new = np.arange(run.rows.size) >= run.rows.size - len(new)
    if (counting := run.rows.part(is_new & ~run.rows.is_hint)).size:
        rows = "row" if counting.size == 1 else "rows"
        note(f"the search knows {counting.size:,} more {rows}, at no cost to the budget")
    for remark in remarks_on(run.problem, counting, "known rows"):
        note(remark)
    return _with_hint_waiting(run, is_new & run.rows.is_hint).with_change_noted().with_warm_start()


def with_told(run: StoredRun, told: Rows, note: Note) -> StoredRun:
    """The run with these rows. A point that was given out before the objective changed may be of either version."""
    earlier = np.isin(told.numbers, [*run.asked_earlier, *run.rows.numbers[run.rows.is_hint]])
    versions, numbers = run.versions.covering(np.where(earlier, UNKNOWN, run.versions.today))
    if count := np.count_nonzero(earlier):
        note(
            f"{count:,} of these points {'was' if count == 1 else 'were'} asked for before the objective changed, and"
            " will only be hints. To have a value from today's objective count, tell its point with no number"
        )
        run = run.with_warm_start()
    return run.with_versions(versions).with_rows(told, numbers)


def with_hints_restored(run: StoredRun, note: Note) -> StoredRun:
    """For --same-objective where nothing has changed: the version that was last left counts again."""
    others = set(run.history.versions[run.rows.is_hint].tolist())
    if not others:
        return run
    latest = max(others & set(run.versions.equal_to(run.versions.previous)) or others)
    restored = replace(run.with_versions(run.versions.declaring(latest)).with_check(None), same_objective=False)
    before, now = (np.count_nonzero(each.rows.is_hint) for each in (run, restored))
    rest = f". {now:,} of other versions stay hints" * bool(now)
    note(f"by --same-objective, {before - now:,} outdated rows count again{rest}")
    return restored.with_change_noted().with_warm_start()


def _with_hint_waiting(run: StoredRun, hints: Bools) -> StoredRun:
    """A method that learns starts at the best point of another objective, which is evaluated first."""
    if not METHODS[run.settings.method].learns or (row := best_row(run, hints)) is None:
        return run
    points = np.concatenate((run.rows.points[~run.rows.is_hint], run.checkpoint().waiting.points))
    return run if (points == run.rows.points[row]).all(axis=1).any() else run.with_point_waiting(row)
