"""`direct suite --plot`: the share of problems solved against evaluations."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.ticker import PercentFormatter

from direct_cli.report.pictures.canvas import new_figure, plain, save
from direct_cli.suite.figures import Score, solved_after

_DASHES = ("-", "--", "-.", ":")


def save_solved_picture(path: Path, scores: Sequence[Score], title: str) -> None:
    needs = solved_after(scores)
    last = 1.2 * max(2, *(score.result.nfev for score in scores))
    first = min((need for each in needs.values() for need in each if need < np.inf), default=1) / 1.5
    with new_figure(8, 4.8) as figure:
        axes = figure.subplots()
        for (method, each), dashes in zip(needs.items(), cycle(_DASHES), strict=False):
            solved = sorted(need for need in each if need < np.inf)
            shares = np.append(np.arange(len(solved) + 1), len(solved)) / len(each)
            axes.step(
                [first, *solved, last], shares, dashes, where="post", label=f"{method}: {len(solved)} of {len(each)}"
            )
        axes.set(xscale="log", xlim=(first, last), ylim=(-0.02, 1.02), xlabel="evaluations", ylabel="problems solved")
        axes.set_title(plain(title or "Problems solved", 90))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(alpha=0.25)
        figure.legend(loc="outside right center")
        save(figure, path)
