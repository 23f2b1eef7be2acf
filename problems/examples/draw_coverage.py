"""Draws the answer of base-station.ini: python draw_coverage.py base-station.run.json PICTURE [PLAN]"""

import json
import sys
from pathlib import Path

import numpy as np
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from radio_model import THRESHOLD, coverage, read_walls, receivers

result = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))["result"]
walls = read_walls(sys.argv[3] if len(sys.argv) > 3 else str(Path(__file__).with_name("office.plan")))
transmitters = np.reshape(result["x"], (-1, 3))
places = receivers(walls, spacing=0.2)
xs, ys = np.unique(np.real(places)), np.unique(np.imag(places))
powers = np.reshape(coverage(transmitters.tolist(), places, walls), (len(ys), len(xs)))

figure = Figure(figsize=(9, 5), layout="constrained")
axes = figure.subplots()
shades = axes.pcolormesh(xs, ys, powers, cmap="RdBu", norm=TwoSlopeNorm(THRESHOLD, THRESHOLD - 25, THRESHOLD + 25))
for wall in walls:
    ends = np.array([wall.start, wall.start + wall.along])
    axes.plot(ends.real, ends.imag, color="#202124", linewidth=0.5 + wall.loss / 4)
axes.plot(*transmitters[:, :2].T, "*", color="gold", markeredgecolor="#202124", markersize=18)
title = f"The best place: {result['outputs']['covered']:.0%} of the floor gets {THRESHOLD:g} dBm or more"
axes.set(title=title, xlabel="x, m", ylabel="y, m", aspect="equal")
figure.colorbar(shades, label="received power, dBm", shrink=0.8)
figure.savefig(sys.argv[2], dpi=110)
