"""Families of problems on the unit cube, and their true figures by SciPy and by brute force."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize

LIMIT = 2.0  # every output but the first must stay below this


class Case(NamedTuple):
    n: int
    outputs: Callable[[Any], Any]
    noise: float = 0.0  # of the first output
    data: Any = None  # if given, f is the sum of squares of the outputs less these

    def f(self, x: Any) -> float:
        return float(self.outputs(x)[0] if self.data is None else ((self.outputs(x) - self.data) ** 2).sum())

    def excesses(self, x: Any) -> Any:
        return np.array(self.outputs(x)[1:] if self.data is None else []) - LIMIT

    def keywords(self) -> dict[str, Any]:
        if self.data is not None:
            return {"outputs": [f"v[{len(self.data)}]"], "goal": "sum((v - d)^2)", "data": {"d": self.data.tolist()}}
        names = [f"g{at}" for at in range(len(self.excesses(np.full(self.n, 0.5))))]
        return {"outputs": ["f", *names], "constraints": {f"on_{name}": f"{name} <= {LIMIT}" for name in names}}


def cases(seed: int) -> dict[str, Case]:
    """One of each family, in 2 to 6 variables."""
    random = np.random.default_rng(seed)
    n = 2 + seed % 5
    c, w, turn = random.uniform(0.25, 0.75, n), random.uniform(1, 4, n), np.linalg.qr(random.normal(size=(n, n)))[0]
    a, b = (each / np.linalg.norm(each) for each in random.normal(size=(2, n)))
    hessian, noise = turn * 10 ** random.uniform(0, 1.7, n) @ turn.T, 10 ** random.uniform(-4, -1.2)
    times, beyond = np.linspace(0, 3, 15), np.append(1.2, c[1:])

    def bowl(x: Any, centre: Any = c) -> Any:
        return (x - centre) @ hessian @ (x - centre)

    def valley(y: Any) -> Any:
        return (100 * (y[1:] - y[:-1] ** 2) ** 2 + (1 - y[:-1]) ** 2).sum()

    def decay(x: Any) -> Any:
        return (1 + 2 * x[0]) * np.exp(-2 * x[1] * times) + x[2]

    return {
        "quadratic": Case(n, lambda x: [3 + bowl(x)]),
        "exponential": Case(n, lambda x: [1 + (np.exp(2 * w * (x - c)) - 2 * w * (x - c)).sum() + bowl(x) / 10]),
        "two wells": Case(n, lambda x: [-1 / (0.1 + 3 * bowl(x)) - 1 / (1 + 100 * ((x - 0.1) ** 2).sum())]),
        "Rosenbrock": Case(n, lambda x: [1 + valley(4 * (x - c) + 1)]),
        "weak variables": Case(n, lambda x: [2 + (np.cosh(3 * (x - c)) - 1) @ np.geomspace(10, 1e-3, n)]),
        "kinks": Case(n, lambda x: [2 + w @ abs(x - c)]),
        "ripples": Case(n, lambda x: [5 + bowl(x) + 0.3 * (1 - np.cos(25 * w * (x - c))).sum()]),
        "a linear limit": Case(n, lambda x: [3 + bowl(x), a @ (x - c) + 2.15]),
        "two curved limits": Case(
            n, lambda x: [3 + bowl(x), a @ (x - c) + 2.05 + bowl(x) / 100, 2.05 * np.exp((a + b) @ (x - c))]
        ),
        "a power law": Case(
            n, lambda x: [w @ (x + 0.2), 2 * (w[::-1] @ (x + 0.2) ** -3) / (w[::-1] @ (c + 0.2) ** -3)]
        ),
        "a bound": Case(n, lambda x: [3 + bowl(x, beyond) + np.sin(x[0]), x[-1] ** 2 + 0.5]),
        "noise": Case(n, lambda x: [1 + bowl(x)], noise),
        "noise and a limit": Case(n, lambda x: [3 + bowl(x), a @ (x - c) + 2.15], noise / 5),
        "a calibration": Case(3, decay, data=decay(np.resize(c, 3)) + random.normal(0, 0.05, len(times))),
    }


def true_move(case: Case, x: Any, axis: int, room: float) -> float:
    """How far a variable can move towards a bound that is `room` away before f worsens by 1 % or a limit breaks."""
    worst, slack = case.f(x) + 0.01 * abs(case.f(x)), np.maximum(case.excesses(x), 0)

    def excess(share: float) -> float:
        moved = x + share * room * np.eye(case.n)[axis]
        return max([case.f(moved) - worst, *(case.excesses(moved) - slack)])

    shares = np.append(np.geomspace(1e-9, 0.02, 20), np.linspace(0.025, 1, 80))
    first = next((at for at, share in enumerate(shares) if excess(share) > 0), None)
    return room * (1 if first is None else first and brentq(excess, shares[first - 1], shares[first]))


def true_optimum(case: Case, x: Any) -> tuple[float, Any, Any]:
    """The local minimum from x, the prices of its limits, and those of the bounds."""
    count = len(case.excesses(x))
    limits = [{"type": "ineq", "fun": lambda x: -case.excesses(x)}] * bool(count)
    found = minimize(case.f, x, method="SLSQP", bounds=[(0, 1)] * case.n, constraints=limits, tol=1e-13)

    def slopes(function: Callable[[Any], Any]) -> Any:
        return np.array([function(found.x + step) - function(found.x - step) for step in 1e-6 * np.eye(case.n)]) / 2e-6

    active, free = case.excesses(found.x) > -1e-7, np.minimum(found.x, 1 - found.x) > 1e-7
    normals, multipliers = slopes(case.excesses).reshape(case.n, count), np.zeros(count)
    if active.any():
        multipliers[active] = np.linalg.lstsq(normals[free][:, active], -slopes(case.f)[free], rcond=None)[0]
    return found.fun, -multipliers, np.where(free, 0, slopes(case.f) + normals @ multipliers)
