"""How often the analysis gives a figure, and how often that figure is wrong, on outputs printed to six digits.

    python benchmarks/findings.py [FIRST_SEED [SEEDS]]

A price or a leeway is wrong if it is off by more than 10 %, the noise by 30 %, and the value to expect by the noise.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from findings_cases import Case, cases, true_move, true_optimum
from harness import print_headings, print_row

from direct_cli import Result, Search

METHODS, BUDGETS = ("auto", "direct-l"), (20, 100)  # evaluations for each variable
FIGURES = ("leeway", "price", "noise", "expected_f", "converged")


def evaluated(case: Case, method: str, seed: int) -> tuple[Any, Any]:
    random, points, outputs = np.random.default_rng(seed), [], []
    search = Search([(0, 1)] * case.n, method=method, maxf=BUDGETS[-1] * case.n, **case.keywords())
    while not search.done:
        asked = search.ask()
        exact = np.array([case.outputs(x) for x in asked])
        exact[:, 0] += case.noise * random.normal(size=len(asked))
        points += list(asked)
        outputs += [[float(f"{value:.6g}") for value in row] for row in exact]
        search.tell(outputs[-len(asked) :])
    return np.array(points), np.array(outputs)


def verdicts(case: Case, result: Result) -> Iterator[tuple[str, bool | None]]:
    """Each figure that has a true value, and whether it is right. None stands for a null."""
    x = result.x
    for axis, ends in enumerate(result.leeway.values()):
        if ends is None:
            yield "leeway", None
            continue
        moves = np.array([true_move(case, x, axis, room) for room in (-x[axis], 1 - x[axis])])
        # An end that a limit sets at once has no relative error to speak of.
        slack = np.maximum(0.1 * abs(moves), max(0.01 * np.ptp(moves), 2e-4 * bool(result.constraints)))
        yield "leeway", bool((abs(ends - x[axis] - moves) <= slack).all())
    least, of_limits, of_bounds = true_optimum(case, x)
    prices = [each["price"] for each in result.constraints.values()] + list(map(result.bound_prices.get, result.leeway))
    for price, true in zip(prices, (*of_limits, *of_bounds), strict=True):
        if price or abs(true) > 1e-3:
            yield "price", None if price is None else abs(price - true) <= 0.1 * abs(true)
    if case.noise or result.noise:
        yield "noise", result.noise and abs(result.noise - case.noise) <= 0.3 * case.noise
        yield "expected_f", result.expected_f and abs(result.expected_f - case.f(x)) <= case.noise
    gain = (case.f(x) - least) / max(1e-4 * abs(least), case.noise)
    yield "converged", None if result.converged is None else gain < 3 if result.converged else gain > 1 / 3


def main(first: int = 0, seeds: int = 5) -> None:
    counts = Counter[tuple[str, int, str, bool | None]]()
    for seed in range(first, first + seeds):
        for family, case in cases(seed).items():
            for method in METHODS:
                points, outputs = evaluated(case, method, seed)
                for budget in BUDGETS:
                    known = points[: budget * case.n], outputs[: budget * case.n]
                    result = Search([(0, 1)] * case.n, method="direct", known=known, **case.keywords()).result
                    for figure, is_right in verdicts(case, result) if result.x is not None else ():
                        counts[method, budget, figure, is_right] += 1
                        if is_right is not None and not is_right:
                            print(f"wrong: {figure}, {family}, seed {seed}, {method}, {budget}·n", file=sys.stderr)
    print_headings(["Right / null / wrong", *(f"`{figure}`" for figure in FIGURES)])
    for method in METHODS:
        for budget in BUDGETS:
            cells = (" / ".join(str(counts[method, budget, each, v]) for v in (True, None, False)) for each in FIGURES)
            print_row(f"`{method}`, {budget}·n", *cells)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
