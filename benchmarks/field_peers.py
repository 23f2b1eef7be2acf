"""The solvers of `field.py`. Each goes on until `f` raises `Enough`; a local one restarts from random points."""

import contextlib
from collections.abc import Callable, Iterator
from functools import lru_cache, partial

import numpy as np
from field_cases import Case
from scores_peers import Enough, run_nlopt

Outputs = Callable[[np.ndarray], np.ndarray]


def ours(f: Outputs, case: Case, budget: int, method: str = "auto") -> None:
    from direct_cli import minimize

    bounds = [(*both, "integer")[: 2 + (k < case.integers)] for k, both in enumerate(_pairs(case))]
    bounds[: case.named] = [(*(f"v{k}" for k in range(int(top) + 1)), "choice") for top in case.upper[: case.named]]
    if case.measured is not None:
        more = {"outputs": [f"y[{len(case.measured)}]"], "goal": "sum((y - m)^2)", "data": {"m": case.measured}}
    else:
        names = [f"g{k}" for k in range(case.limits)]
        more = {"outputs": ["y", *names], "constraints": [f"{name} <= {case.limit}" for name in names]}

    def by_name(x: list) -> np.ndarray:
        return f(np.array([*(int(name[1:]) for name in x[: case.named]), *x[case.named :]]))

    minimize(by_name if case.named else f, bounds, method=method, maxf=budget, **more)


def cobyqa(f: Outputs, case: Case, budget: int) -> None:
    from scipy.optimize import NonlinearConstraint, minimize

    width = case.upper - case.lower
    once = lru_cache(None)(lambda *unit: f(case.lower + np.clip(unit, 0, 1) * width))
    limits = [NonlinearConstraint(lambda unit: once(*unit)[1:], -np.inf, case.limit - 1e-7)] if case.limits else []
    options = {"initial_tr_radius": 0.25, "final_tr_radius": 1e-6}
    for x in _starts(case, budget):
        start, bounds = (x - case.lower) / width, [(0, 1)] * len(x)
        minimize(
            lambda unit: once(*unit)[0], start, method="COBYQA", bounds=bounds, constraints=limits, options=options
        )


def bobyqa(f: Outputs, case: Case, budget: int) -> None:
    import nlopt

    for x in _starts(case, budget):
        solver = nlopt.opt(nlopt.LN_BOBYQA, len(x))
        solver.set_initial_step((case.upper - case.lower) / 4)
        solver.set_xtol_abs((case.upper - case.lower) * 1e-5)
        run_nlopt(solver, lambda x: float(f(x)[0]), case.lower, case.upper, x)


def lq_cma(f: Outputs, case: Case, budget: int) -> None:
    import cma

    width, options = case.upper - case.lower, {"bounds": [0, 1], "verbose": -9, "seed": 1}
    cma.fmin_lq_surr2(lambda unit: f(case.lower + unit * width)[0], np.full(len(width), 0.5), 0.2, options, restarts=9)


def dfo_ls(f: Outputs, case: Case, budget: int) -> None:
    import dfols

    more = {"bounds": (case.lower, case.upper), "scaling_within_bounds": True, "maxfun": budget, "rhoend": 1e-6}
    for x in _starts(case, budget):
        dfols.solve(lambda x: f(x) - case.measured, x, **more)


def least_squares(f: Outputs, case: Case, budget: int) -> None:
    import scipy.optimize

    more = {"bounds": (case.lower, case.upper), "x_scale": case.upper - case.lower, "diff_step": 1e-3}
    for x in _starts(case, budget):
        with contextlib.suppress(ValueError):  # the curve is not finite at the start
            scipy.optimize.least_squares(lambda x: f(x) - case.measured, x, **more)


def _pairs(case: Case) -> list[list[float]]:
    return np.column_stack((case.lower, case.upper)).tolist()


def _starts(case: Case, count: int) -> Iterator[np.ndarray]:
    yield (case.lower + case.upper) / 2
    yield from np.random.default_rng(1).uniform(case.lower, case.upper, (count, len(case.lower)))


SOLVERS: dict[str, Callable[[Outputs, Case, int], None]] = {
    "auto": ours,
    "direct-l": partial(ours, method="direct-l"),
    "COBYQA": cobyqa,
    "BOBYQA": bobyqa,
    "lq-CMA-ES": lq_cma,
    "DFO-LS": dfo_ls,
    "least_squares": least_squares,
}


def true_values(solver: str, case: Case, budget: int) -> list[float]:
    """Of the points that a solver evaluates, until the budget is spent or the last target is reached."""
    values: list[float] = []

    def f(x: np.ndarray) -> np.ndarray:
        if len(values) == budget or (values and values[-1] <= case.targets[-1]):
            raise Enough
        x = np.clip(np.array(x, float), case.lower, case.upper)
        x[: case.integers] = np.round(x[: case.integers])
        outputs = case.outputs(x)
        values.append(np.nan_to_num(case.value(outputs), nan=np.inf, posinf=np.inf))
        return case.blur(x, outputs)

    try:
        SOLVERS[solver](f, case, budget)
    except Exception as error:
        if not isinstance(error, Enough) and not isinstance(error.__cause__, Enough):
            if solver == "auto":
                raise
            print(f"{solver} ended early on {case.name}: {error!r}")  # it keeps what it had reached
    return values
