"""The test problems of `scores.py`, and one solver's run on one of them."""

import contextlib
import math
import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scores_peers import Enough, solver_named

BUDGET = 1000  # evaluations a variable
BBOB_TARGETS = 10 ** np.linspace(2, -8, 51)
GKLS_TARGETS = np.array([1e-4])
GKLS_CLASSES = ((2, 0.9, 0.2), (2, 0.9, 0.1), (3, 0.66, 0.2), (4, 0.66, 0.2))  # n, distance, radius


class Case(NamedTuple):
    """A function on [−reach, reach]ⁿ with a known minimum."""

    name: str
    n: int
    reach: float
    function: Callable
    minimum: float
    targets: np.ndarray  # distances above the minimum, descending
    minimiser: np.ndarray | None = None
    blur: Callable = lambda value: value  # what the solver is told of a true value


def bbob(function: int, n: int, instance: int) -> Case:
    import ioh

    f = ioh.get_problem(function, instance, n)
    return Case(f"f{function} n{n} i{instance}", n, 5.0, f, f.optimum.y, BBOB_TARGETS, f.optimum.x)


def gkls(kind: int, seed: int) -> Case:
    from gkls import GKLS

    n, distance, radius = GKLS_CLASSES[kind]
    f = GKLS(n, 10, [-1, 1], -1, distance, radius, seed)
    return Case(f"gkls n{n} r{radius} s{seed}", n, 1.0, f.get_d_f, -1.0, GKLS_TARGETS)


def noisy(case: Case) -> Case:
    """Each height above the minimum is off by 1 %, normally distributed. True values are scored."""
    rng = np.random.default_rng(zlib.crc32(case.name.encode()))
    return case._replace(blur=lambda value: value + 0.01 * (value - case.minimum) * rng.standard_normal())


def noisy_values(case: Case) -> Case:
    """Each value is off by 1 % of itself, so the noise does not fade near the minimum."""
    rng = np.random.default_rng(zlib.crc32(case.name.encode()))
    return case._replace(blur=lambda value: value * (1 + 0.01 * rng.standard_normal()))


def failing(case: Case) -> Case:
    """A third of the domain fails, in slanted stripes that spare the minimiser."""
    rng = np.random.default_rng(zlib.crc32(case.name.encode()))
    normal = rng.standard_normal(case.n)
    normal /= np.linalg.norm(normal) * case.reach
    phase = rng.uniform(1 / 3, 1) - normal @ case.minimiser
    return case._replace(function=lambda x: math.nan if (normal @ x + phase) % 1 < 1 / 3 else case.function(x))


TROUBLES: dict[str, Callable[[Case], Case]] = {
    "1 % noise on the height above the minimum": noisy,
    "1 % noise on the value": noisy_values,
    "a third of the domain failing": failing,
    "none": lambda case: case,
}


def run(solver: str, case: Case, seed: int) -> np.ndarray:
    """For each target, the evaluations a variable that reached it; infinite if the budget did not."""
    budget = BUDGET * case.n
    errors = []

    def f(x: np.ndarray) -> float:
        if len(errors) == budget or (errors and errors[-1] <= case.targets[-1]):
            raise Enough
        value = case.function(x)
        errors.append(value - case.minimum)
        return case.blur(value)

    with contextlib.suppress(Enough):
        solver_named(solver)(f, np.full(case.n, -case.reach), np.full(case.n, case.reach), budget, seed)
    best = np.minimum.accumulate(np.nan_to_num(errors, nan=math.inf))
    first = np.searchsorted(-best, -case.targets)
    return np.where(first < len(best), (first + 1) / case.n, math.inf)
