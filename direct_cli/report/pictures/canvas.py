"""What all pictures share: colours, plain text, and saving."""

import base64
import io
import logging
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from direct_cli.arrays import Floats, Ints
from direct_cli.errors import writing
from direct_cli.report.text import printable, shortened

BLUE, ORANGE, RED, GREY, INK = "#1f63a8", "#e07b00", "#d62728", "#9aa0a6", "#202124"
SHADE = "#fbe9e7"  # the ground where a limit is broken
STAR: Any = {"marker": "*", "ms": 12, "color": INK, "mfc": "none", "ls": "", "zorder": 4, "clip_on": False}
LETTER = 0.085  # inches, the width of a digit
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
    "svg.hashsalt": "direct",
    "axes.formatter.useoffset": False,
}


@contextmanager
def new_figure(width: float, height: float, is_laid_out: bool = True) -> Iterator[Any]:
    """A figure to draw and save inside the block. Warnings, as of a letter that the font lacks, are hidden."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    style = _STYLE | ({} if is_laid_out else {"axes.titley": 1.0})  # which saves looking for a title's place
    with matplotlib.rc_context(style), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield Figure(figsize=(width, height), layout="constrained" if is_laid_out else None)


def panels(*drawings: Callable[[Any], None], height: float = 2.7) -> list[str]:
    """Small pictures for the page, as data URLs.

    New axes take longer to make than to draw, so the drawings share one. Each must set its own limits and labels.
    """
    addresses: list[str] = []
    with new_figure(3.9, height, is_laid_out=False) as figure:
        for draw in drawings:
            axes = figure.gca()
            draw(axes)
            beside = max((len(text.get_text()) for text in axes.texts if text.get_position()[0] > 1), default=0)
            fit_margins(axes, right=0.3 + LETTER * beside)
            addresses.append(as_data_url(figure, "svg"))
            for artist in (*axes.lines, *axes.collections, *axes.patches, *axes.texts):
                artist.remove()
            if axes.get_xscale() != "linear":
                axes.set_xscale("linear")
    return addresses


def panel(draw: Callable[[Any], None], height: float = 2.7) -> str:
    return panels(draw, height=height)[0]


def fit_margins(axes: Any, right: float) -> None:
    """Margins in inches, reckoned from the labels' lengths. matplotlib's own layout would double the time to draw."""
    (width, height), ticks = axes.figure.get_size_inches(), axes.yaxis.get_majorticklocs()
    texts = axes.yaxis.get_major_formatter().format_ticks(ticks)
    has_names = bool(axes.get_ylabel()) or len(axes.yaxis.get_minorticklocs())
    left = 0.17 + 0.24 * bool(has_names) + LETTER * max(map(len, texts), default=0)
    lowest = axes.xaxis.get_tick_params(which="minor").get("pad", 0) if len(axes.xaxis.get_minorticklocs()) else 0
    bottom = max(0.5, 0.25 + lowest / 72)
    top = 0.35 if axes.get_legend() else 0.22
    axes.set_position((left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height))
    axes.xaxis.set_label_coords(0.5, (0.2 - bottom) / (height - bottom - top))
    axes.yaxis.set_label_coords((0.2 - left) / (width - left - right), 0.5)


def legend_above(axes: Any, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Put the legend in one row outside the axes, where it covers nothing."""
    if handles:
        spacing = {
            "borderaxespad": 0.2,
            "borderpad": 0,
            "columnspacing": 1.0,
            "handletextpad": 0.4,
            "handlelength": 1.4,
        }
        axes.legend(handles, labels, loc="lower left", bbox_to_anchor=(0, 1.01), ncols=len(handles), **spacing)


def plain(text: str, width: int = 40) -> str:
    """A user's text for a label: of limited length, and never read as mathematics."""
    return printable(shortened(text, width)).replace("$", r"\$")


def show_message(axes: Any, text: str) -> None:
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


def as_data_url(figure: Figure, kind: str) -> str:
    """The figure as a data URL. `kind` is png or svg."""
    image = io.BytesIO()
    metadata = {"Software": None} if kind == "png" else dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(image, dpi=DOTS_AN_INCH, format=kind, metadata=metadata)
    return f"data:image/{kind.replace('svg', 'svg+xml')};base64,{base64.b64encode(image.getvalue()).decode()}"
