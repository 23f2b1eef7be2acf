"""Known points, from histories and sheets, each with the version of the objective that made it."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from direct_cli.arrays import Ints
from direct_cli.config.points.known_sheet import read_known_sheet
from direct_cli.config.points.sheet_rows import SheetRow
from direct_cli.errors import Faults, InputError
from direct_cli.problem.fingerprint import fingerprint_of
from direct_cli.problem.model import Problem
from direct_cli.problem.objective_changes import objective_changes, possible_changes
from direct_cli.run.resume.versioning import KnownRows
from direct_cli.run.rows import KNOWN, Rows
from direct_cli.run.store.files import HISTORY_SUFFIX, RECORD_SUFFIX, RunFiles
from direct_cli.run.store.layout import OUTDATED
from direct_cli.run.store.record import read_record
from direct_cli.run.store.versions import UNKNOWN, Versions, by_status

Note = Callable[[str], None]


def read_known(paths: Sequence[str], problem: Problem, note: Note, same_objective: bool = False) -> KnownRows:
    """The rows of these files. Every fault is reported at once, and then no row is taken.

    With `same_objective`, the rows that count in another run count here too.
    """
    faults, rows, numbers = Faults(), list[SheetRow](), list[int]()
    versions = Versions.of(fingerprint_of(problem))
    for path in map(Path, paths):
        with faults.at(None):
            history = RunFiles.of_record(path).history if path.name.endswith(RECORD_SUFFIX) else path
            if own := read_known_sheet(history, problem, faults, note):
                versions, theirs = _with_versions_of(history, own, versions, same_objective, note)
                rows, numbers = rows + own, numbers + theirs.tolist()
    faults.raise_any()
    if not rows:
        return KnownRows(Rows.empty(problem), np.empty(0, np.int64), versions)
    known = Rows.known(np.array([row.point for row in rows]), np.array([row.outputs for row in rows]))
    return KnownRows(known._replace(is_hint=versions.are_hints(np.array(numbers))), np.array(numbers), versions)


def _with_versions_of(
    path: Path, rows: list[SheetRow], versions: Versions, same_objective: bool, note: Note
) -> tuple[Versions, Ints]:
    """`versions` with those of this file's rows, and the number of each row's. A plain sheet's is today's."""
    today, recorded = versions.fingerprint, _recorded_versions(path, note)
    cells = [int(row.version) if row.version.isdecimal() and len(row.version) < 10 else UNKNOWN for row in rows]
    column = np.array(cells) if any(row.version for row in rows) else None
    is_unmarked = np.array([row.number == str(KNOWN) or np.isnan(row.outputs).any() for row in rows])
    points, is_outdated = np.array([row.point for row in rows]), np.array([row.status == OUTDATED for row in rows])
    marked = by_status(column, points, is_outdated, is_unmarked)
    if recorded and column is None:
        recorded = Versions.of(recorded.fingerprint)
    theirs, numbers = (recorded or Versions.of(today)).covering(marked if column is None or not recorded else column)
    same = theirs.matching(today)
    versions, renumbered = versions.joined(theirs, same)
    if same is None and same_objective:
        versions = versions.declaring(int(renumbered[theirs.today]))
    if count := np.count_nonzero(versions.are_hints(renumbered[numbers])):
        cause = "are outdated"
        if same is None and not same_objective:
            files = (f"{name} has changed" for name in possible_changes(theirs.fingerprint, today))
            cause = f"are from another objective: {[*objective_changes(theirs.fingerprint, today), *files][0]}"
        advice = ". If their values still hold, add --same-objective" * (same is None and not same_objective)
        note(f"{path}: {count:,} of its rows {cause}. They are only hints{advice}")
    return versions, renumbered[numbers]


def _recorded_versions(history: Path, note: Note) -> Versions | None:
    """Those in the record beside a history, if there is one."""
    record = history.with_name(history.name.removesuffix(HISTORY_SUFFIX) + RECORD_SUFFIX)
    if not (history.name.endswith(HISTORY_SUFFIX) and record.exists()):
        return None
    try:
        return read_record(record).versions
    except InputError:
        note(f"{record} cannot be read, so nothing shows which objective made the rows of {history}")
        return None
