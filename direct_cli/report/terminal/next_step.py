"""The command that is most worth running after a run."""

import shlex
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from direct_cli.problem.model import Problem
from direct_cli.problem.variables.variable import Variable
from direct_cli.report.text import listed, number
from direct_cli.run.result import Result
from direct_cli.search.methods import METHODS
from direct_cli.search.stopping import Stop
from direct_cli.settings import Settings
from direct_cli.text.digits import in_common_units

if TYPE_CHECKING:
    from direct_cli.analysis.findings import Findings

MOST_WIDENED = 3
MOST_TYPED = 20  # values in a command
EVALUATIONS_A_VARIABLE = 10  # that are added to the budget after a bound has been widened


class Commands(NamedTuple):
    """The words after `direct` that act on this run."""

    check: Sequence[str]  # empty where the values are told
    resume: Sequence[str]  # with no --maxf
    report: Sequence[str]


class Suggestion(NamedTuple):
    purpose: str
    command: str

    @classmethod
    def of(cls, purpose: str, *words: str) -> "Suggestion":
        return cls(purpose, shlex.join(("direct", *words)))


def as_options(assignments: Iterable[tuple[str, str]]) -> list[str]:
    return [word for key, value in assignments for word in ("--set", f"{key}={value}")]


def next_step(
    problem: Problem, settings: Settings, result: Result, findings: "Findings | None", commands: Commands
) -> Suggestion:
    if result.stop is None:  # between the rounds of ask and tell
        return Suggestion.of("get the points that wait", *commands.resume)
    if commands.check and result.nfev and result.failed == result.nfev and result.x is None:
        return Suggestion.of("see why every point fails", *commands.check)
    if findings and (step := step_to_improve(problem, settings, result, findings, commands.resume)):
        return step
    if commands.check and (point := _point_without_files(problem, result)):
        return Suggestion.of("make the best point's files", *commands.check, f"--at={point}", "--keep")
    return Suggestion.of("see the pictures", *commands.report)


def _point_without_files(problem: Problem, result: Result) -> str | None:
    """The best point as `--at` takes it, if a program has left no folder for it, as for a known row."""
    if "command" not in problem.objective_keys or result.x is None or result.folder or len(result.x) > MOST_TYPED:
        return None
    values = problem.variables.typed(result.x)
    return ",".join(f'"{each}"' if isinstance(each, str) and not each.isidentifier() else str(each) for each in values)


def step_to_improve(
    problem: Problem, settings: Settings, result: Result, findings: "Findings", resume: Sequence[str]
) -> Suggestion | None:
    if result.stop not in (Stop.BUDGET, Stop.INFEASIBLE, Stop.TIME, Stop.PATIENCE, Stop.EXHAUSTED) or not result.nfev:
        return None
    wider = {
        variable.name: text
        for variable in findings.evaluations.searched
        if (bound := findings.bounds.get(variable.name)) and bound.price != 0
        if (text := widened(variable, bound.side == "upper")) and "=" not in variable.name
    }
    more = EVALUATIONS_A_VARIABLE * len(problem.variables.searched)
    if wider:
        names = list(wider)[:MOST_WIDENED]
        sets = as_options((f"variables.{name}", wider[name]) for name in names)
        purpose = f"widen {listed(names, MOST_WIDENED)} if the design allows it"
        return Suggestion.of(purpose, *resume, *sets, "--maxf", str(result.nfev + more))
    is_gaining = findings.converged is None and result.nfev - (findings.last_gain or 0) < more
    if result.stop is not Stop.EXHAUSTED and (result.x is None or findings.converged is False or is_gaining):
        purpose = "search on, or loosen a missed limit first" if findings.closest is not None else "search on"
        # The default method starts from all that is known, and closes in much sooner than one that cannot learn.
        switch = [] if METHODS[settings.method].learns else ["--method", Settings.method]
        return Suggestion.of(purpose, *resume, *switch, "--maxf", str(result.nfev + max(result.nfev, more)))
    return None


def widened(variable: Variable, upwards: bool) -> str | None:
    """The variable's line with one bound moved out by half the range. A bound keeps its sign where it can."""
    lower, upper = variable.lower, variable.upper
    if variable.choices:
        return None
    end, way = (upper, 1) if upwards else (lower, -1)
    move = abs(end * 2.0**way - end) if variable.kind == "log" else upper / 2 - lower / 2
    if end * way < 0:
        move = min(move, abs(end) / 2)
    if variable.discrete:
        (first, step), exponent = in_common_units(end, variable.step or 1.0)
        end = float(f"{first + way * max(int(move / (variable.step or 1)), 1) * step}e{exponent}")
    else:
        end += way * move
    kind = {"real": [], "step": [f"step {number(variable.step, 15)}"]}.get(variable.kind, [variable.kind])
    bounds = (lower, end) if upwards else (end, upper)
    return ",".join([*(number(bound, 15) for bound in bounds), *kind]) if abs(end) < float("inf") else None
