"""What running a program and reading its output cost, each as a ratio to its yardstick."""

import shutil
import subprocess
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from harness import direct_json, least_seconds, print_headings, print_row, scratch

from direct_cli.text.readers.keywords import parse_source, reader_for
from direct_cli.text.readers.source import Text

ECHO = "n = 10\nlower = -1\nupper = 1\n[objective]\ncommand = echo {x1}"
LOG_LINE = " iteration 1234  residual = 5.678901e-02  max flux = 1.234567e+01\n"
TABLE_ROW = "  1234  5.678901e-02  1.234567e+01\n"
PLACE = "total mass = 2.5\n"
TABLE = "Part 1\nstep mass\n1 1.5\n2 2.5\n\n"
# The text above the filling, the filling, the text below it, and a reader that must give 2.5.
LOGS = {
    "`after`, value at the end": ("", LOG_LINE, "total mass = 2.5\n", 'after "total mass"'),
    "`after`, value at the start": ("total mass = 2.5\n", LOG_LINE, "", 'after "total mass"'),
    "`after`, at the start, a longer word on each line": ("res = 2.5\n", LOG_LINE, "", 'after "res"'),
    "`pattern`, value at the start": ("total mass = 2.5\n", LOG_LINE, "", r'pattern "^total mass = (\S+)"'),
    "`pattern`, a row at the start of a table": ("  23 0.1 2.5\n", TABLE_ROW, "", r'pattern "^ +23 +\S+ +(\S+)"'),
    "`column`, the last row": ("step residual mass\n", TABLE_ROW, "1235 0.1 2.5\n", "column mass"),
    "`after each`, three places": (PLACE + PLACE, LOG_LINE, PLACE, 'after each "total mass"'),
    "`column … after`, a table at the start": (TABLE, LOG_LINE, "", 'column mass after "Part 1"'),
    "`key`, on the last line": ("", LOG_LINE, '{"mass": 2.5}\n', "key mass"),
}


def echo(count: int = 1000) -> None:
    program, pairs = shutil.which("echo") or "echo", []
    with scratch(p_ini=ECHO) as folder:
        for _ in range(3):
            [bare] = least_seconds(
                lambda: [subprocess.run([program, "1"], capture_output=True) for _ in range(count)], repeats=1
            )
            ours = direct_json("run", "p.ini", "--method", "direct", "--maxf", count, cwd=folder)["seconds"]
            pairs.append((ours, bare))
    ours, bare = 1e6 * np.min(pairs, axis=0) / count
    print_headings(["What", "µs an evaluation", "`subprocess.run`, µs", "Ratio"])
    print_row("A run of `echo`, with its history", f"{ours:.0f}", f"{bare:.0f}", ours / bare)


def read_value(line: str, path: Path) -> None:
    spec = parse_source(line)
    length = 3 if spec.is_each else 1
    [found] = reader_for(spec, {"mass": length}).read(Text(path, path.name))
    assert found.values == [2.5] * length


def peak_megabytes(line: str, path: Path) -> float:
    tracemalloc.start()
    read_value(line, path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def logs() -> None:
    print_headings(["A 100 MB log", "ms", "`read_bytes`, ms", "Ratio", "Peak MB at 10 MB", "At 100 MB"])
    with scratch() as folder:
        path = folder / "log"
        for title, (above, filling, below, line) in LOGS.items():
            peaks = []
            for size in (10**7, 10**8):
                path.write_text(above + filling * (size // len(filling)) + below)
                peaks.append(peak_megabytes(line, path))
            ours, bare = least_seconds(partial(read_value, line, path), path.read_bytes)
            print_row(title, 1e3 * ours, 1e3 * bare, ours / bare, *peaks)


if __name__ == "__main__":
    echo()
    logs()
