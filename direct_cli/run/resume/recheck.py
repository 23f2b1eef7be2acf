"""Evaluating stored points again: the best after --force, and the failed ones with --retry-failed."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from direct_cli.arrays import Bools
from direct_cli.errors import RunError
from direct_cli.problem.judge import Judge
from direct_cli.run.executors import open_pool
from direct_cli.run.resume.stored_run import Note, StoredRun
from direct_cli.run.rows import KNOWN, Batch, Rows
from direct_cli.run.store.files import RunFiles
from direct_cli.search.stopping import Stop

SAME = 1e-9  # outputs that agree to this share differ only by rounding


def prepare_to_resume(stored: StoredRun, files: RunFiles, retry_failed: bool, note: Note) -> StoredRun:
    """Check a changed objective and queue the failures again. Only commands that evaluate do this."""
    if stored.objective_changed:
        stored = _recheck(stored, files, note)
    if stored.record and stored.record.result["stop"] == Stop.FAILURES.word:  # the cause may have been mended
        stored = stored.with_change_noted()
    if retry_failed:
        before, stored = stored.rows, stored.with_failures_waiting(stored.rows.numbers)
        count = before.size - stored.rows.size
        note(f"{count:,} failed {'point is' if count == 1 else 'points are'} evaluated again, in place of the old rows")
    return stored


def _recheck(stored: StoredRun, files: RunFiles, note: Note) -> StoredRun:
    """Evaluate the best stored point again. If an output has moved, the stored evaluations are outdated."""
    problem, settings, rows = stored.problem, stored.settings, stored.rows
    row = _row_to_check(stored)
    if row is None or problem.objective is None:
        return stored
    # A spent budget must not leave a stale value as the result. The new row then counts as a known one.
    has_room = settings.budget == "soft" or stored.evaluations < settings.maxf
    place = (stored.next_number, stored.last_iteration) if has_room else (KNOWN, KNOWN)
    batch = Batch.numbered(rows.points[[row]], *place)
    problem.objective.prepare(files.evaluations, settings.seed)
    with (folders := problem.objective.folders) or nullcontext():
        with open_pool(problem.objective, replace(settings, workers=1), len(problem.outputs), one_by_one=True) as pool:
            pool.submit(batch)
            evaluated = pool.take()[1]
        before, after = rows.outputs[row], evaluated.outputs[0]
        moved = np.flatnonzero(~np.isclose(after, before, SAME, 0))
        if folders and np.isfinite(after).all():  # the store makes it STEM.best if this row is the best
            folders.settle(place[0], files.once_best(place[0]) if has_room and len(moved) else None)
    subject = f"the best stored point, of evaluation {rows.numbers[row]:,},"
    if evaluated.accidents:
        cause = f"{subject} now fails: {evaluated.reasons[0]}. Nothing stored has changed"
        advice = f"Mend the objective, or start afresh with --known {files.history}"
        raise RunError("\n  ".join([f"{cause}. {advice}", *evaluated.details.get(0, "").splitlines()]))
    if len(moved):
        stored = stored.with_outdated(rows.answered & ~_is_given(rows))
        name, old, new = problem.outputs[moved[0]], float(before[moved[0]]), float(after[moved[0]])
        note(
            f"{subject} has moved: {name} was {old!r}, and is now {new!r}. The search goes on from that point."
            " The other evaluations are marked as outdated: they are not repeated, and cannot be the result"
        )
    else:
        note(f"{subject} was evaluated again, and has not moved")
    return stored.with_rows(Rows.of(batch, evaluated.outputs)).with_warm_start()


def _row_to_check(stored: StoredRun) -> int | None:
    """The best evaluation; with none that is feasible, the latest that could be evaluated today."""
    rows, judge = stored.rows, Judge(stored.problem, stored.settings)
    at = np.flatnonzero(rows.answered & rows.eligible(judge) & ~_is_given(rows))
    at = at[judge.allowed(rows.points[at])]
    if not len(at):
        return None
    feasible_values = rows.part(at).verdict(judge).feasible_values
    return int(at[feasible_values.argmin() if np.isfinite(feasible_values).any() else -1])


def _is_given(rows: Rows) -> Bools:
    """The rows from --known. An earlier recheck may have their number too, but it repeats an outdated point."""
    outdated = {point.tobytes() for point in rows.points[rows.outdated]}
    given = np.asarray(rows.numbers == KNOWN)
    given[given] = [point.tobytes() not in outdated for point in rows.points[given]]
    return given
