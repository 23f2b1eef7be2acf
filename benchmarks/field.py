"""Score auto and its peers where engineers work: small budgets, printed digits, jitter, limits and calibration.

A score is the share of (problem, target) pairs reached within 10·n, 30·n and 100·n evaluations, by true values.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import chain
from pathlib import Path

import numpy as np
from field_ablation import PARTS, without
from field_cases import (
    Case,
    bbob,
    brink,
    coco,
    cutest,
    digits,
    exact,
    gkls,
    jitter,
    named,
    nist,
    precise,
    scatter,
    slack,
)
from field_designs import designs
from field_peers import true_values
from harness import print_headings, print_row
from threadpoolctl import threadpool_limits

FREE, LIMITED = ("BOBYQA", "lq-CMA-ES"), ("COBYQA",)


def tracks(nist_folder: Path | None) -> dict[str, tuple[Callable[[int], Iterator[Case]], tuple[str, ...]]]:
    """The cases of each track for an instance, and its peers."""
    return {
        "exact": (partial(bbob, exact), FREE),
        "digits6": (partial(bbob, digits(6)), FREE),
        "digits4": (partial(bbob, digits(4)), FREE),
        "jitter": (partial(bbob, jitter), FREE),
        "wide": (partial(bbob, digits(6), dimensions=(30,)), FREE[:1]),
        "scatter": (partial(bbob, scatter(), dimensions=(2, 5)), FREE[:1]),
        "brink": (brink, ("direct-l",)),
        "precise": (precise, FREE),
        "gkls": (gkls, ("direct-l",)),
        "slack": (slack, ()),
        "mixint": (partial(coco, "bbob-mixint", "5,10"), ("direct-l",)),
        "named": (named, ("direct-l",)),
        "constrained6": (partial(coco, "bbob-constrained", "2,5,10"), LIMITED),
        "cutest": (partial(cutest, exact), LIMITED),
        "cutest5": (partial(cutest, digits(5)), LIMITED),
        "designs": (partial(designs, False, digits(5)), LIMITED),
        "creased": (partial(designs, True, digits(5)), LIMITED),
        "meshed": (partial(designs, False, jitter), LIMITED),
    } | ({"fit": (partial(nist, nist_folder), ("DFO-LS", "least_squares"))} if nist_folder else {})


def scores(solver: str, cases: Iterator[Case], budgets: list[int]) -> tuple[np.ndarray, float]:
    """The scores, and the solver's own ms an evaluation on the problems with the most variables."""
    table, times = [], {}
    for case in cases:
        n, began, inside = len(case.lower), time.process_time(), [0.0]

        def outputs(x: np.ndarray, case: Case = case, inside: list[float] = inside) -> np.ndarray:
            inside[0] -= time.process_time()
            found = case.outputs(x)
            inside[0] += time.process_time()
            return found

        values = true_values(solver, case._replace(outputs=outputs), budgets[-1] * n)
        table.append([np.mean(min(values[: budget * n], default=np.inf) <= case.targets) for budget in budgets])
        times.setdefault(n, []).append((time.process_time() - began - inside[0], len(values)))
    seconds, count = np.sum(times[max(times)], axis=0)
    return np.mean(table, axis=0), 1e3 * seconds / count


def print_ablation(parts: list[str], instance: int) -> None:
    known = tracks(None)

    def score(track: str, budget: int, instances: int) -> float:
        cases = chain.from_iterable(map(known[track][0], range(instance, instance + instances)))
        return scores("auto", cases, [budget])[0][0]

    whole = cache(score)
    print_headings(["Without", "Track", "Budget", "Score with it", "Score without"])
    for part in parts:
        track, budget, *_, instances = PARTS[part]
        with without(part):
            reduced = score(track, budget, instances)
        print_row(part, track, f"{budget}·n", f"{whole(track, budget, instances):.3f}", f"{reduced:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nist", type=Path, help="a folder of NIST's nonlinear regression .dat files, for `fit`")
    parser.add_argument("--tracks", nargs="+", choices=list(tracks(Path())))
    parser.add_argument("--solvers", nargs="+", help="auto and each track's peers by default")
    parser.add_argument("--instance", type=int, default=4, help="auto was tuned on 1 to 3")
    parser.add_argument("--budgets", type=int, nargs="+", help="10, 30 and 100 by default; `wide` ends at 30")
    parser.add_argument("--without", nargs="*", choices=list(PARTS), help="score auto without each of these parts")
    given = parser.parse_args()
    known = tracks(given.nist)
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    if given.without is not None:
        print_ablation(given.without or list(PARTS), given.instance)
        return
    print_headings(["Track", "Solver", "Scores", "Own ms an evaluation"])
    for track in filter(known.get, given.tracks or known):
        cases, peers = known[track]
        budgets = given.budgets or ([10, 30] if track == "wide" else [10, 30, 100])
        for solver in ("auto", *peers):
            if solver in (given.solvers or [solver]):
                shares, own_time = scores(solver, cases(given.instance), budgets)
                print_row(track, solver, " / ".join(f"{share:.3f}" for share in shares), own_time)


if __name__ == "__main__":
    main()
