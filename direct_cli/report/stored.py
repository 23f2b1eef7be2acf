"""The view and the result of a stored run. Its boxes come from replaying the history."""

import time
from collections.abc import Callable
from dataclasses import replace

from direct_cli.report.samples import RunView
from direct_cli.run.replay import replayed_method
from direct_cli.run.result import Result
from direct_cli.run.rows import Rows
from direct_cli.run.standing import result_of_rows
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.history import read_history
from direct_cli.run.store.record import Record
from direct_cli.run.summary import result_from

REPLAY_SECONDS = 8.0  # after this the boxes are drawn as they then were


def load_stored(record: Record, files: RunFiles, note: Callable[[str], None]) -> tuple[RunView, Result]:
    problem = record.rebuilt_problem()
    if files.history.exists():
        rows = read_history(files.history, problem).rows
    else:
        rows = Rows.empty(problem)
        note(f"there is no {files.history}, so the report has the result and its progress only")
    deadline = time.monotonic() + REPLAY_SECONDS
    method, replayed = replayed_method(problem, record.settings, rows, record.start.evaluation, deadline)
    result = result_from(record.result, problem)
    if rows.size > result.nfev + result.known:  # the run goes on, or was killed
        result = replace(result_of_rows(problem, record.settings, rows), seconds=result.seconds)
    return RunView.of(problem, record.settings, rows, method.snapshot(), replayed), result
