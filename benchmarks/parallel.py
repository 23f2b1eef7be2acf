"""What workers gain, and what a wide batch costs."""

import re
from functools import partial

from harness import direct, direct_json, least_seconds, print_headings, print_row, scratch

PROBLEM = "n = 6\nlower = 0\nupper = 1\n[objective]\nplugin = m.py:f\n[direct]\nmethod = direct"
PLUGIN = """
import time
from direct_cli.functions.catalogue import BUILTINS
def f(x):
    {}
    return BUILTINS["hartman6"].function(x[None])[0]
"""
JONES = "branin,shekel5,shekel7,shekel10,hartman3,hartman6,goldprice,sixhump,shubert"


def speed_up(label: str, delay: str, evaluations: int, runs: list[tuple[int, int]], repeats: int) -> None:
    """Each run is its workers and its batch. Times are those of the whole command."""
    with scratch(p_ini=PROBLEM, m_py=PLUGIN.format(delay)) as folder:
        summaries = {}

        def run(workers: int, batch: int) -> None:
            options = "--maxf", evaluations, "--workers", workers, "--set", f"batch={batch}"
            summaries[workers, batch] = direct("run", "p.ini", *options, cwd=folder)

        times = least_seconds(*(partial(run, *each) for each in runs), repeats=repeats)
    for each, seconds in zip(runs, times, strict=True):
        busy = re.search(r"busy (\d+%)", summaries[each])
        print_row(label, *each, seconds, times[0] / seconds, busy[1] if busy else "-")


def price_of_batch() -> None:
    print("\nEvaluations to solve the nine Jones problems to 0.01 %")
    batches = (1, 8, 64, 256)
    print_headings(["Method", *(f"batch = {batch}" for batch in batches)])
    with scratch() as folder:
        for method in ("direct", "direct-l", "auto"):
            suite = partial(direct_json, "suite", "--only", JONES, "--method", method, "--maxf", 100_000, cwd=folder)
            tables = (suite("--set", f"batch={batch}") for batch in batches)
            print_row(
                method,
                *(f"{sum(r['evaluations'] for r in rows):,}" + "*" * any(r["missed"] for r in rows) for rows in tables),
            )


if __name__ == "__main__":
    print_headings(["Hartman-6 that", "Workers", "batch", "Seconds", "Times as fast", "Busy"])
    speed_up("sleeps 50 ms", "time.sleep(0.05)", 1000, [(1, 1), (8, 1), (64, 1), (64, 64)], repeats=1)
    speed_up("computes", "sum(i * i for i in range(600_000))", 400, [(1, 1), (2, 1)], repeats=3)
    price_of_batch()
