"""The view of a stored run. Its boxes come from replaying the history."""

import time
from collections.abc import Callable
from dataclasses import replace

from direct_cli.report.samples import RunView
from direct_cli.run.session import Session
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.history import History, read_history
from direct_cli.run.store.record import Record
from direct_cli.run.store.replay import Replay

REPLAY_SECONDS = 8.0  # after this the boxes are drawn as they then were


def view_of_stored(record: Record, files: RunFiles, note: Callable[[str], None]) -> RunView:
    problem = record.rebuilt_problem()
    if files.history.exists():
        history = read_history(files.history, problem)
    else:
        history = History.empty(problem)
        note(f"there is no {files.history}, so the report has the result and its progress only")
    session = Session(problem, replace(record.settings, max_time=None))
    Replay(history, files.history).catch_up(session, time.monotonic() + REPLAY_SECONDS)
    return RunView.of(session, history.numbers, history.points, history.outputs)
