"""The view and the result of a stored run. Its boxes come from replaying the history."""

import time
from collections.abc import Callable
from dataclasses import replace

from direct_cli.report.samples import RunView
from direct_cli.run.result import Result
from direct_cli.run.session import Session
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.history import History, read_history
from direct_cli.run.store.record import Record
from direct_cli.run.store.replay import Replay
from direct_cli.run.summary import result_from
from direct_cli.search.stopping import percent_error

REPLAY_SECONDS = 8.0  # after this the boxes are drawn as they then were


def load_stored(record: Record, files: RunFiles, note: Callable[[str], None]) -> tuple[RunView, Result]:
    problem = record.rebuilt_problem()
    if files.history.exists():
        history = read_history(files.history, problem)
    else:
        history = History.empty(problem)
        note(f"there is no {files.history}, so the report has the result and its progress only")
    session = Session(problem, replace(record.settings, max_time=None))
    Replay(history, files.history).catch_up(session, time.monotonic() + REPLAY_SECONDS)
    view, result = (
        RunView.of(session, history.numbers, history.points, history.outputs),
        result_from(record.result),
    )
    if len(view.numbers) > result.nfev:  # the run goes on, or was killed
        result = _brought_up_to_date(replace(result, nit=int(history.iterations.max())), view)
    return view, result


def _brought_up_to_date(result: Result, view: RunView) -> Result:
    result = replace(result, nfev=len(view.numbers), failed=int(view.failed.sum()), stop=None)
    if not view.basins:
        return result
    problem, best = view.problem, view.basins[0]
    outputs = view.outputs[best].tolist()
    error = None if problem.fglobal is None else percent_error(view.values[best], problem.sign * problem.fglobal)
    return replace(
        result,
        x=view.points[best],
        fun=outputs[0],
        percent_error=error,
        outputs=dict(zip(problem.outputs, outputs, strict=True)),
    )
