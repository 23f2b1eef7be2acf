"""What the pictures and the page of a run are made from."""

from dataclasses import dataclass, replace
from functools import cached_property

from direct_cli.analysis.basins import distinct_basins
from direct_cli.analysis.evaluations import Evaluations
from direct_cli.analysis.findings import Findings
from direct_cli.problem.model import Problem
from direct_cli.problem.outputs import columns_by_name, is_vector
from direct_cli.report.text import number
from direct_cli.run.result import Result, findings_of
from direct_cli.search.protocol import Snapshot
from direct_cli.settings import Settings

MOST_COLUMNS = 40  # of variables and outputs in the table of basins


@dataclass(frozen=True, eq=False)
class RunView:
    settings: Settings
    result: Result  # with its evidence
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
        return replace(every, numbers=every.numbers[inside], points=every.points[inside], outputs=every.outputs[inside])

    @cached_property
    def basins(self) -> list[int]:
        return distinct_basins(self.samples.unit_points, self.samples.values, self.samples.space.discrete)

    def basin_table(self, digits: int) -> tuple[list[str], list[list[str]]]:
        """Headings and rows. Vectors of outputs are left out."""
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
        return [
            "basin",
            "evaluation",
            problem.objective_name,
            *[*problem.variables.names, *scalars][:MOST_COLUMNS],
        ], rows
