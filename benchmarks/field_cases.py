"""The tracks of `field.py`: test problems as a simulator would report them."""

import contextlib
import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scores_cases

Blur = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from a point and its true values to those that are seen

ABSOLUTE = np.logspace(2, -2, 21)  # targets above the minimum
RELATIVE = np.logspace(-1, -4, 16)
FLOOR = 10.0  # BBOB's minima are moved here, so that printed digits mean the same on each
# Problems of CUTEst with inequalities and a finite box, and their best known values.
CUTEST = {
    "HIMMELP2": -62.05386938, "HIMMELP5": -59.01312351, "HS101": 1809.764766, "HS104": 3.95116344,
    "HS106": 7049.248021, "HS118": 664.82045, "HS18": 5.0, "HS19": -6961.813876, "HS23": 2.0, "HS31": 6.0,
    "HS34": -0.8340324452, "HS37": -3456.0, "HS59": -7.802789472, "HS65": 0.9535288568, "HS66": 0.5181632742,
    "HS72": 727.6793578, "HS83": -30665.53867, "HS84": -5280335.133, "HS95": 0.01561952524, "HS97": 3.135809123,
    "SVANBERG": 15.73151728, "SYNTHES1": 0.7592843922, "TWOBARS": 1.508652418, "ZECEVIC3": 97.30945014,
    "HATFLDH": -24.5, "AVGASA": -4.631925545, "HS76I": -4.681818182,
}  # fmt: skip


class Case(NamedTuple):
    name: str
    lower: np.ndarray
    upper: np.ndarray
    outputs: Callable[[np.ndarray], np.ndarray]  # the value and then the limited outputs, or else a curve
    blur: Blur
    targets: np.ndarray  # descending
    limits: int = 0
    limit: float = 0.0  # the most that a limited output may be
    integers: int = 0  # the first variables
    measured: np.ndarray | None = None  # if given, the value is the sum of the curve's squared distances from it
    named: int = 0  # the first integers, which run from 0, are choices with no order

    def value(self, outputs: np.ndarray) -> float:
        """Infinite if a limit is missed."""
        if self.measured is not None:
            return float(((outputs - self.measured) ** 2).sum())
        return float(outputs[0]) if (outputs[1:] <= self.limit).all() else np.inf


def exact(x: np.ndarray, values: np.ndarray) -> np.ndarray:
    return values


def digits(count: int) -> Blur:
    return lambda x, values: np.array([float(f"{value:.{count - 1}e}") for value in values])


def jitter(x: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A relative noise of 1e-4 that is the same whenever the point is, as a new mesh gives."""
    seed = int.from_bytes(hashlib.blake2b(x.tobytes(), digest_size=8).digest(), "big")
    return values * (1 + 1e-4 * np.random.default_rng(seed).standard_normal(len(values)))


def scatter() -> Blur:
    """Fresh noise at each run, as from a Monte Carlo code: 3 % of the height above the minimum, plus 0.03."""
    rng = np.random.default_rng(0)
    return lambda x, values: rng.normal(values, 0.03 * (np.abs(values - FLOOR) + 1))


def bbob(blur: Blur, instance: int, dimensions: tuple[int, ...] = (2, 5, 10)) -> Iterator[Case]:
    import ioh

    for n in dimensions:
        for function in range(1, 25):
            f, corner = ioh.get_problem(function, instance, n), np.full(n, 5.0)

            def outputs(x: np.ndarray, f: Callable = f, least: float = f.optimum.y) -> np.ndarray:
                return np.array([f(x) - least + FLOOR])

            yield Case(f"f{function}-{n}", -corner, corner, outputs, blur, FLOOR + ABSOLUTE)


def precise(instance: int) -> Iterator[Case]:
    """Exact BBOB with the 51 targets of `scores.py`, which go down to 1e-8."""
    return (case._replace(targets=FLOOR + scores_cases.BBOB_TARGETS) for case in bbob(exact, instance))


def gkls(instance: int) -> Iterator[Case]:
    """The classes of `scores.py`, each with twenty seeds."""
    for kind, seed in product(range(len(scores_cases.GKLS_CLASSES)), range(20 * instance - 19, 20 * instance + 1)):
        f = scores_cases.gkls(kind, seed)
        corner, targets = np.full(f.n, f.reach), f.minimum + f.targets
        yield Case(f.name, -corner, corner, lambda x, f=f: np.array([f.function(x)]), exact, targets)


def slack(instance: int) -> Iterator[Case]:
    """Exact BBOB with a limit on a second output that is met everywhere."""
    for case in bbob(exact, instance):
        yield case._replace(outputs=lambda x, case=case: np.append(case.outputs(x), x @ x), limits=1, limit=1e4)


def brink(instance: int) -> Iterator[Case]:
    """BBOB with six digits, where every point fails beyond a random plane that lies 0.01 outside the minimiser."""
    import ioh

    rng = np.random.default_rng(instance)
    for at, case in enumerate(bbob(digits(6), instance, (2, 5))):
        best = ioh.get_problem(at % 24 + 1, instance, len(case.lower)).optimum.x
        normal = rng.standard_normal(len(best))
        normal /= np.copysign(np.linalg.norm(normal), normal @ best)

        def outputs(
            x: np.ndarray, case: Case = case, normal: np.ndarray = normal, best: np.ndarray = best
        ) -> np.ndarray:
            return np.array([np.nan]) if normal @ (x - best) > 0.01 else case.outputs(x)

        yield case._replace(outputs=outputs)


def coco(suite: str, dimensions: str, instance: int) -> Iterator[Case]:
    """With six digits. Of the constrained problems, those with the three smallest numbers of limits."""
    import cocoex

    problems = cocoex.Suite(suite, f"instances: {instance}", f"dimensions: {dimensions}")
    for index in range(len(problems)):
        f = problems.get_problem(index)
        limits = f.number_of_constraints
        if limits > 9 or (limits and f.id_function % 6 not in (1, 2, 3)):
            continue
        with tempfile.TemporaryDirectory() as folder, _inside(folder):  # COCO gives the minimiser only in a file
            f._best_parameter("print")
            least = f(np.loadtxt("._bbob_problem_best_parameter.txt"))

        def outputs(x: np.ndarray, f: Callable = f, least: float = least, limits: int = limits) -> np.ndarray:
            return np.append(f(x) - least + FLOOR, f.constraint(x) if limits else [])

        targets, integers = FLOOR + ABSOLUTE * (10 if limits else 1), f.number_of_integer_variables
        yield Case(f.id, f.lower_bounds.copy(), f.upper_bounds.copy(), outputs, digits(6), targets, limits, 0, integers)


def named(instance: int) -> Iterator[Case]:
    """`mixint` in five variables, where those with 2, 4 and 8 values are named choices."""
    return (case._replace(named=3) for case in coco("bbob-mixint", "5", instance))


@contextlib.contextmanager
def _inside(folder: str) -> Iterator[None]:
    before = os.getcwd()
    os.chdir(folder)
    try:
        yield
    finally:
        os.chdir(before)


def cutest(blur: Blur, instance: int) -> Iterator[Case]:
    """They have only one instance."""
    from optiprofiler.problem_libs.s2mpj.s2mpj_tools import s2mpj_load

    for name, best in CUTEST.items():
        problem = s2mpj_load(name)

        def outputs(x: np.ndarray, p: Callable = problem) -> np.ndarray:
            return np.concatenate(([p.fun(x)], p.aub @ x - p.bub, p.cub(x)))

        limits = problem.m_linear_ub + problem.m_nonlinear_ub
        yield Case(name, problem.xl, problem.xu, outputs, blur, best + abs(best) * RELATIVE, limits)


def nist(folder: Path, instance: int) -> Iterator[Case]:
    """NIST's nonlinear regressions with six digits, each in a random box around its certified values."""
    rng = np.random.default_rng(instance)
    for path in sorted(folder.glob("*.dat")):
        text = path.read_text()
        model = " ".join(re.findall(r"^ +y +=(.*?)\+ +e\s*$", text, re.S | re.M)[0].split())
        code = compile(model.replace("[", "(").replace("]", ")"), path.name, "eval")
        best = np.array(re.findall(r"^ +b\d =.* (\S+) +\S+\s*$", text, re.M), float)
        measured, places = np.loadtxt(text.splitlines()[60:]).T

        def curve(b: np.ndarray, code: object = code, x: np.ndarray = places) -> np.ndarray:
            names = {name: getattr(np, name) for name in ("exp", "sin", "cos", "arctan", "pi")}
            return eval(code, {"__builtins__": {}, **names, "x": x, **{f"b{k}": v for k, v in enumerate(b, 1)}})

        least = ((curve(best) - measured) ** 2).sum()
        lower, upper = np.sort(best * 10.0 ** (rng.uniform(0.1, 0.7, (2, len(best))) * [[-1], [1]]), axis=0)
        targets = least + max(least, 1e-8 * measured @ measured) * np.logspace(3, -2, 21)
        yield Case(path.stem, lower, upper, curve, digits(6), targets, measured=measured)
