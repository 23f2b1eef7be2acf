"""Kill a run 200 times at random moments, resuming each time, and count what was lost or repeated."""

import random
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

from harness import DIRECT, direct, scratch

KILLS = 200
PROBLEM = "n = 6\nlower = 0\nupper = 1\n[objective]\nplugin = m.py:f"
PLUGIN = """
import os, time
from direct_cli.functions.catalogue import BUILTINS
def f(x):
    time.sleep(float(os.environ.get("DELAY", 0)))
    value = BUILTINS["hartman6"].function(x[None])[0]
    with open(os.environ.get("CALLS", os.devnull), "a") as log:
        log.write(f"{time.time()} {','.join(map(repr, x.tolist()))}\\n")
    return value
"""
HANDOVER = 0.01  # seconds that an answer may need from the objective's last line to the history


def whole_lines(path: Path) -> list[str]:
    return path.read_text().split("\n")[:-1] if path.exists() else []


def stored_rows(folder: Path) -> dict[str, str]:
    """By point."""
    return {",".join(row.split(",")[2:8]): row for row in whole_lines(folder / "p.history.csv")[1:]}


def kill_once(folder: Path, rng: random.Random) -> Counter[str]:
    calls, before = folder / "calls", stored_rows(folder)
    calls.unlink(missing_ok=True)
    command = [
        "env",
        "DELAY=0.02",
        f"CALLS={calls}",
        *DIRECT,
        "run",
        "p.ini",
        "--resume",
        "--maxf",
        "1e6",
        "--workers",
        rng.choice("14"),
    ]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while rng.random() > 0.0003 and not calls.exists():  # now and then, a kill during the start or the replay
        time.sleep(0.001)
    time.sleep(rng.uniform(0, 0.06) * calls.exists())
    killed_at = time.time()
    process.kill()
    if process.wait() >= 0:
        sys.exit("a run ended by itself")
    time.sleep(0.05)
    after = stored_rows(folder)
    finished = [(float(when), point) for when, point in map(str.split, whole_lines(calls))]
    return Counter(
        lost=len(before.items() - after.items())
        + sum(p not in after and t < killed_at - HANDOVER for t, p in finished),
        repeated=sum(point in before for _, point in finished),
        in_handover=sum(p not in after and killed_at - HANDOVER <= t < killed_at for t, p in finished),
        while_evaluating=bool(finished),
    )


def main() -> None:
    rng, tally = random.Random(0), Counter[str]()
    with scratch(p_ini=PROBLEM, m_py=PLUGIN) as folder:
        for _ in range(KILLS):
            tally.update(kill_once(folder, rng))
        budget = len(stored_rows(folder)) + 100
        for options in (["--resume"], ["--out", "whole"]):
            direct("run", "p.ini", "--maxf", budget, *options, cwd=folder)
        same = stored_rows(folder) == stored_rows(folder / "whole")
    print(f"{KILLS} kills, {tally['while_evaluating']} of them while evaluating, over {budget - 100} evaluations.")
    print(f"Lost: {tally['lost']}. Repeated: {tally['repeated']}. The same history as an unbroken run: {same}.")
    print(f"Answers caught in the last {1000 * HANDOVER:g} ms, on their way to the history: {tally['in_handover']}.")
    sys.exit(bool(tally["lost"] or tally["repeated"] or not same))


if __name__ == "__main__":
    main()
