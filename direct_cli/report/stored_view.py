"""A stored run, read back for its report."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from direct_cli.report.run_view import RunView
from direct_cli.run.progress import result_of_rows
from direct_cli.run.resume.replay import replayed_method
from direct_cli.run.row_buffer import Evidence
from direct_cli.run.rows import Rows
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.history import read_history
from direct_cli.run.store.record import Record
from direct_cli.run.summary import result_from

# The boxes are not stored, so the method is run again on the history. After this much they are drawn as they then were.
REPLAY_SECONDS, REPLAY_ROWS = 2.0, 50_000


def load_stored(record: Record, files: RunFiles, note: Callable[[str], None]) -> RunView:
    problem, settings = record.rebuilt_problem(), record.settings
    if files.history.exists():
        rows = read_history(files.history, problem).rows.in_order()
    else:
        rows = Rows.empty(problem)
        note(f"there is no {files.history}, so the report has the result and its progress only")
    result = replace(result_from(record.result, problem), evidence=Evidence(problem, settings, True, rows))
    if rows.size and rows.size != result.nfev + result.known:  # the run goes on, or was killed
        result = replace(result_of_rows(problem, settings, rows), seconds=result.seconds)
    if result.x is not None and files.best.is_dir():
        kept = rows.points[rows.numbers == record.best_folder]
        result = replace(result, folder=files.best if np.array_equal(kept, [result.x]) else None)
    # To replay `auto` would take as long as it took to think the first time.
    if settings.method == "auto" or not rows.size:
        return RunView(settings, result, None, 0)
    early = rows.part(rows.numbers <= record.start.evaluation + REPLAY_ROWS)
    deadline = time.monotonic() + REPLAY_SECONDS
    method, replayed = replayed_method(problem, settings, early, record.start.evaluation, deadline)
    return RunView(settings, result, method.snapshot(), replayed)
