"""A suite's figures beside the published ones, on the terminal."""

from collections.abc import Sequence
from typing import TextIO

from direct_cli.report.terminal.tables import print_table
from direct_cli.report.text import fortran_exponent, number
from direct_cli.suite.figures import COUNTS, Score

MISSED = "* stopped short of the target"
_HEADINGS = {
    "error": "error %",
    "above_best": "above best",
    "relative_distance": "rel. distance",
    "to_1e-2": "to 1e-2",
    "to_1e-4": "to 1e-4",
}


def figure_text(figure: str, value: float | None) -> str:
    if value is None or figure in COUNTS:
        return number(value if value is None else int(value))
    return fortran_exponent(value, 2) if figure == "error" else number(value, 7 if figure == "f" else 3)


def heading(figure: str) -> str:
    return _HEADINGS.get(figure, figure)


def print_scores(out: TextIO, scores: Sequence[Score], figures: Sequence[str]) -> None:
    columns = [
        (figure, published)
        for figure in figures
        for published in (False, True)
        if not published or any(figure in score.run.published for score in scores)
    ]
    rows, previous = [], None
    for score in scores:
        run = score.run
        cells = [figure_text(f, (run.published if published else score.figures).get(f)) for f, published in columns]
        label = ("", "") if run.number == previous else (str(run.number), run.label)
        stop = score.result.stop.word if score.result.stop else ""
        rows.append([*label, run.settings.method, *cells, stop + " *" * score.missed])
        previous = run.number
    headings = ["paper" if published else heading(figure) for figure, published in columns]
    print_table(out, ["#", "Problem", "Method", *headings, "stop"], rows, {0, *range(3, 3 + len(columns))})
    if missed := sum(score.missed for score in scores):
        out.write(f"{MISSED}: {missed} of {len(scores)} runs. --maxf raises the budget.\n")
