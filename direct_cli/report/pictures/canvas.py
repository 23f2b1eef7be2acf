"""What all pictures share: colours, plain text, and saving."""

import base64
import io
import logging
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from direct_cli.arrays import Floats, Ints
from direct_cli.errors import writing
from direct_cli.report.text import printable

BLUE, ORANGE, RED, GREY, INK = "#1f63a8", "#e07b00", "#d62728", "#9aa0a6", "#202124"
DOTS_AN_INCH = 130
LARGEST = 1e300  # matplotlib overflows on axes that reach further
_STYLE: Any = {
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "text.usetex": False,
    "svg.fonttype": "none",
}


@contextmanager
def new_figure(width: float, height: float) -> Iterator[Any]:
    """Draw and save inside the block. Warnings, as of a letter that the font lacks, are not the user's concern."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield Figure(figsize=(width, height), layout="constrained")


def plain(text: str, width: int = 40) -> str:
    """A user's text for a label: of limited length, and never read as mathematics."""
    short = printable(text) if len(text) <= width else printable(text[: width - 1]) + "…"
    return short.replace("$", r"\$")


def say(axes: Any, text: str) -> None:
    """Fill a panel that has nothing to show."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, textwrap.fill(text, 40), ha="center", va="center", color=GREY, transform=axes.transAxes)


def one_a_cell(across: Floats, up: Floats, cells: int) -> Ints:
    """The first of the points, given in the unit square, in each cell of a grid. More could not be seen."""
    column, row = ((part * cells).astype(np.int32).clip(0, cells - 1) for part in (across, up))
    first = np.full(cells * cells, -1)
    first[(column * cells + row)[::-1]] = np.arange(len(across))[::-1]
    return np.sort(first[first >= 0])


def save(figure: Figure, path: Path) -> None:
    with writing(path):
        figure.savefig(path, dpi=DOTS_AN_INCH, format=path.suffix[1:].lower())


def as_data_address(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, dpi=DOTS_AN_INCH, format="png", metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
