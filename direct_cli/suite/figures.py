"""Works out, from our runs, the figures that the papers report."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from direct_cli.functions.catalogue import BUILTINS
from direct_cli.problem.model import Problem
from direct_cli.problem.objectives.base import Evaluated
from direct_cli.run.result import Result, summary_of
from direct_cli.run.rows import Batch
from direct_cli.run.session import Session
from direct_cli.search.stopping import on_target, percent_error
from direct_cli.settings import Settings
from direct_cli.suite.plan import PlannedRun
from direct_cli.text.numbers import finite_or_none

TOLERANCES = {"to_1e-2": 1e-2, "to_1e-4": 1e-4}
COUNTS = ("evaluations", *TOLERANCES)


class FinishedRun(NamedTuple):
    result: Result
    first_hits: Mapping[str, int]  # the first evaluation within each of TOLERANCES, by its name


class Score(NamedTuple):
    run: PlannedRun
    result: Result
    figures: Mapping[str, float | None]

    @property
    def missed(self) -> bool:
        settings = self.run.settings
        has_target = self.run.problem.fglobal is not None and settings.fglper >= 0
        return self.result.x is None or (has_target and not on_target(self.result.percent_error, settings))

    def summary(self, shown: Sequence[str]) -> dict[str, Any]:
        run = self.run
        return {
            **summary_of(run.problem, run.settings, self.result),
            "file": run.row.problem.name,
            "row": run.label,
            "missed": self.missed,
            "figures": {name: finite_or_none(self.figures.get(name)) for name in shown},
            "published": {name: int(v) if name in COUNTS else v for name, v in run.published.items()} or None,
        }


class FirstHits:
    """A watcher that notes the first evaluation within each tolerance of the optimum."""

    def __init__(self, session: Session) -> None:
        self.first: dict[str, int] = {}
        self._session = session

    def __call__(self, session: Session, batch: Batch, evaluated: Evaluated) -> None:
        if not session.problem.constraints:  # a value alone does not show that its point is feasible
            self._note(batch.numbers, session.problem.values(batch.points, evaluated.outputs))

    def finish(self) -> FinishedRun:
        """The result and the hits. A hit that was not watched, as before a resume, counts at its iteration's end."""
        rows = np.array(self._session.progress.improvements).reshape(-1, 3)
        self._note(rows[:, 1], rows[:, 2])
        return FinishedRun(self._session.result(), self.first)

    def _note(self, numbers: Any, values: Any) -> None:
        problem = self._session.problem
        if problem.fglobal is None:
            return
        for name, tolerance in TOLERANCES.items():
            near = numbers[np.isfinite(values) & (problem.sign * values <= problem.sign * problem.fglobal + tolerance)]
            if len(near):
                self.first[name] = int(min(near.min(), self.first.get(name, np.inf)))


def scores_of(runs: Sequence[tuple[PlannedRun, FinishedRun]]) -> list[Score]:
    best: dict[int, float] = {}
    for run, (result, _) in runs:
        if result.fun is not None:
            best[run.number] = min(run.problem.sign * result.fun, best.get(run.number, np.inf))
    scores = []
    for run, (result, first_hits) in runs:
        figures = {"evaluations": result.nfev, "error": result.percent_error, "f": result.fun, **first_hits}
        if result.fun is not None:
            figures["above_best"] = run.problem.sign * result.fun - best[run.number]
            figures |= _distances(run.problem, result)
        scores.append(Score(run, result, figures))
    return scores


def solved_after(scores: Sequence[Score]) -> dict[str, list[float]]:
    """By method, the evaluations after which each problem was solved; infinite if it never was.

    Solved means within `fglper` of `fglobal`. The defaults are 0.01 % and the best value that any method found.
    """
    needs: dict[str, list[float]] = {}
    for run, result, figures in scores:
        sign, fglobal, percent = run.problem.sign, run.problem.fglobal, run.settings.fglper
        if fglobal is None and result.fun is not None:
            fglobal = result.fun - sign * (figures["above_best"] or 0)
        goal = sign * ((fglobal or 0) - run.row.offset)
        reached = (
            evaluations
            for _, evaluations, f in result.improvements
            if percent_error(sign * (f - run.row.offset), goal) <= (percent if percent >= 0 else Settings.fglper)
        )
        needs.setdefault(run.settings.method, []).append(next(reached, np.inf))
    return needs


def _distances(problem: Problem, result: Result) -> dict[str, float]:
    """The distance to the nearest global minimiser. It is known only for built-in functions."""
    builtin = BUILTINS.get(problem.objective_keys.get("builtin", ""))
    minimisers = builtin.minimisers(len(problem.variables)) if builtin else ()
    if len(minimisers) == 0 or result.x is None:
        return {}
    distances = np.linalg.norm(np.asarray(minimisers) - result.x, axis=1)
    distance, size = float(distances.min()), float(np.linalg.norm(minimisers[distances.argmin()]))
    return {"distance": distance, **({"relative_distance": distance / size} if size else {})}
