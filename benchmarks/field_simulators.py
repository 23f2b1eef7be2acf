"""auto and COBYQA on real programs, and auto going on after a change. Needs ngspice, CalculiX and XFOIL."""

import argparse
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
from field_cases import Case, exact
from field_peers import true_values
from harness import direct_json, print_headings, print_row, scratch

from direct_cli.config.load import load_case, select
from direct_cli.problem.search_space import formulas_of

HERE = Path(__file__).resolve().parent
SHIPPED = HERE.parent / "problems" / "simulators"
PROBLEMS = {
    "amplifier": HERE / "simulators",
    "cantilever": HERE / "simulators",
    "op-amp": SHIPPED,
    "airfoil": SHIPPED,
}
BOUNDS = re.compile(r"^(\w+) = ([-+.e\d]+), ([-+.e\d]+)(, log)?(?= *(?:#|$))", re.MULTILINE)  # of a real variable
# A text of a problem file, what stands for it at first, and what after the change.
CHANGES = [
    ("amplifier", "gain >= 26", "gain >= 26", "gain >= 32"),
    ("amplifier", "swing >= 3", "swing >= 3", "swing >= 4"),
    ("amplifier", "RC = 500, 5e4", "RC = 500, 1e4", "RC = 500, 5e4"),
    ("cantilever", "<= 8", "<= 8", "<= 6"),
    ("cantilever", "h1 = 20, 120", "h1 = 20, 60", "h1 = 20, 120"),
]


def by_auto(name: str, budgets: list[int], seed: int | None = None) -> list[float | None]:
    """With a `seed`, each upper bound is raised by up to 6 % of its range, so that the search takes another path."""
    rng = np.random.default_rng(seed)

    def widened(line: re.Match) -> str:
        lower, upper, share = float(line[2]), float(line[3]), rng.uniform(0, 0.06)
        upper = upper * (upper / lower) ** share if line[4] else upper + share * (upper - lower)
        return f"{line[1]} = {line[2]}, {upper:.5g}{line[4] or ''}"

    with scratch() as folder:
        path, n = Path(shutil.copytree(PROBLEMS[name], folder / "p")) / f"{name}.ini", _size(name)
        if seed is not None:
            path.write_text(BOUNDS.sub(widened, path.read_text()))
        return [direct_json("run", path, "--resume", "--maxf", budget * n, cwd=folder)["f"] for budget in budgets]


def by_cobyqa(name: str, budgets: list[int]) -> list[float | None]:
    """It sees the same goal and limits, in the same units."""
    problem = load_case(select(str(PROBLEMS[name] / f"{name}.ini"))).problem
    formulas, space = formulas_of(problem), problem.variables.space()

    def outputs(x: np.ndarray) -> np.ndarray:
        point = problem.variables.shortened(problem.variables.to_user(x[None]))
        goals, limits = formulas.apply(x[None], problem.objective.evaluate(point, np.ones(1, int)).outputs)
        return np.append(goals.max(), limits)

    case = Case(name, space.lower, space.upper, outputs, exact, np.array([-np.inf]), len(formulas.equal))
    values = true_values("COBYQA", case, budgets[-1] * space.n)
    return [problem.sign * best if (best := min(values[: b * space.n])) < np.inf else None for b in budgets]


def after_change(name: str, text: str, first: str, then: str) -> list[float]:
    """The best value after 30·n evaluations, after the change and 10·n more, and after 60·n more."""
    with scratch() as folder:
        path, n, found = Path(shutil.copytree(PROBLEMS[name], folder / "p")) / f"{name}.ini", _size(name), []
        original = path.read_text()
        for replacement, budget in ((first, 30), (then, 40), (then, 90)):
            path.write_text(original.replace(text, replacement))
            found.append(direct_json("run", path, "--resume", "--maxf", budget * n, cwd=folder)["f"])
        return found


def _size(name: str) -> int:
    return load_case(select(str(PROBLEMS[name] / f"{name}.ini"))).problem.variables.space().n


def _shown(values: list) -> list[str]:
    return ["none" if value is None else f"{value:.5g}" for value in values]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", default=list(PROBLEMS), choices=list(PROBLEMS))
    parser.add_argument("--budgets", type=int, nargs="+", default=[10, 30, 100])
    parser.add_argument("--changes", action="store_true", help="go on after a changed bound or limit instead")
    parser.add_argument("--boxes", type=int, help="the least, median and greatest of auto in so many boxes instead")
    given = parser.parse_args()
    if given.boxes:
        print_headings(["Problem", "Least", "Median", "Greatest"])
        for name in given.problems:
            found = np.array([by_auto(name, given.budgets, seed) for seed in range(given.boxes)], float)
            print_row(name, *(" / ".join(_shown(row)) for row in np.quantile(found, [0, 0.5, 1], axis=0).tolist()))
        return
    warnings.simplefilter("ignore")
    if given.changes:
        print_headings(["Problem", "At first", "Then", "Before", "10·n later", "60·n later"])
        for change in CHANGES:
            if change[0] in given.problems:
                print_row(change[0], *change[2:], *_shown(after_change(*change)))
        return
    print_headings(["Problem", "auto", "COBYQA"])
    for name in given.problems:
        print_row(name, *(" / ".join(_shown(solve(name, given.budgets))) for solve in (by_auto, by_cobyqa)))


if __name__ == "__main__":
    main()
