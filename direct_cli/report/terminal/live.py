"""Progress on a terminal."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from direct_cli.problem.objectives.base import Evaluated
from direct_cli.report.text import duration, number, printable
from direct_cli.run.loop import Watcher
from direct_cli.run.rows import Batch
from direct_cli.run.session import Session

REFRESHES_A_SECOND = 4
SHOWN_VARIABLES = 12


class _LiveView:
    """The progress of a run. It is drawn in another thread, which must not touch the session and sees a copy."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._resumed_at = session.progress.evaluations
        self._began = self._read_at = time.monotonic()
        self._result = session.result()
        self._is_costly = session.problem.is_costly

    def watch(self, session: Session, batch: Batch, evaluated: Evaluated) -> None:
        if self._is_costly or time.monotonic() - self._read_at > 1 / REFRESHES_A_SECOND:
            self._result, self._read_at = session.result(), time.monotonic()

    def __rich__(self) -> RenderableType:
        result, problem, maxf = self._result, self._session.problem, self._session.settings.maxf
        bar = Table.grid(padding=(0, 1))
        bar.add_row(
            ProgressBar(maxf, result.nfev, width=24),
            _line(f"{result.nfev:,}/{maxf:,} evaluations, {result.failed:,} failed{self._time_left()}"),
        )
        best = "no feasible point yet"
        if result.x is not None:
            pairs = list(zip(problem.variables.names, problem.variables.typed(result.x), strict=True))
            point = ", ".join(f"{name} = {number(x, 5)}" for name, x in pairs[:SHOWN_VARIABLES])
            best = f"best {problem.objective_name} = {number(result.fun, 8)} at {point}"
        return Group(_line(f"{problem.name}, by {self._session.settings.method}"), bar, _line(best))

    def _time_left(self) -> str:
        done = self._result.nfev - self._resumed_at
        remaining = self._session.settings.maxf - self._result.nfev
        end = self._read_at + (self._read_at - self._began) / done * remaining if done else math.inf
        left = min(end, self._session.deadline) - time.monotonic()
        return "" if left == math.inf else f", {duration(max(left, 0))} left"


def _line(text: str) -> Text:
    return Text(printable(text), no_wrap=True, overflow="ellipsis")


@contextmanager
def live_run(session: Session) -> Iterator[Watcher]:
    view = _LiveView(session)
    with Live(view, console=Console(stderr=True), refresh_per_second=REFRESHES_A_SECOND, transient=True):
        yield view.watch


@contextmanager
def live_count(total: int) -> Iterator[Callable[[str], None]]:
    """A progress bar for `total` steps. Call the function that it yields after each step, with a label."""
    columns = (BarColumn(24), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("", total=total)
        yield lambda label: progress.update(task, advance=1, description=printable(label))
