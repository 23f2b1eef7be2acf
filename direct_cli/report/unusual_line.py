"""Notices when the best value was read from a line that is worded unlike the others, as a message would be."""

import re
from collections import Counter

import numpy as np

from direct_cli.problem.objectives.base import Evaluated
from direct_cli.run.rows import Batch
from direct_cli.run.session import Session

_WORD = re.compile(r"(?<![\d.])[^\W\d]+")  # the `e` of an exponent is no word
_EARLY = 12  # lines; a false value draws the search to it, and can then make up most of the later ones
_MOST_WORDINGS = 1000


class UnusualLineWatcher:
    """A watcher that counts the wordings of the lines from which a program's values were read."""

    def __init__(self) -> None:
        self._all, self._early = Counter[str](), Counter[str]()
        self._examples: dict[str, str] = {}
        self._best = -1, ""

    def __call__(self, session: Session, batch: Batch, evaluated: Evaluated) -> None:
        for row, line in evaluated.details.items():
            if not np.isfinite(evaluated.outputs[row]).all():
                continue
            words = _words_of(line)
            if words in self._examples or len(self._examples) < _MOST_WORDINGS:
                self._examples.setdefault(words, line)
                self._all[words] += 1
                self._early[words] += self._early.total() < _EARLY
            if batch.numbers[row] == session.progress.best.number:
                self._best = session.progress.best.number, line

    def remark(self, session: Session) -> list[str]:
        """Two lines for the summary, or none."""
        number, line = self._best
        own = _words_of(line)
        others = [
            (words, times) for words, times in self._all.most_common(2) if times > 1 and not _is_within(own, words)
        ]
        if number != session.progress.best.number or not others:
            return []
        usual, times = others[0]
        is_most = times > self._all[own]
        if not is_most and 4 * self._early[usual] < self._early.total():
            return []
        return [
            f"The best value was read from: {line}",
            f"{'Most' if is_most else times} others came from lines like: {self._examples[usual]}",
        ]


def _words_of(line: str) -> str:
    return " | ".join(" ".join(_WORD.findall(part)) for part in line.split(" | "))


def _is_within(own: str, other: str) -> bool:
    """Whether `other` is `own`, perhaps after a complaint. One that only other points had casts no doubt."""
    return other == own or other.endswith(f" | {own}")
