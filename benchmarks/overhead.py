"""Time and memory of our DIRECT beside SciPy's and NLopt's, each in its own process under a time cap."""

import argparse
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import NamedTuple

from harness import DIRECT, least_seconds, print_headings, print_row, scratch

PEERS = {
    "direct": ("SciPy original", "NLopt GN_DIRECT", "NLopt GN_ORIG_DIRECT"),
    "direct-l": ("SciPy biased", "NLopt GN_DIRECT_L", "NLopt GN_ORIG_DIRECT_L"),
}
SHORT, LONG = 100_000, 1_000_000


class Case(NamedTuple):
    name: str
    n: int
    shift: str
    budget: int
    vectorized: bool = False
    half_fails: bool = False


class Cost(NamedTuple):
    """For each evaluation. Where the cap ended a run, `whole` is a lower bound and the rest is unknown."""

    whole: float  # µs
    outside: float = 0.0  # µs
    memory: float = 0.0  # bytes
    finished: bool = False


def measure(case: Case, cap: float) -> Cost | None:
    """None for a solver that gave up before the budget."""
    command = [sys.executable, str(Path(__file__).with_name("overhead_case.py")), json.dumps(case._asdict())]
    runs = []
    for _ in range(3 if case.budget == SHORT else 1):
        try:
            done = subprocess.run(command, capture_output=True, timeout=cap, check=False)
        except subprocess.TimeoutExpired:
            return Cost(1e6 * cap / case.budget)
        if done.returncode or (run := json.loads(done.stdout))["evaluations"] < case.budget:
            return None
        count = run["evaluations"]
        runs.append(Cost(1e6 * run["seconds"] / count, 1e6 * run["outside"] / count, run["bytes"] / count, True))
        if run["seconds"] > 5:
            break
    return min(runs)


def shown(cost: Cost | None) -> str:
    return "gave up" if cost is None else f"{cost.outside:.1f}" if cost.finished else "capped"


def ratios(ours: Cost, vectorized: Cost, peers: list[Cost]) -> tuple[str, str]:
    """Ours over the fastest peer outside the objective, and how many times as fast we are when vectorised."""
    if not peers or not ours.finished:
        return "-", "-"
    best = min(peers)
    outside = min(peer.outside if peer.finished else peer.whole - (ours.whole - ours.outside) for peer in peers)
    below, above = ("", "") if best.finished else ("< ", "> ")
    return f"{below}{ours.outside / outside:.2f}", f"{above}{best.whole / vectorized.whole:.1f}"


def compare(costs: dict[Case, Cost | None], problems: list[tuple[int, str]]) -> None:
    print("\nµs an evaluation outside the objective")
    print_headings(
        [
            "n",
            "Shift",
            "Evaluations",
            "Method",
            "Ours",
            "SciPy",
            "NLopt",
            "NLopt ORIG",
            "Ratio",
            "Vectorised, times as fast",
        ]
    )
    for (n, shift), method, budget in product(problems, PEERS, (SHORT, LONG)):
        ours, vectorized = (costs[Case(f"ours {method}", n, shift, budget, whole)] for whole in (False, True))
        peers = [costs[Case(peer, n, shift, budget)] for peer in PEERS[method]]
        figures = ratios(ours, vectorized, list(filter(None, peers))) if ours and vectorized else ("-", "-")
        print_row(n, shift, f"{budget:,}", method, shown(ours), *map(shown, peers), *figures)


def growth(costs: dict[Case, Cost | None], problems: list[tuple[int, str]]) -> None:
    print_headings(
        ["n", "Shift", "Method", "Bytes an evaluation", "SciPy's", "Time for 10 × the evaluations", "With half failing"]
    )
    for (n, shift), method in product(problems, PEERS):
        long = costs[Case(f"ours {method}", n, shift, LONG)], costs[Case(PEERS[method][0], n, shift, LONG)]
        memory = [round(cost.memory) if cost and cost.finished else "-" for cost in long]
        pairs = [
            [costs.get(Case(f"ours {method}", n, shift, budget, False, fails)) for budget in (SHORT, LONG)]
            for fails in (False, True)
        ]
        print_row(
            n, shift, method, *memory, *(10 * b.whole / a.whole if a and b and b.finished else "-" for a, b in pairs)
        )


def start_up() -> None:
    with scratch() as folder:
        commands = [*DIRECT, "run", "shekel5.ini"], [sys.executable, "-c", "import numpy"]
        jobs = (
            lambda c=command: subprocess.run(c, cwd=folder, check=True, capture_output=True) for command in commands
        )
        ours, numpy = least_seconds(*jobs, repeats=10)
    print(f"\n`direct run shekel5.ini` takes {ours:.2f} s, {ours / numpy:.1f} times as long as importing numpy.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variables", type=int, nargs="*", default=[2, 10, 50])
    parser.add_argument("--cap", type=float, default=150, help="seconds for one run")
    parser.add_argument("--jobs", type=int, default=1, help="runs at once")
    given = parser.parse_args()
    start_up()
    problems = [(n, shift) for n in given.variables for shift in ("even", "uneven") if n == 10 or shift == "uneven"]
    cases = []
    for (n, shift), method, budget in product(problems, PEERS, (SHORT, LONG)):
        ours = Case(f"ours {method}", n, shift, budget)
        cases += [ours, ours._replace(vectorized=True), *(ours._replace(name=peer) for peer in PEERS[method])]
        cases += [ours._replace(half_fails=True)] * (n == 10)
    with ThreadPoolExecutor(given.jobs) as pool:
        costs = dict(zip(cases, pool.map(lambda case: measure(case, given.cap), cases), strict=True))
    compare(costs, problems)
    growth(costs, problems)


if __name__ == "__main__":
    main()
