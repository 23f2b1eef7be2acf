"""How busy workers are when run times vary, and what it costs to take up a stored run of auto or to tell it a sheet."""

import argparse
import shutil
from functools import partial
from pathlib import Path

import numpy as np
from harness import direct, least_seconds, print_headings, print_row, scratch

BOX = "n = 10\nlower = -2\nupper = 3\n[objective]\n"
WAVY = "sum((x - 0.3)^2) + x1 * sum(sin(3 * x)) + (x2 * x3 - 1)^2"
PROBLEMS = {
    "no limits": f"{BOX}formula = {WAVY}",
    "two limits": f"{BOX}formula = {WAVY}, sum(x^2), x4 * x5\noutputs = f, size, load\n"
    "[constraints]\nsmall = size <= 4\nloaded = load >= 0.2",
}
# One evaluation in ten takes ten times as long as the others.
PLUGIN = """
import random, time
import numpy as np
def f(x):
    began = time.time()
    time.sleep({seconds} * (10 if random.Random(x.tobytes()).random() < 0.1 else 1))
    with open("times", "a") as log:
        log.write(f"{{began}} {{time.time()}}\\n")
    return ((x - 0.3) ** 2).sum() + x[0] * np.sin(3 * x).sum() + (x[1] * x[2] - 1) ** 2
"""


def busy_shares(workers: int, seconds: float, evaluations: int, *options: object) -> tuple[float, float]:
    """By the objective's own clock: until the last evaluation has begun, and until it has ended."""
    with scratch(p_ini=BOX + "plugin = m.py:f", m_py=PLUGIN.format(seconds=seconds)) as folder:
        direct("run", "p.ini", "--workers", workers, "--maxf", evaluations, *options, cwd=folder)
        began, ended = np.loadtxt(folder / "times").T

    def until(end: float) -> float:
        return (np.minimum(ended, end) - began).sum() / (workers * (end - began.min()))

    return until(began.max()), until(ended.max())


def busy() -> None:
    print_headings(["Workers", "Usual seconds", "Evaluations", "Mode", "Busy while budget is left", "Busy to the end"])
    for workers, seconds, evaluations in ((8, 0.2, 800), (64, 2.0, 2000)):
        for mode, options in (("asynchronous", ["--async"]), ("batch", ["--set", f"batch={workers}"])):
            count = evaluations if mode == "asynchronous" else evaluations // 5
            shares = busy_shares(workers, seconds, count, *options)
            print_row(workers, seconds, count, mode, *(f"{share:.1%}" for share in shares))


def on_a_copy(stored: Path, *arguments: object) -> None:
    """A command changes the stored run, and the next might have less to do."""
    copy = stored.with_name("copy")
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(stored, copy)
    direct(*arguments, "--out", copy, cwd=stored.parent)


def taking_up() -> None:
    print_headings(["Problem", "Command", "Stored evaluations", "Seconds", "On a new run", "Ratio"])
    for name, text in PROBLEMS.items():
        with scratch(p_ini=text) as folder:
            (folder / "new").mkdir()
            for command, count, repeats in ((["ask"], 300, 3), (["run", "--resume"], 10_000, 1)):
                direct("run", "p.ini", "--maxf", count, "--out", count, cwd=folder)
                stored = partial(on_a_copy, folder / str(count), *command, "p.ini", "--maxf", count + 1)
                new = partial(on_a_copy, folder / "new", *command, "p.ini", "--maxf", 1)
                [old_seconds], [new_seconds] = least_seconds(stored, repeats=repeats), least_seconds(new)
                print_row(name, " ".join(command), f"{count:,}", old_seconds, new_seconds, old_seconds / new_seconds)


def sheet_of(points: np.ndarray, is_numbered: bool = False, digits: int = 17) -> str:
    header = ["evaluation"] * is_numbered + [f"x{at + 1}" for at in range(points.shape[1])] + ["f"]
    lines = [",".join(header)]
    for number, point in enumerate(points, 1):
        cells = [f"{value:.{digits}g}" for value in (*point, ((point - 0.3) ** 2).sum())]
        lines.append(",".join([str(number)] * is_numbered + cells))
    return "\n".join(lines)


def telling(count: int = 10_000) -> None:
    """`tell` against `ask --known`, on the same sheet and the same stored run."""
    print_headings([f"Sheet of {count:,} rows", "Seconds for tell", "For --known", "Ratio"])
    own = np.random.default_rng(0).uniform(-2, 3, (count, 10))
    with scratch(p_ini=f"{BOX}[direct]\nmaxf = {3 * count}", own_csv=sheet_of(own)) as folder:
        for name in ("new", "told"):
            direct("ask", "p.ini", "--out", name, cwd=folder)
        direct("tell", "p.ini", "own.csv", "--out", "told", cwd=folder)
        printed = direct("ask", "p.ini", "--count", count, "--out", "waiting", cwd=folder)
        asked = np.loadtxt(printed.splitlines(), delimiter=",", skiprows=1)[:, 1:]
        cases = {
            "New points, no numbers": ("new", sheet_of(own)),
            "The same again": ("told", sheet_of(own)),
            "Waiting points, numbered": ("waiting", sheet_of(asked, is_numbered=True)),
            "Waiting points, no numbers, 6 digits": ("waiting", sheet_of(asked, digits=6)),
        }
        for name, (stored, sheet) in cases.items():
            (folder / "s.csv").write_text(sheet, encoding="utf-8")
            tell = partial(on_a_copy, folder / stored, "tell", "p.ini", "s.csv")
            known = partial(on_a_copy, folder / stored, "ask", "p.ini", "--known", "s.csv")
            tell_seconds, known_seconds = least_seconds(tell, known, repeats=3)
            print_row(name, tell_seconds, known_seconds, tell_seconds / known_seconds)


if __name__ == "__main__":
    parts = {"busy": busy, "taking-up": taking_up, "telling": telling}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for part in [parts[only]] if only else parts.values():
        part()
