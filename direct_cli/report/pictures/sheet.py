"""`--plot`: the pictures of a run on one sheet."""

from pathlib import Path
from typing import Any

from direct_cli.report.answers import cost_text
from direct_cli.report.pictures.canvas import new_figure, plain, save, show_message
from direct_cli.report.pictures.influence import draw_influences
from direct_cli.report.pictures.progress import draw_hull, draw_progress, has_hull
from direct_cli.report.pictures.sample_map import draw_places
from direct_cli.report.run_view import RunView
from direct_cli.report.text import count
from direct_cli.search.methods import METHODS

TABLE_COLUMNS = 10


def save_run_picture(path: Path, view: RunView) -> None:
    with new_figure(12.5, 8.6) as figure:
        title = f"{plain(view.problem.name, 80)}: {count(view.result.nfev, 'evaluation')} by {view.settings.method}"
        figure.suptitle(title, fontsize=13)
        top, foot = figure.subfigures(2, height_ratios=(4.3, 1))
        left, right = top.subfigures(1, 2, width_ratios=(2, 3))
        (progress, second), places = left.subplots(2), right.subplots()
        draw_progress(progress, view)
        titles = "Progress", _draw_second(second, view), draw_places(places, view)
        for axes, text in zip((progress, second, places), titles, strict=True):
            axes.set_title(text, pad=22 if axes.get_legend() else 6)
        _draw_basins(foot.subplots(), view)
        save(figure, path)


def _draw_second(axes: Any, view: RunView) -> str:
    """Draw the hull, or the influences for a method whose boxes say little. Returns the title."""
    if not METHODS[view.settings.method].searches_by_boxes and len(view.findings.influences) > 1:
        draw_influences(axes, view.findings)
        return f"The move that costs {cost_text(view.findings)}"
    if has_hull(view):
        draw_hull(axes, view)
    else:
        show_message(axes, "There are no boxes to show.")
    return "Size against value"


def _draw_basins(axes: Any, view: RunView) -> None:
    axes.set_axis_off()
    headings, rows = view.basin_table(digits=6)
    if rows:
        cells = [
            [plain(cell, 16) for cell in row[:TABLE_COLUMNS]] + ["…"] * (len(row) > TABLE_COLUMNS)
            for row in (headings, *rows)
        ]
        height = len(cells) / 6
        table = axes.table(
            cells, cellLoc="right", edges="open", bbox=(0, 1 - height, len(cells[0]) / (TABLE_COLUMNS + 1), height)
        )
        table.auto_set_font_size(False)
        table.set_fontsize(9)
        for column in range(len(cells[0])):
            table[0, column].set_text_props(weight="bold")
        axes.set_title("The best distinct basins" if len(rows) > 1 else "The best point")
