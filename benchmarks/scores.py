"""Score our methods and the peers on BBOB and GKLS, and draw the curves."""

import argparse
import os
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from harness import print_headings, print_row
from matplotlib.figure import Figure
from scores_cases import BUDGET, GKLS_CLASSES, TROUBLES, bbob, gkls, run
from scores_peers import PEERS

from direct_cli.search.methods import METHODS

DIMENSIONS = (2, 5, 10)
DRAWN = ("auto", "direct", "direct-l", *PEERS)


def on_bbob(solver: str, trouble: str, n: int, function: int, instance: int) -> np.ndarray:
    return run(solver, TROUBLES[trouble](bbob(function, n, instance)), instance)


def on_gkls(solver: str, kind: int, seed: int) -> np.ndarray:
    return run(solver, gkls(kind, seed), seed)


def bbob_needs(
    pool: Any, solver: str, instances: range, trouble: str = "none", dimensions: tuple[int, ...] = DIMENSIONS
) -> np.ndarray:
    """A row for each dimension: the evaluations a variable that reached each target of each problem."""
    cases = product([solver], [trouble], dimensions, range(1, 25), instances)
    return np.reshape(pool.starmap(on_bbob, cases, 4), (len(dimensions), -1))


def shares(needs: np.ndarray, budget: int) -> str:
    each = ", ".join(f"{share:.2f}" for share in (needs <= budget).mean(axis=1))
    return f"{(needs <= budget).mean():.3f}" + f" ({each})" * (len(needs) > 1)


def draw(path: Path, curves: dict[str, list[np.ndarray]]) -> None:
    figure, budgets = Figure(figsize=(11, 4.2), layout="constrained"), np.geomspace(1, BUDGET, 150)
    titles = "BBOB: share of targets reached", "GKLS: share of problems solved"
    for axes, title, part in zip(figure.subplots(1, 2), titles, (0, 1), strict=True):
        for solver in filter(curves.get, DRAWN):
            needs = np.sort(curves[solver][part], axis=None)
            style = {"linewidth": 2.8 if solver == "auto" else 1.3, "linestyle": "--" if solver in PEERS else "-"}
            axes.semilogx(budgets, needs.searchsorted(budgets, "right") / len(needs), label=solver, **style)
        axes.set(title=title, xlabel="evaluations a variable", xlim=(1, BUDGET), ylim=(0, 1))
        axes.grid(alpha=0.25)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=100)


def print_troubles(pool: Any, solvers: list[str], instances: range) -> None:
    print_headings(["BBOB with", "Solver", "At 100·n", "At 1000·n"])
    for trouble, solver in product(TROUBLES, solvers):
        needs = bbob_needs(pool, solver, instances, trouble, (20,) if trouble == "none" else DIMENSIONS)
        print_row("20 variables" if trouble == "none" else trouble, solver, shares(needs, 100), shares(needs, BUDGET))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", nargs="+", default=[*METHODS, *PEERS], choices=[*METHODS, *PEERS])
    parser.add_argument(
        "--set", type=int, default=0, help="0 for instances 1 to 3 and seeds 1 to 20; 1 for the next ones"
    )
    parser.add_argument("--troubles", action="store_true", help="noise, failures and 20 variables instead")
    parser.add_argument("--plot", type=Path, default=Path("scores.png"))
    given = parser.parse_args()
    instances, seeds = (range(count * given.set + 1, count * (given.set + 1) + 1) for count in (3, 20))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the pool has every core already
    with get_context("spawn").Pool() as pool:
        if given.troubles:
            print_troubles(pool, [name for name in ("auto", "direct-l") if name in given.solvers], instances[:1])
            return
        print_headings(["Solver", "BBOB at 100·n (n = 2, 5, 10)", "BBOB at 1000·n", "GKLS"])
        curves = {}
        for solver in given.solvers:
            needs = bbob_needs(pool, solver, instances)
            hidden = np.reshape(pool.starmap(on_gkls, product([solver], range(len(GKLS_CLASSES)), seeds), 2), (1, -1))
            curves[solver] = [needs, hidden]
            print_row(solver, shares(needs, 100), shares(needs, BUDGET), shares(hidden, BUDGET))
        draw(given.plot, curves)


if __name__ == "__main__":
    main()
