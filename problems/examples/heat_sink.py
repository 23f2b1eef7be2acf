"""Stands in for a simulator: a toy model of a finned heat sink on an 80 mm square base."""

import math
import sys
from pathlib import Path

deck = {key: float(value) for key, value in map(str.split, Path(sys.argv[1]).read_text().splitlines())}
gap = 80 / deck["fins"] - 1
if gap < 1.5:
    sys.exit("the mesh has no room between the fins")
area = 2 * deck["fins"] * 0.08 * 0.045 * math.tanh(deck["height"] / 45)
temperature = 25 + deck["watts"] / (12 * math.tanh(gap / 5) ** 2 * area)
mass = 0.0027 * 80 * (80 * 5 + deck["fins"] * deck["height"])
Path("sink.log").write_text(f"converged\ntemperature = {temperature!r} C, mass = {mass!r} g\n")
