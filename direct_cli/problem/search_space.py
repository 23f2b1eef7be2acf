"""A problem as a method sees it: the box in search units, and the formulas on top of the outputs."""

from dataclasses import replace

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.problem.model import Problem
from direct_cli.problem.variables.variable import Variable
from direct_cli.search.space import Formulas, Space
from direct_cli.settings import Settings


def space_of(problem: Problem, settings: Settings) -> Space:
    variables = problem.variables
    return replace(
        variables.space(),
        start=None if settings.start is None else variables.to_search(np.array([settings.start]))[0],
        equalities=tuple(constraint.equality for constraint in problem.constraints),
        signed=tuple(axis for axis, column in enumerate(variables.searched) if _keeps_sign(variables.all[column])),
        tolerance=settings.constraint_tolerance,
        formulas=formulas_of(problem) if problem.goal or problem.constraints else None,
    )


def _keeps_sign(variable: Variable) -> bool:
    return variable.kind in ("real", "integer") and (variable.lower > 0 or variable.upper < 0)


def formulas_of(problem: Problem) -> Formulas:
    def apply(points: Floats, outputs: Floats) -> tuple[Floats, Floats]:
        points = problem.variables.to_user(points, exact=False)
        goal = problem.goal.pieces(points, outputs, problem.sign) if problem.goal else problem.sign * outputs[:, :1]
        limits = [constraint.pieces(points, outputs) for constraint in problem.constraints]
        return goal, np.concatenate(limits, axis=1) if limits else goal[:, :0]

    def on_variables(points: Floats) -> Floats:
        points, unknown = problem.variables.to_user(points, exact=False), np.empty((len(points), 0))
        return np.concatenate([points[:, :0], *(c.pieces(points, unknown) for c in free)], axis=1)

    free = [constraint for constraint in problem.constraints if not constraint.uses_outputs]
    corner = problem.variables.to_user(problem.variables.space().lower[None])
    with np.errstate(all="ignore"):
        widths = [c.pieces(corner, np.ones((1, len(problem.outputs)))).shape[1] for c in problem.constraints]
    return Formulas(
        apply,
        on_variables,
        outputs=len(problem.outputs),
        has_goal=problem.goal is not None,
        equal=np.repeat(np.array([constraint.equality for constraint in problem.constraints], bool), widths),
        free=np.repeat(np.array([not constraint.uses_outputs for constraint in problem.constraints], bool), widths),
    )
