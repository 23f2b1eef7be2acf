"""Reads a point from the file that it is given, and prints the objective and a constraint."""

import sys
from pathlib import Path

x, y = map(float, Path(sys.argv[1]).read_text().split())
print(x + y, x * x + y * y - 1)
