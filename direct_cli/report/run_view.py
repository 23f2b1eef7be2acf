"""What the pictures and the page of a run are made from, and how that is read from a stored run."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from direct_cli.analysis.basins import distinct_basins
from direct_cli.analysis.evaluations import Evaluations
from direct_cli.analysis.findings import Findings
from direct_cli.problem.description import rebuilt
from direct_cli.problem.judge import Judge
from direct_cli.problem.model import Problem
from direct_cli.problem.outputs import columns_by_name, is_vector
from direct_cli.report.text import number
from direct_cli.run.progress import result_of_rows
from direct_cli.run.result import Result, analysis_of, findings_of, result_from
from direct_cli.run.resume.replay import replayed_method
from direct_cli.run.row_buffer import RowBuffer
from direct_cli.run.rows import Rows
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.history import read_history
from direct_cli.run.store.record import Record
from direct_cli.search.methods import METHODS
from direct_cli.search.protocol import Snapshot
from direct_cli.settings import Settings

MOST_COLUMNS = 40  # of variables and outputs in the table of basins


@dataclass(frozen=True, eq=False)
class RunView:
    settings: Settings
    result: Result  # one that can still be analysed
    boxes: Snapshot | None  # None where the method was not replayed
    boxes_after: int  # evaluations; fewer than all where a replay was cut short

    @cached_property
    def findings(self) -> Findings:
        findings = findings_of(self.result)
        assert findings is not None
        return findings

    @property
    def problem(self) -> Problem:
        return self.findings.evaluations.problem

    @cached_property
    def samples(self) -> Evaluations:
        """The evaluations within today's bounds, in the order of their numbers."""
        every = self.findings.evaluations
        if (inside := every.admitted).all():
            return every
        points, outputs = every.points[inside], every.outputs[inside]
        return Evaluations(every.judge, every.numbers[inside], points, outputs, every.judge.verdict(points, outputs))

    @cached_property
    def basins(self) -> list[int]:
        return distinct_basins(self.samples.unit_points, self.samples.values, self.samples.space.discrete)

    def basin_table(self, digits: int) -> tuple[list[str], list[list[str]]]:
        """The headings and rows of the table of basins. Vectors of outputs are left out."""
        problem, samples, rows = self.problem, self.samples, []
        scalars = {
            name: at.start
            for name, at in columns_by_name(problem.outputs).items()
            if not is_vector(name, problem.outputs)
        }
        scalars.pop(problem.objective_name, None)
        for place, row in enumerate(self.basins, 1):
            values = [*problem.variables.typed(samples.points[row]), *samples.outputs[row, list(scalars.values())]]
            cells = (place, int(samples.numbers[row]), samples.f[row], *values[:MOST_COLUMNS])
            rows.append([number(cell, digits) for cell in cells])
        names = [*problem.variables.names, *scalars]
        return ["basin", "evaluation", problem.objective_name, *names[:MOST_COLUMNS]], rows


# The boxes are not stored, so the method is run again on the history. After this much they are drawn as they then were.
REPLAY_SECONDS, REPLAY_ROWS = 2.0, 50_000


def load_stored(record: Record, files: RunFiles, note: Callable[[str], None]) -> RunView:
    problem, settings = rebuilt(record.problem), record.settings
    if files.history.exists():
        rows = read_history(files.history, problem).history.under(record.versions).rows.in_order()
    else:
        rows = Rows.empty(problem)
        note(f"there is no {files.history}, so the report has the result and its progress only")
    result = replace(
        result_from(record.result, problem), _analyse=analysis_of(Judge(problem, settings), RowBuffer(rows))
    )
    if rows.size and rows.size != result.nfev + result.known:  # the run goes on, or was killed
        result = replace(result_of_rows(problem, settings, rows), seconds=result.seconds)
    elif rows.is_hint.any() or result.known:  # format 2 could leave a stale known row as the result
        result = replace(
            result_of_rows(problem, settings, rows), seconds=result.seconds, stop=result.stop, nit=result.nit
        )
    if result.x is not None and files.best.is_dir():
        kept = rows.points[rows.numbers == record.best_folder]
        result = replace(result, folder=files.best if np.array_equal(kept, [result.x]) else None)
    # A replay takes as long as the method took to think the first time, and yields only its boxes.
    if not (METHODS[settings.method].searches_by_boxes and rows.size):
        return RunView(settings, result, None, 0)
    early = rows.part(rows.numbers <= record.start.evaluation + REPLAY_ROWS)
    deadline = time.monotonic() + REPLAY_SECONDS
    method, replayed = replayed_method(problem, settings, early, record.start.evaluation, deadline)
    return RunView(settings, result, method.snapshot(), replayed)
