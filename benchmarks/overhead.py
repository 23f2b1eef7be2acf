"""CPU time and memory of our DIRECT beside SciPy's and NLopt's, each in its own process under a time cap."""

import argparse
import json
import signal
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
PROBLEMS = ("10-even", "10-uneven", "2-uneven", "50-uneven")  # the number of variables, and the shift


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


Costs = dict[Case, Cost | None]  # None for a solver that gave up before the budget


def measure(case: Case, cap: int) -> Cost | None:
    """The least of up to three runs; a long run is not repeated."""
    arguments = json.dumps({**case._asdict(), "cap": cap})
    command = [sys.executable, str(Path(__file__).with_name("overhead_case.py")), arguments]
    runs = []
    for _ in range(3):
        done = subprocess.run(command, capture_output=True, check=False)
        if done.returncode == -signal.SIGXCPU:
            return Cost(1e6 * cap / case.budget)
        if done.returncode or (run := json.loads(done.stdout))["evaluations"] < case.budget:
            return None
        count = run["evaluations"]
        runs.append(Cost(1e6 * run["seconds"] / count, 1e6 * run["outside"] / count, run["bytes"] / count, True))
        if run["seconds"] > 2:
            break
    return min(runs)


def shown(costs: Costs, case: Case) -> str:
    if (cost := costs.get(case)) is None:
        return "gave up" if case in costs else "-"
    return f"{cost.outside:.1f}" if cost.finished else "capped"


def ratios(ours: Cost | None, vectorized: Cost | None, peers: list[Cost]) -> tuple[str, str]:
    """Ours over the fastest peer outside the objective, and how many times as fast we are when vectorised."""
    if not (peers and ours and ours.finished):
        return "-", "-"
    best = min(peers)
    outside = min(peer.outside if peer.finished else peer.whole - (ours.whole - ours.outside) for peer in peers)
    below, above = ("", "") if best.finished else ("< ", "> ")
    return f"{below}{ours.outside / outside:.2f}", f"{above}{best.whole / vectorized.whole:.1f}" if vectorized else "-"


def compare(costs: Costs, rows: list[Case]) -> None:
    print("\nµs an evaluation outside the objective")
    solvers = ["Ours", "SciPy", "NLopt", "NLopt ORIG"]
    print_headings(["n", "Shift", "Evaluations", "Method", *solvers, "Ratio", "Vectorised, times as fast"])
    for ours in rows:
        method = ours.name.split()[1]
        peers = [ours._replace(name=peer) for peer in PEERS[method]]
        figures = ratios(costs[ours], costs.get(ours._replace(vectorized=True)), [*filter(None, map(costs.get, peers))])
        print_row(ours.n, ours.shift, f"{ours.budget:,}", method, *(shown(costs, c) for c in (ours, *peers)), *figures)


def growth(costs: Costs, rows: list[Case]) -> None:
    """For each of these long runs, its memory, and its time over that of a tenth of its budget."""

    def memory(case: Case) -> int | str:
        return round(cost.memory) if (cost := costs.get(case)) and cost.finished else "-"

    def slowdown(case: Case) -> float | str:
        short, long = costs.get(case._replace(budget=case.budget // 10)), costs.get(case)
        return 10 * long.whole / short.whole if short and long and long.finished else "-"

    sizes = ["Bytes an evaluation", "With half failing", "SciPy's"]
    print_headings(["n", "Shift", "Method", *sizes, "Time for 10 × the evaluations", "With half failing"])
    for ours in rows:
        method, failing = ours.name.split()[1], ours._replace(half_fails=True)
        cases = ours, failing, ours._replace(name=PEERS[method][0])
        print_row(ours.n, ours.shift, method, *map(memory, cases), slowdown(ours), slowdown(failing))


def every_case(ours: Case) -> list[Case]:
    peers = [ours._replace(name=peer) for peer in PEERS[ours.name.split()[1]]]
    return [ours, ours._replace(vectorized=True), *peers, *[ours._replace(half_fails=True)] * (ours.n == 10)]


def is_hardest(case: Case, long: int) -> bool:
    """Whether a case bears on the rows where we have the least lead. The peers are those that are fastest there."""
    if case.vectorized:
        return False
    if case.n == 10 and case.name in ("ours direct", "NLopt GN_DIRECT"):
        return True
    if case.budget == long:
        return case.n == 2 and case.name == "ours direct"  # for its memory
    if case.name == "SciPy original":
        return (case.n, case.shift) == (10, "uneven")
    fastest = "NLopt GN_DIRECT_L" if case.n == 50 else "SciPy biased"
    return case.name in ("ours direct-l", fastest) and not case.half_fails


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
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=PROBLEMS)
    parser.add_argument("--methods", nargs="+", choices=list(PEERS), default=list(PEERS))
    parser.add_argument("--evaluations", type=int, default=1_000_000, help="of a long run; a short one has a tenth")
    parser.add_argument("--hardest", action="store_true", help="only the rows where we have the least lead")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--cap", type=int, default=150, help="CPU seconds for one run")
    parser.add_argument("--jobs", type=int, default=1, help="runs at once")
    given = parser.parse_args()
    start_up()
    long, problems = given.evaluations, [problem.split("-") for problem in given.problems]
    rows = [
        Case(f"ours {method}", int(n), shift, budget)
        for (n, shift), method, budget in product(problems, given.methods, (long // 10, long))
    ]
    cases = [case for row in rows for case in every_case(row) if not given.hardest or is_hardest(case, long)]
    cases = [case for case in cases if not given.no_peers or case.name.startswith("ours")]
    with ThreadPoolExecutor(given.jobs) as pool:
        costs = dict(zip(cases, pool.map(lambda case: measure(case, given.cap), cases), strict=True))
    compare(costs, [row for row in rows if row in costs])
    growth(costs, [row for row in rows if row in costs and row.budget == long])


if __name__ == "__main__":
    main()
