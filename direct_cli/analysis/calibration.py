"""The curves that a goal compares: a vector of outputs, and the data that it should match."""

from typing import Any, NamedTuple

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.problem.arithmetic.parser import names_in
from direct_cli.problem.formulas import with_all_used
from direct_cli.problem.model import Problem
from direct_cli.problem.outputs import by_name
from direct_cli.text.numbers import read_number


class Curve(NamedTuple):
    name: str
    values: Floats


class Comparison(NamedTuple):
    computed: Curve
    measured: Curve
    places: Curve | None  # other data of the same length that rises or falls throughout, such as times


def comparisons_at(problem: Problem, point: Floats, outputs: Floats) -> list[Comparison]:
    """Each vector of data in the goal that one of the goal's computed vectors of the same length comes close to."""
    if not problem.goal:
        return []
    used = with_all_used(names_in(problem.goal.text), problem.derived)
    from_outputs = {each.name for each in problem.derived if each.uses_outputs}
    derived = {name: value for name, value in problem.derived_at(point, outputs).items() if name in from_outputs}
    computed = [each for each in _curves(by_name(outputs.tolist(), problem.outputs) | derived) if each.name in used]
    data = _curves(dict(problem.data))
    pairs = [
        (_mismatch(own.values, given.values), own, given)
        for own in computed
        for given in data
        if given.name in used and len(given.values) == len(own.values)
    ]
    # The goal may also use weights or residuals. The two curves that are meant to match are the most alike.
    found: list[Comparison] = []
    for mismatch, own, given in sorted(pairs, key=lambda pair: pair[0]):
        taken = {name for each in found for name in (each.computed.name, each.measured.name)}
        if not with_all_used((own.name, given.name), problem.derived) & taken and (not found or mismatch < 0.5):
            found.append(Comparison(own, given, None))
    others = [each for each in data if each.name not in {comparison.measured.name for comparison in found}]
    return [each._replace(places=_places(others, len(each.measured.values), used)) for each in found]


def _curves(values: dict[str, Any]) -> list[Curve]:
    lists = {name: value for name, value in values.items() if isinstance(value, list) and len(value) > 2}
    numbers = {name: [read_number(str(item)) for item in items] for name, items in lists.items()}
    curves = (Curve(name, np.array(items, float)) for name, items in numbers.items())
    return [curve for curve in curves if np.isfinite(curve.values).all()]


def _mismatch(one: Floats, other: Floats) -> float:
    return float(np.abs(one / 2 - other / 2).mean() / (np.abs(one / 2).mean() + np.abs(other / 2).mean() + 1e-300))


def _places(data: list[Curve], length: int, used: set[str]) -> Curve | None:
    steps = ((each, np.diff(each.values)) for each in data if len(each.values) == length and each.name not in used)
    fitting = [each for each, step in steps if (step > 0).all() or (step < 0).all()]
    return fitting[0] if len(fitting) == 1 else None
