"""Evaluating a stored point again, to see whether another version of the objective has today's values.

One point cannot show a change elsewhere. So a row of a version that has only been checked is itself evaluated again
once it is the best, as it may be after a change of the bounds or the goal.
"""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.errors import RunError
from direct_cli.problem.fingerprint import fingerprint_of
from direct_cli.problem.judge import Judge
from direct_cli.run.executors import open_pool
from direct_cli.run.resume.agreement import Comparison
from direct_cli.run.resume.stored_run import Note, StoredRun
from direct_cli.run.rows import KNOWN, Batch, Rows
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.versions import Check
from direct_cli.run.unit_guard import UnitGuard
from direct_cli.search.stopping import Stop


def best_row(run: StoredRun, among: Bools) -> int | None:
    """The best of these rows; with none that is feasible, the latest that could be evaluated today."""
    rows, judge = run.rows, Judge(run.problem, run.settings)
    at = np.flatnonzero(among & rows.answered)
    if not len(at := at[judge.may_evaluate(rows.points[at])]):
        return None
    values = judge.verdict(rows.points[at], rows.outputs[at]).feasible_values
    return int(at[values.argmin() if np.isfinite(values).any() else -1])


def with_check_waiting(run: StoredRun, among: Bools, note: Note) -> StoredRun:
    """The run with the best of these rows' points waiting, so that its new outputs can be compared with the row's."""
    if (row := best_row(run, among)) is None:
        if among.any():
            note("no stored point can be evaluated again, so the stored rows are only hints")
        return run
    check = Check(run.next_number, int(run.history.versions[row]))
    if run.problem.objective is None:
        spent = ". Raise --maxf to be given it" * (run.evaluations >= run.settings.maxf)
        note(f"evaluation {check.evaluation:,} is the best point again. No stored row counts until it is told{spent}")
    return run.with_point_waiting(row).with_check(check).with_warm_start()


def with_best_row_in_doubt(run: StoredRun, note: Note) -> StoredRun:
    """The run with a check waiting, if its best point has no row from an objective that is surely today's."""
    versions = run.versions
    if run.check or not versions.checked or (row := best_row(run, ~run.rows.is_hint)) is None:
        return run
    is_sure = np.isin(run.history.versions, versions.equal_to(versions.today, trusts_checks=False))
    if (run.rows.points[is_sure] == run.rows.points[row]).all(axis=1).any():
        return run
    return with_check_waiting(run, np.arange(run.rows.size) == row, note) if _is_feasible(run, row) else run


def with_told_check(run: StoredRun, note: Note) -> StoredRun:
    """The run after the verdict on its check, if that has been told."""
    if run.check is None or not len(at := np.flatnonzero(run.rows.numbers == run.check.evaluation)):
        return run
    return with_best_row_in_doubt(_with_verdict(run, run.rows.points[at[0]], run.rows.outputs[at[0]], None, note), note)


def with_word_checked(run: StoredRun, note: Note) -> StoredRun:
    """For --force where nothing has changed: take back a --same-objective that a row at the best point contradicts."""
    versions, own = run.versions, run.history.versions == run.versions.today
    if run.check or not versions.declared or (row := best_row(run, ~run.rows.is_hint)) is None or own[row]:
        return run
    if not len(at := np.flatnonzero(own & (run.rows.points == run.rows.points[row]).all(axis=1))):
        return run
    theirs = run.rows.part(~run.rows.is_hint & ~own & run.rows.answered)
    comparison = Comparison(run.problem, run.settings, theirs, run.rows.part(slice(row, row + 1)))
    if not (moved := comparison.moved(run.rows.outputs[at[-1]], None)):
        return run
    note(f"the best point has moved: {moved}. So --same-objective no longer holds, and the earlier rows are only hints")
    return run.with_versions(versions.after_check(versions.today, False).without_declared()).with_warm_start()


def prepare_to_resume(run: StoredRun, files: RunFiles, retry_failed: bool, note: Note) -> StoredRun:
    """Make the check that waits, and queue the failures again. Only commands that evaluate do this."""
    run = replace(run, asked_earlier=())  # we evaluate those points ourselves, with today's objective
    while run.check:
        run = with_best_row_in_doubt(_with_check_made(run, run.check, files, note), note)
    if run.record and run.record.result["stop"] == Stop.FAILURES.word:  # the cause may have been mended
        run = run.with_change_noted()
    if retry_failed:
        run = _with_failures_retried(run, note)
    return run.without_answered_waiting()


def _with_failures_retried(run: StoredRun, note: Note) -> StoredRun:
    if run.settings.budget == "hard" and run.evaluations > run.settings.maxf:  # their rows would go for nothing
        note(f"no failed point is evaluated again, as that needs --maxf {run.evaluations} or more")
        return run
    retrying = run.with_failures_waiting(run.rows.numbers[~run.rows.is_hint])
    count = run.rows.size - retrying.rows.size
    note(f"{count:,} failed {'point is' if count == 1 else 'points are'} evaluated again, in place of the old rows")
    return retrying


def _with_check_made(run: StoredRun, check: Check, files: RunFiles, note: Note) -> StoredRun:
    objective, settings = run.problem.objective, replace(run.settings, workers=1)
    waiting = run.checkpoint().waiting
    if objective is None or check.evaluation not in waiting.numbers:
        return run.with_check(None)
    point, guard = waiting.points[waiting.numbers == check.evaluation], UnitGuard(run.problem.outputs, {})
    run = replace(run, waiting=run.waiting.without(np.array([check.evaluation])))
    objective.prepare(files.evaluations, settings.seed)
    with objective.folders or nullcontext(), open_pool(objective, settings, len(run.problem.outputs), True) as pool:

        def evaluate() -> Floats:
            nonlocal run
            # A spent budget must not leave a stale value as the result. The new row then counts as a known one.
            has_room = settings.budget == "soft" or run.evaluations < settings.maxf
            number = run.next_number if check.evaluation in run.rows.numbers else check.evaluation
            pool.submit(Batch.numbered(point, *((number, run.last_iteration) if has_room else (KNOWN, KNOWN))))
            batch, evaluated = pool.take()
            if evaluated.accidents and run.rows.size == before.rows.size:
                cause = f"the best stored point now fails: {evaluated.reasons[0]}. Nothing stored has changed"
                advice = f"Mend the objective, or start afresh with --known {files.history}"
                raise RunError("\n  ".join([f"{cause}. {advice}", *evaluated.details.get(0, "").splitlines()]))
            if objective.folders and np.isfinite(evaluated.outputs).all():  # the store makes it STEM.best if it is
                objective.folders.settle(batch.numbers[0], files.once_best(number) if has_room else None)
            guard.checked(batch, evaluated)
            run = run.with_rows(Rows.of(batch, evaluated.outputs))
            return evaluated.outputs[0]

        before = run
        verdict = _with_verdict(before, point[0], evaluate(), evaluate, note)
    versions = verdict.versions.with_today(units={**guard.units, **run.versions[run.versions.today].units})
    run = run.with_versions(versions.after_first_evaluation(fingerprint_of(run.problem), note))
    if objective.folders:
        _remove_spare_folders(run, run.rows.numbers[before.rows.size :], files)
    return run.with_warm_start()


def _remove_spare_folders(run: StoredRun, numbers: Ints, files: RunFiles) -> None:
    """Of these evaluations, only the best row needs its folder."""
    from direct_cli.problem.objectives.program.folders import remove

    best = best_row(run, ~run.rows.is_hint)
    for number in numbers[numbers != (KNOWN if best is None else run.rows.numbers[best])].tolist():
        remove(files.once_best(number))


def _with_verdict(
    run: StoredRun, point: Floats, outputs: Floats, repeat: Callable[[], Floats] | None, note: Note
) -> StoredRun:
    assert run.check is not None
    version, rows, run = run.check.version, run.rows, run.with_check(None)
    theirs = np.isin(run.history.versions, run.versions.equal_to(version)) & rows.answered
    at = np.flatnonzero(theirs & (run.history.versions == version) & (rows.points == point).all(axis=1))
    if not len(at):  # it was told at another point
        return run
    comparison = Comparison(run.problem, run.settings, rows.part(theirs), rows.part(at[-1:]))
    moved = comparison.moved(outputs, repeat)
    number = f"of evaluation {rows.numbers[at[-1]]:,}" if rows.numbers[at[-1]] else "a known one"
    if moved:
        note(
            f"the best stored point, {number}, has moved: {moved}. The rows of the earlier objective are now outdated:"
            " they are only hints. If their values hold all the same, add --same-objective"
        )
    else:
        note(f"the best stored point, {number}, was evaluated again, and has not moved")
    return run.with_versions(run.versions.after_check(version, not moved)).with_warm_start()


def _is_feasible(run: StoredRun, row: int) -> bool:
    verdict = run.rows.part(slice(row, row + 1)).verdict(Judge(run.problem, run.settings))
    return bool(np.isfinite(verdict.feasible_values[0]))
