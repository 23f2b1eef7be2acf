"""Draws the answer of site-alignment.ini: python draw_alignment.py site-alignment.run.json PICTURE"""

import json
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from site_alignment import CLOSE, moved, sites

run = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
data, result = run["problem"]["data"], run["result"]
files = {key: data[key] and str(Path(__file__).parent / data[key]) for key in ("query", "model")}
small, large = sites(**{**data, **files})
placed = moved(small, np.array([result["x"]]))[0]
distances = np.linalg.norm(placed[:, None] - large, axis=2)
partners, close = large[distances.argmin(axis=1)], distances.min(axis=1) <= CLOSE

figure = Figure(figsize=(11, 4.6), layout="constrained")
for axes, up in zip(figure.subplots(1, 2), (1, 0), strict=True):
    view = [2, up]
    axes.plot(*np.stack((placed, partners))[:, :, view].transpose(2, 0, 1), color="#9aa0a6", linewidth=1)
    axes.plot(*large[:, view].T, "o", color="#1f63a8", fillstyle="none", label=f"larger site, {len(large)} atoms")
    axes.plot(*placed[close][:, view].T, ".", color="#e07b00", markersize=9, label=f"{close.sum()} within 2 Å")
    axes.plot(*placed[~close][:, view].T, "x", color="#d62728", label=f"{(~close).sum()} further away")
    axes.set(xlabel="longest axis, Å", ylabel=f"{('shortest', 'middle')[up]} axis, Å", aspect="equal")
figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
names = " and ".join(Path(file).stem for file in files.values() if file) or "A made-up site"
figure.suptitle(f"{names}: mean squared distance {result['f']:.3f} Å²", parse_math=False)
figure.savefig(sys.argv[2], dpi=110)
