"""A suite's figures: beside the published ones on the terminal, and as LaTeX for results.txt."""

import unicodedata
from collections.abc import Sequence
from itertools import groupby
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
_GUIDE_FIGURES = {"evaluations": "f.eval.", "error": "p"}
_METHOD_TITLES = {"direct": "DIRECT", "direct-l": "DIRECT-l"}
_ESCAPES = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": "{}`",  # LaTeX would turn a ! or ? before it upside down
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "ł": r"\l{}",
    "°": r"$^\circ$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "−": "$-$",
    "–": "--",
    "—": "---",
    "’": "'",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau upsilon"
    " phi chi psi omega"
)
_ESCAPES |= {chr(ord("α") + place): f"$\\{name}$" for place, name in enumerate(_GREEK.split()) if name != "o"}


def _figure_text(figure: str, value: float | None) -> str:
    if value is None or figure in COUNTS:
        return number(value if value is None else int(value))
    return fortran_exponent(value, 2) if figure == "error" else number(value, 7 if figure == "f" else 3)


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
        cells = [_figure_text(f, (run.published if published else score.figures).get(f)) for f, published in columns]
        label = ("", "") if run.number == previous else (str(run.number), run.label)
        stop = score.result.stop.word if score.result.stop else ""
        rows.append([*label, run.settings.method, *cells, stop + " *" * score.missed])
        previous = run.number
    headings = ["paper" if published else _HEADINGS.get(figure, figure) for figure, published in columns]
    print_table(out, ["#", "Problem", "Method", *headings, "stop"], rows, {0, *range(3, 3 + len(columns))})
    if missed := sum(score.missed for score in scores):
        out.write(f"{MISSED}: {missed} of {len(scores)} runs. --maxf raises the budget.\n")


def _escaped(text: str) -> str:
    """`text` in ASCII that plain LaTeX prints as it is. A letter that its fonts lack shows as its code."""
    return "".join(map(_escaped_letter, unicodedata.normalize("NFKC", text)))


def _escaped_letter(letter: str) -> str:
    if letter in _ESCAPES or " " <= letter <= "~":
        return _ESCAPES.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return " " if letter.isspace() else f"(U+{ord(letter):04X})"


def results_table(scores: Sequence[Score], figures: Sequence[str]) -> str:
    """A tabular like Table 4 of the DIRECT 2.0 user guide. It needs no LaTeX package."""
    methods = list(dict.fromkeys(score.run.settings.method for score in scores))
    figures = list(dict.fromkeys((*_GUIDE_FIGURES, *figures)))
    if all(score.figures["error"] is not None for score in scores):  # f says no more than the error
        figures = [figure for figure in figures if figure != "f"]
    width = len(figures)
    titles = (rf"\multicolumn{{{width}}}{{c|}}{{{_METHOD_TITLES.get(method, method)}}}" for method in methods)
    lines = [
        rf"\begin{{tabular}}{{|r|l|{('r' * width + '|') * len(methods)}}}",
        r"\hline",
        _row([r"\#", "Problem", *titles]),
        _row(
            ["", "", *[_GUIDE_FIGURES.get(figure, _HEADINGS.get(figure, figure)) for figure in figures] * len(methods)]
        ),
        r"\hline",
    ]
    for (row, label), group in groupby(scores, lambda score: (score.run.number, score.run.label)):
        by_method = {score.run.settings.method: score for score in group}
        cells = (_cell(by_method.get(method), figure) for method in methods for figure in figures)
        lines.append(_row([str(row), _escaped(label), *cells]))
    lines.append(r"\hline")
    if any(score.missed for score in scores):
        lines.append(_row([rf"\multicolumn{{{2 + width * len(methods)}}}{{l}}{{{MISSED.replace('*', '$^*$')}}}"]))
    return "\n".join([*lines, r"\end{tabular}", ""])


def _cell(score: Score | None, figure: str) -> str:
    if score is None:
        return ""
    return _figure_text(figure, score.figures.get(figure)) + "$^*$" * (score.missed and figure == "evaluations")


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
