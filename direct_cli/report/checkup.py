"""What `direct check` shows."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.config.load import Case
from direct_cli.problem.objective import Evaluated
from direct_cli.problem.variables import Variable
from direct_cli.report.text import aligned, duration, number


class Trial(NamedTuple):
    point: Floats
    evaluated: Evaluated | None  # None if the objective was not called
    seconds: float

    @property
    def failed(self) -> bool:
        return self.evaluated is not None and not np.isfinite(self.evaluated.outputs).all()


def describe_case(case: Case) -> str:
    problem = case.problem
    objective = problem.objective.describe() if problem.objective else {"none": "values come through ask and tell"}
    goal = {"sense": "maximize" if problem.maximize else "minimize", "fglobal": setting_text(problem.fglobal)}
    sections: dict[str, Sequence[Sequence[str]]] = {
        "Variables": [(variable.name, range_text(variable)) for variable in problem.variables],
        "Objective": list((objective | goal).items()),
        "Data": [(key, repr(value)) for key, value in problem.data.items()],
        "Settings": [
            (key, setting_text(value), str(case.origins.get(key, "default")))
            for key, value in asdict(case.settings).items()
        ],
    }
    parts = (f"{title}\n{aligned(rows)}" for title, rows in sections.items() if rows)
    return "\n".join([f"{problem.name} ({case.files.problem}) is valid.", *parts])


def describe_trial(case: Case, trial: Trial) -> str:
    problem = case.problem
    point = zip(problem.variables.names, map(repr, problem.variables.typed(trial.point)), strict=True)
    parts = ["Point", aligned(list(point))]
    if trial.evaluated is None:
        parts.append(
            "Not evaluated: " + ("the point violates a constraint" if problem.objective else "there is no objective")
        )
    else:
        outputs, reasons, details = trial.evaluated
        parts += [
            f"Evaluation, in {duration(trial.seconds)}",
            *(f"  {line}" for line in details.get(0, "").splitlines()),
        ]
        if trial.failed:
            parts.append(f"The point failed: {reasons.get(0, 'it has no finite value')}")
        else:
            parts += [
                "Values",
                aligned(list(zip(problem.outputs, map(repr, outputs[0].tolist()), strict=True))),
            ]
    if problem.constraints:
        verdicts = map(_verdict, _violations(case, trial))
        parts += [
            "Constraints",
            aligned([(c.name, c.text, v) for c, v in zip(problem.constraints, verdicts, strict=True)]),
        ]
    return "\n".join(parts)


def trial_summary(case: Case, trial: Trial) -> dict[str, Any]:
    problem, evaluated = case.problem, trial.evaluated
    outputs = _outputs(case, trial)[0].tolist()
    names = (constraint.name for constraint in problem.constraints)
    return {
        "variables": list(problem.variables.names),
        "x": problem.variables.typed(trial.point),
        "f": _known(outputs[0]),
        "outputs": dict(zip(problem.outputs, map(_known, outputs), strict=True)),
        "violations": dict(zip(names, map(_known, _violations(case, trial)), strict=True)),
        "failure": evaluated.reasons.get(0, "it has no finite value") if evaluated and trial.failed else None,
    }


def _outputs(case: Case, trial: Trial) -> Floats:
    return trial.evaluated.outputs if trial.evaluated else np.full((1, len(case.problem.outputs)), np.nan)


def _violations(case: Case, trial: Trial) -> list[float]:
    excesses = case.problem.excesses(trial.point[None], _outputs(case, trial))
    return case.problem.violations(excesses, case.settings.constraint_tolerance)[0].tolist()


def _verdict(violation: float) -> str:
    if math.isnan(violation):
        return "has no value here"
    return f"violated by {number(violation, 6)}" if violation else "met"


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


def range_text(variable: Variable) -> str:
    if variable.labels:
        return ("fixed at " if variable.fixed else "one of ") + ", ".join(variable.labels)
    if variable.fixed:
        return f"fixed at {number(variable.lower, 15)}"
    if variable.choices:
        return "one of " + ", ".join(number(choice, 15) for choice in variable.choices)
    kind = f"step {number(variable.step, 15)}" if variable.step else variable.kind
    return f"{number(variable.lower, 15)} to {number(variable.upper, 15)}, {kind}"


def setting_text(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(setting_text, value))
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return number(value, 15) if isinstance(value, float) else str(value)
