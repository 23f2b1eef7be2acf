"""The words that label a row of totals, and the statistics that they name."""

import re
from collections.abc import Callable, Collection, Sequence

import numpy as np

from direct_cli.arrays import Floats

Statistic = Callable[[Floats], float]
SUM: list[Statistic] = [np.sum]
SUM_OR_MEAN: list[Statistic] = [np.sum, np.mean]  # one row may add up some columns and average others
EXTREMES: list[Statistic] = [np.min, np.max]

TOTAL = r"(?:grand |sub[ -]?)?totals?|sums?|summe|gesamt|somme|suma|totale|∑"
MEAN = r"means?|averages?|avg|mittelwert|durchschnitt|moyenne|promedio"
_NAMED: dict[str, list[Statistic]] = {
    f"{TOTAL}|{MEAN}": SUM_OR_MEAN,
    "min(?:imum)?": [np.min],
    "max(?:imum)?": [np.max],
    "median|50%": [np.median],
    "25%": [lambda values: np.percentile(values, 25)],
    "75%": [lambda values: np.percentile(values, 75)],
    r"st(?:andard|d)?[ .]*dev\w*|std|sd": [np.std, lambda values: values.std(ddof=1)],
    "variance": [np.var, lambda values: values.var(ddof=1)],
    "count": [len],
}
EVERY_KIND = list(_NAMED.values())
_ANY_WORD = "|".join(_NAMED)
_LONGEST = 40  # a longer cell is a remark


def has_word(label: str, words: str) -> bool:
    return bool(re.search(rf"(?<![^\W_])(?:{words})(?![^\W_])", label))


def label_among(cells: Sequence[str], choices: Collection[str]) -> str:
    """A row's first cell that has a word such as `Total` or `Max`, in lower case. The name of a choice is no label."""
    texts = (cell.casefold() for cell in cells if 0 < len(cell) <= _LONGEST and cell.strip("0123456789.,+-eE"))
    return next((text.strip(" :=.*") for text in texts if text not in choices and has_word(text, _ANY_WORD)), "")


def statistics_of(label: str) -> list[Statistic]:
    return [statistic for words, statistics in _NAMED.items() if has_word(label, words) for statistic in statistics]
