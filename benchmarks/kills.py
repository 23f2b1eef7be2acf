"""Kill runs at random moments, resume each time, and count what was lost or repeated. It needs Linux.

Each run is a fork of this process, so that the time goes on running and not on imports.
"""

import argparse
import os
import random
import shutil
import signal
import sys
import time
from collections import Counter
from itertools import cycle, product
from pathlib import Path

from harness import print_headings, print_row, scratch

import direct_cli.cli.run
import direct_cli.search.auto.method  # noqa: F401
from direct_cli.cli.main import main as command

KILLS_A_RUN = 10
PROBLEM = "n = 6\nlower = 0\nupper = 1\n[objective]\nplugin = m.py:f\n[direct]\nmaxf = 1e6\n"
PLUGIN = """
import os, time
from direct_cli.functions.catalogue import BUILTINS
def f(x):
    time.sleep(float(os.environ["DELAY"]) * (0.5 + x[0] * 1000 % 1))
    value = None if x[1] > 0.9 else BUILTINS["hartman6"].function(x[None])[0]
    with open("calls", "a") as log:
        log.write(f"{time.time()} {','.join(map(repr, x.tolist()))}\\n")
    return value
"""
MODES = {
    "asynchronous": ["--async"],
    "rounds of auto": [],
    "asynchronous ": ["--async"],  # twice, so that it gets half of the kills
    "rounds of direct": ["--method", "direct"],
}
STARTS = {"cold": [], "known rows": ["--known", "old/p.history.csv"], "a changed bound": ["--set", "variables.x1=0,2"]}
DELAY = 0.02  # seconds for an evaluation, on average
HANDOVER = 0.05  # seconds that an answer may need from the objective's last line to the history


def start(folder: Path, delay: float, *arguments: object) -> int:
    """The process number of `direct run p.ini` with these arguments."""
    if process := os.fork():
        return process
    os.chdir(folder)
    os.environ["DELAY"] = str(delay)
    for descriptor in (1, 2):
        os.dup2(os.open("log", os.O_WRONLY | os.O_CREAT | os.O_APPEND), descriptor)
    sys.argv[1:] = ["run", "p.ini", *map(str, arguments)]
    code = 1
    try:
        command()
    except SystemExit as end:
        code = int(end.code or 0)
    finally:
        os._exit(code)


def run(folder: Path, *arguments: object) -> None:
    if os.waitpid(start(folder, 0, *arguments), 0)[1]:
        sys.exit(f"a run failed:\n{(folder / 'log').read_text()}")


def whole_lines(path: Path) -> list[str]:
    return path.read_text().split("\n")[:-1] if path.exists() else []


def stored_rows(folder: Path) -> Counter[tuple[str, ...]]:
    """The number, the point and the value of each row."""
    rows = (line.split(",") for line in whole_lines(folder / "p.history.csv")[1:])
    return Counter((row[0], ",".join(row[2:8]), row[8]) for row in rows)


def kill_once(folder: Path, options: list[str], rng: random.Random) -> Counter[str]:
    calls, before = folder / "calls", stored_rows(folder)
    calls.unlink(missing_ok=True)
    process = start(folder, DELAY, "--resume", *options, "--workers", rng.choice([1, 3]))
    if rng.random() > 0.25:  # the other kills fall while the run opens its files, replays, or starts its workers
        deadline = time.monotonic() + 60
        while not calls.exists() and time.monotonic() < deadline:
            time.sleep(0.005)
    time.sleep(rng.uniform(0, 6 * DELAY))
    killed_at = time.time()
    os.kill(process, signal.SIGKILL)
    if not os.WIFSIGNALED(os.waitpid(process, 0)[1]):
        sys.exit(f"a run ended by itself:\n{(folder / 'log').read_text()}")
    time.sleep(3 * DELAY)
    after = stored_rows(folder)
    points_before, points_after = ({point for _, point, _ in rows} for rows in (before, after))
    finished = [(float(when), point) for when, point in map(str.split, whole_lines(calls))]
    ages = [killed_at - when for when, point in finished if point not in points_after and when < killed_at]
    return Counter(
        kills=1,
        evaluating=bool(finished),
        lost=(before - after).total(),
        repeated=sum(point in points_before for _, point in finished) + after.total() - len(points_after),
        on_their_way=len(ages),
        late=sum(age > HANDOVER for age in ages),
    )


def campaign(mode: str, beginning: str, kills: int, rng: random.Random) -> Counter[str]:
    tally, options = Counter[str](), [*MODES[mode], *STARTS[beginning]]
    with scratch(p_ini=PROBLEM + f"seed = {rng.randrange(1000)}", m_py=PLUGIN) as folder:
        if beginning != "cold":
            run(folder, "--maxf", 20, "--out", "old" if beginning == "known rows" else ".")
        twin = shutil.copytree(folder, folder / "twin")
        for _ in range(kills):
            tally.update(kill_once(folder, options, rng))
        before = stored_rows(folder)
        budget = max((int(number) for number, _, _ in before), default=0) + 20
        run(folder, "--resume", *options, "--maxf", budget)
        tally["lost"] += (before - stored_rows(folder)).total()
        if "--async" not in options:
            run(twin, "--resume", *options, "--maxf", budget)
            tally["differ"] += sorted(whole_lines(folder / "p.history.csv")) != sorted(
                whole_lines(twin / "p.history.csv")
            )
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng, tallies = random.Random(arguments.seed), {mode.strip(): Counter[str]() for mode in MODES}
    for done, (beginning, mode) in zip(range(0, arguments.kills, KILLS_A_RUN), cycle(product(STARTS, MODES))):
        tallies[mode.strip()].update(campaign(mode, beginning, min(KILLS_A_RUN, arguments.kills - done), rng))
    columns = {
        "kills": "Kills",
        "evaluating": "While evaluating",
        "lost": "Rows lost",
        "repeated": "Rows repeated",
        "differ": "Histories unlike an unbroken run's",
        "on_their_way": "Answers not yet stored",
        "late": f"Of those, older than {1000 * HANDOVER:g} ms",
    }
    print_headings(["Runs", *columns.values()])
    for mode, tally in tallies.items():
        print_row(mode, *(tally.get(key, "-") for key in columns))
    sys.exit(any(tally[key] for tally in tallies.values() for key in ("lost", "repeated", "differ")))


if __name__ == "__main__":
    main()
