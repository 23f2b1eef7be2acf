"""results.txt: a tabular like Table 4 of the DIRECT 2.0 user guide. It needs no package."""

import unicodedata
from collections.abc import Sequence
from itertools import groupby

from direct_cli.report.terminal.suite_table import MISSED, figure_text, heading
from direct_cli.suite.figures import Score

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
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau upsilon"
    " phi chi psi omega"
)
_ESCAPES |= {chr(ord("α") + place): f"$\\{name}$" for place, name in enumerate(_GREEK.split()) if name != "o"}


def escaped(text: str) -> str:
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
        _row(["", "", *[_GUIDE_FIGURES.get(figure, heading(figure)) for figure in figures] * len(methods)]),
        r"\hline",
    ]
    for (number, label), group in groupby(scores, lambda score: (score.run.number, score.run.label)):
        by_method = {score.run.settings.method: score for score in group}
        cells = (_cell(by_method.get(method), figure) for method in methods for figure in figures)
        lines.append(_row([str(number), escaped(label), *cells]))
    lines.append(r"\hline")
    if any(score.missed for score in scores):
        lines.append(_row([rf"\multicolumn{{{2 + width * len(methods)}}}{{l}}{{{MISSED.replace('*', '$^*$')}}}"]))
    return "\n".join([*lines, r"\end{tabular}", ""])


def _cell(score: Score | None, figure: str) -> str:
    if score is None:
        return ""
    return figure_text(figure, score.figures.get(figure)) + "$^*$" * (score.missed and figure == "evaluations")


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
