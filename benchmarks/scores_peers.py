"""The solvers that `scores.py` compares. Each minimises `f` over a box until `f` raises or it gives up."""

import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

Function = Callable[[np.ndarray], float]
Solver = Callable[[Function, np.ndarray, np.ndarray, int, int], None]


class Enough(Exception):
    """Raised by `f` once the budget is spent or the last target is reached."""


def scipy_direct(f: Function, lower: np.ndarray, upper: np.ndarray, budget: int, seed: int) -> None:
    from scipy.optimize import Bounds, direct

    direct(f, Bounds(lower, upper), maxfun=budget, maxiter=budget, locally_biased=False, vol_tol=0, len_tol=0)


def scipy_evolution(f: Function, lower: np.ndarray, upper: np.ndarray, budget: int, seed: int) -> None:
    from scipy.optimize import Bounds, differential_evolution

    differential_evolution(f, Bounds(lower, upper), maxiter=budget, tol=0, seed=seed)


def scipy_annealing(f: Function, lower: np.ndarray, upper: np.ndarray, budget: int, seed: int) -> None:
    from scipy.optimize import Bounds, dual_annealing

    dual_annealing(f, Bounds(lower, upper), maxfun=budget, maxiter=budget, seed=seed)


def nlopt_direct_l(f: Function, lower: np.ndarray, upper: np.ndarray, budget: int, seed: int) -> None:
    _global_nlopt("GN_DIRECT_L", None, f, lower, upper, budget, seed)


def nlopt_mlsl(f: Function, lower: np.ndarray, upper: np.ndarray, budget: int, seed: int) -> None:
    _global_nlopt("G_MLSL_LDS", "LN_BOBYQA", f, lower, upper, budget, seed)


def _global_nlopt(
    algorithm: str,
    local_algorithm: str | None,
    f: Function,
    lower: np.ndarray,
    upper: np.ndarray,
    budget: int,
    seed: int,
) -> None:
    import nlopt

    nlopt.srand(seed)
    solver = nlopt.opt(getattr(nlopt, algorithm), len(lower))
    if local_algorithm:
        local = nlopt.opt(getattr(nlopt, local_algorithm), len(lower))
        local.set_xtol_rel(1e-8)
        solver.set_local_optimizer(local)
    solver.set_maxeval(budget)
    run_nlopt(solver, f, lower, upper, (lower + upper) / 2)


def run_nlopt(solver: Any, f: Function, lower: np.ndarray, upper: np.ndarray, start: np.ndarray) -> None:
    import nlopt

    solver.set_lower_bounds(lower)
    solver.set_upper_bounds(upper)

    def objective(x: np.ndarray, gradient: np.ndarray) -> float:
        # An exception does not pass cleanly through NLopt's nested solvers.
        try:
            return f(x)
        except Enough:
            solver.force_stop()
            return 0.0

    solver.set_min_objective(objective)
    try:
        with contextlib.suppress(nlopt.RoundoffLimited):
            solver.optimize(start)
    except nlopt.ForcedStop:
        raise Enough from None


def cma_ipop(f: Function, lower: np.ndarray, upper: np.ndarray, budget: int, seed: int) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

        rng = np.random.default_rng(seed)
        options = {"bounds": [lower, upper], "maxfevals": budget, "seed": seed + 1, "verbose": -9}
        width = upper - lower
        cma.fmin2(f, lambda: lower + width * rng.uniform(0.1, 0.9, len(lower)), width[0] / 5, options, restarts=20)


def ours(method: str) -> Solver:
    def solve(f: Function, lower: np.ndarray, upper: np.ndarray, budget: int, seed: int) -> None:
        from direct_cli import Search

        search = Search(list(zip(lower, upper, strict=True)), method=method, maxf=budget, seed=seed)
        while not search.done:
            search.tell([f(point) for point in search.ask()])

    return solve


PEERS = {
    "scipy-direct": scipy_direct,
    "nlopt-direct-l": nlopt_direct_l,
    "scipy-evolution": scipy_evolution,
    "nlopt-mlsl": nlopt_mlsl,
    "scipy-annealing": scipy_annealing,
    "cma": cma_ipop,
}


def solver_named(name: str) -> Solver:
    """A peer, or else one of our methods."""
    return PEERS.get(name) or ours(name)
