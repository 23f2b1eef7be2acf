"""What formulas, resuming, line searches and auto cost, each as a ratio to its yardstick."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from field import scores
from field_cases import bbob, digits
from harness import direct, least_seconds, print_headings, print_row, scratch
from overhead_case import BOUND, Rastrigin, solver
from scores_peers import cma_ipop
from threadpoolctl import threadpool_limits

from direct_cli import Search, minimize
from direct_cli.config.load import load_case, select

BOX = f"n = 10\nlower = -{BOUND}\nupper = {BOUND}\n[objective]\n"
BUILTIN = BOX + "builtin = rastrigin_shifted"
FORMULA = BOX + "formula = sum(10 + (x + 2.56*sqrt(2))^2 - 10*cos(2*pi*(x + 2.56*sqrt(2))))"
PLUGIN = "from direct_cli.functions.catalogue import BUILTINS\nf = BUILTINS['rastrigin_shifted'].function"


def formula() -> None:
    with scratch(f_ini=FORMULA, b_ini=BUILTIN) as folder:
        objectives: list[Any] = [load_case(select(str(folder / name))).problem.objective for name in ("f.ini", "b.ini")]
    for size in (20, 10_000):
        points = np.random.default_rng(0).uniform(-BOUND, BOUND, (size, 10))
        ours, builtin = least_seconds(
            *(partial(each.evaluate, points, np.arange(size)) for each in objectives), repeats=200
        )
        print_row(
            f"A formula, on {size:,} points at once",
            1e6 * ours / size,
            "the built-in",
            1e6 * builtin / size,
            ours / builtin,
        )


def resume(count: int = 100_000) -> None:
    with scratch(b_ini=BUILTIN, p_ini=BOX + "plugin = m.py:f\nvectorized = true", m_py=PLUGIN) as folder:
        for method in ("direct", "direct-l"):
            run = partial(direct, "run", "--method", method, "--maxf", count, cwd=folder)
            run("p.ini")
            ours, fresh = least_seconds(partial(run, "p.ini", "--resume"), partial(run, "b.ini"), repeats=3)
            print_row(
                f"Resuming 10⁵ evaluations of {method}",
                1e6 * ours / count,
                "running a built-in",
                1e6 * fresh / count,
                ours / fresh,
            )


def outside(run: Callable[[Rastrigin], object]) -> float:
    """µs an evaluation outside the objective."""
    f = Rastrigin(10, "uneven", False)
    [seconds] = least_seconds(lambda: run(f), repeats=1)
    return 1e6 * (seconds - f.seconds) / f.evaluations


def line_searches(count: int = 1_000_000) -> None:
    ours = outside(
        lambda f: minimize(f.at_points, [(-BOUND, BOUND)] * 10, method="dirfob", maxf=count, vectorized=True)
    )
    scipy = outside(lambda f: solver("SciPy original", f, False)(count))
    print_row("dirfob, 10⁶ evaluations", ours, "SciPy's `direct`", scipy, ours / scipy)


def auto(count: int = 100_000) -> None:
    f, search, marks = Rastrigin(10, "uneven", False), Search([(-BOUND, BOUND)] * 10, maxf=count), []
    while not search.done:
        marks.append((f.evaluations, time.perf_counter() - f.seconds))
        search.tell(f.at_points(search.ask()))
    first, *_, last = 1e6 * np.diff(np.interp(np.linspace(0, count, 6), *np.transpose(marks))) / (count / 5)
    cma = outside(lambda f: cma_ipop(f.at_point, np.full(10, -BOUND), np.full(10, BOUND), count // 5, 0))
    print_row("auto, the first fifth of 10⁵ evaluations", first, "`cma`", cma, first / cma)
    print_row("auto, the last fifth", last, "`cma`", cma, last / cma)


def auto_in_many_variables() -> None:
    """Over the first 30·n evaluations of BBOB's Rosenbrock and Rastrigin functions, with six digits."""
    for n in (30, 60):
        cases = [case for case in bbob(digits(6), 4, (n,)) if case.name in (f"f9-{n}", f"f15-{n}")]
        ours, bobyqa = (1e3 * scores(name, iter(cases), [30])[1] for name in ("auto", "BOBYQA"))
        print_row(f"auto in {n} variables", ours, "NLopt's BOBYQA", bobyqa, ours / bobyqa)


if __name__ == "__main__":
    threadpool_limits(1)  # as CPU time counts every thread
    print_headings(["What", "µs an evaluation", "Yardstick", "µs", "Ratio"])
    for measure in (formula, resume, line_searches, auto, auto_in_many_variables):
        measure()
