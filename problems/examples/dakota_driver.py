"""Reads Dakota's parameters file, and writes its results file."""

import sys
from pathlib import Path

parameters = {tag: value for value, tag in map(str.split, Path(sys.argv[1]).read_text().splitlines())}
a, b = float(parameters["a"]), float(parameters["b"])
Path(sys.argv[2]).write_text(f"{1 + (a - 1) ** 2 + (a + 2 * b) ** 2} f\n")
