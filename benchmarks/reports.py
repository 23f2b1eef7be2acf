"""What a report and an analysis cost, each as a ratio to importing pyplot."""

import subprocess
import sys
from functools import partial

from harness import direct, least_seconds, print_headings, print_row, scratch

BOX = "n = {}\nlower = -4\nupper = 6\n[objective]\n"
PLAIN = BOX.format(10) + "builtin = rastrigin_shifted"
LIMITED = BOX.format(6) + "plugin = m.py:f\noutputs = f, a, b\n[constraints]\none = a >= 3\ntwo = b <= 30"
MODEL = "def f(x):\n    return [float(f'{y:.6g}') for y in (1 + x @ x, x.sum(), (x[:3] ** 2).sum())]"
RUNS = (
    ("1,000 evaluations of auto, 6 variables and 2 limits", "limited", "auto", 1_000),
    ("1,000 evaluations of direct-l, 10 variables", "plain", "direct-l", 1_000),
    ("10⁶ evaluations of direct-l, 10 variables", "plain", "direct-l", 1_000_000),
)


def import_pyplot() -> None:
    subprocess.run([sys.executable, "-c", "import matplotlib.pyplot"], check=True)


if __name__ == "__main__":
    print_headings(["What", "Seconds", "Yardstick", "Seconds", "Ratio"])
    with scratch(plain_ini=PLAIN, limited_ini=LIMITED, m_py=MODEL) as folder:
        command = partial(direct, cwd=folder)
        brief, full = least_seconds(
            partial(command, "run", "shekel5.ini"), partial(command, "run", "shekel5.ini", "--json")
        )
        print_row("`direct run shekel5.ini --json`, with the analysis", full, "without it", brief, full / brief)
        for label, stem, method, maxf in RUNS:
            command("run", f"{stem}.ini", "--method", method, "--maxf", maxf, "--set", "fglper=-1", "--quiet")
            report = partial(command, "report", f"{stem}.run.json")
            ours, pyplot = least_seconds(report, import_pyplot, repeats=5 if maxf < 10**5 else 2)
            print_row(f"A report on {label}", ours, "importing pyplot", pyplot, ours / pyplot)
