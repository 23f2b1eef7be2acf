"""One solver on one shifted Rastrigin problem. Prints its measurements as JSON; overhead.py runs it."""

import json
import math
import resource
import sys
from collections.abc import Callable
from time import perf_counter, process_time
from typing import Any

import numpy as np

BOUND = 5.12
EPS = 1e-4
INTERRUPTED = 2e-4  # seconds; a call that took longer has waited for the processor


class Rastrigin:
    """Counts its calls and the CPU time spent inside them. With `half_fails`, it has no value where x1 > 0.

    Reading the CPU clock takes too long to do at every point. So single calls are timed by the wall clock, and one that
    was interrupted counts as an average one.

    The `even` shift is that of the built-in rastrigin_shifted. It makes many boxes tie, and so long iterations;
    the `uneven` one differs in every variable, and makes short ones.
    """

    def __init__(self, n: int, shift: str, half_fails: bool) -> None:
        self.shift = np.full(n, -2.56 * math.sqrt(2)) if shift == "even" else np.random.default_rng(0).uniform(-2, 2, n)
        self.shift[0] = -abs(self.shift[0])
        self.half_fails = half_fails
        self.reset()

    def reset(self) -> None:
        self.evaluations = self._interrupted = 0
        self._seconds = 0.0

    @property
    def seconds(self) -> float:
        return self._seconds * self.evaluations / max(self.evaluations - self._interrupted, 1)

    def at_point(self, x: np.ndarray, gradient: Any = None) -> float:
        began = perf_counter()
        z = x - self.shift
        value = float(np.sum(z * z - 10 * np.cos(2 * np.pi * z))) + 10 * len(z)
        value = math.nan if self.half_fails and x[0] > 0 else value
        self.evaluations += 1
        if (took := perf_counter() - began) < INTERRUPTED:
            self._seconds += took
        else:
            self._interrupted += 1
        return value

    def at_points(self, x: np.ndarray) -> np.ndarray:
        began = process_time()
        z = x - self.shift
        values = np.sum(z * z - 10 * np.cos(2 * np.pi * z), axis=1) + 10 * x.shape[1]
        if self.half_fails:
            values[x[:, 0] > 0] = np.nan
        self.evaluations += len(x)
        self._seconds += process_time() - began
        return values


def solver(name: str, f: Rastrigin, vectorized: bool) -> Callable[[int], Any]:
    """Import the solver, and return a function that runs it for a budget with every other stop rule off."""
    bounds = [(-BOUND, BOUND)] * len(f.shift)
    library, _, mode = name.partition(" ")
    if library == "ours":
        from direct_cli import minimize

        fun = f.at_points if vectorized else f.at_point
        return lambda budget: minimize(fun, bounds, method=mode, maxf=budget, vectorized=vectorized, eps=EPS)
    if library == "SciPy":
        from scipy.optimize import direct

        options = {"eps": EPS, "locally_biased": mode == "biased", "vol_tol": 0, "len_tol": 0}
        return lambda budget: direct(f.at_point, bounds, maxfun=budget, maxiter=budget // 10, **options)
    import nlopt

    def run(budget: int) -> None:
        optimiser = nlopt.opt(getattr(nlopt, mode), len(bounds))
        optimiser.set_lower_bounds(-BOUND)
        optimiser.set_upper_bounds(BOUND)
        optimiser.set_min_objective(f.at_point)
        optimiser.set_param("magic_eps", EPS)
        optimiser.set_maxeval(budget)
        optimiser.optimize(np.zeros(len(bounds)))

    return run


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main(name: str, n: int, shift: str, budget: int, vectorized: bool, half_fails: bool, cap: int) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (cap + 1, cap + 2))  # a second more, for the imports
    f = Rastrigin(n, shift, half_fails)
    run = solver(name, f, vectorized)
    run(100)  # loads whatever is imported late
    f.reset()
    bytes_before, began = peak_bytes(), process_time()
    try:
        run(budget)
    except Exception as error:  # a peer that gives up shows as a short count
        print(f"{name}: {error!r}", file=sys.stderr)
    seconds = process_time() - began
    figures = {"evaluations": f.evaluations, "seconds": seconds, "outside": seconds - f.seconds}
    print(json.dumps({**figures, "bytes": peak_bytes() - bytes_before}))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
