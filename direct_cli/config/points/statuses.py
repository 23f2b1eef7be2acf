"""What the words in a sheet's column `status` or `state` say about their rows."""

import re
from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from functools import lru_cache

from direct_cli.errors import InputError, quoted
from direct_cli.run.store.layout import GOAL_FAILED
from direct_cli.text.sheet import Line, Sheet, cell_at

STATUS, STATE = "status", "state"


class Standing(IntEnum):
    """Where two columns differ, the greater one holds."""

    COUNTS = 0
    FAILED = 1
    UNFINISHED = 2  # it has no true value, and its point is still to be evaluated


_REASON = r"(?:[\s:;,(].*)?"
_WORDS = {
    # Nothing may follow a good word, since `completed with errors` is not good.
    Standing.COUNTS: r"-*|ok(?:ay)?|good|done|complete[d]?|finished|success(?:ful)?|succeeded|pass(?:ed)?|valid"
    rf"|converged|evaluated|measured|(?:in)?feasible|infeasible:.*|{GOAL_FAILED}",
    Standing.FAILED: r"(?:fail(?:ed|ure)?|err(?:or(?:ed)?)?(?! free)|crash(?:ed)?|diverged|not converged|unconverged"
    rf"|time ?out|timed out|killed|aborted|broken|exception|unsuccessful|not ok|nok|bad){_REASON}",
    Standing.UNFINISHED: r"(?:pruned|running|waiting|pending|queued|submitted|scheduled|planned|new|to ?do|started"
    r"|in progress|not (?:run|started|done|finished)|incomplete|unfinished|paused|(?:early )?stopped|interrupted"
    rf"|cancell?ed|abandoned|skip(?:ped)?|outdated|stale|obsolete|superseded|invalid|excluded|ignored?){_REASON}",
}


@lru_cache(maxsize=1000)
def standing_of(cell: str) -> Standing | None:
    """None for a word that is not known. An empty cell counts, as people mark only what went wrong."""
    words = cell.casefold().removeprefix("trialstate.").rstrip(".!")
    words = re.sub(r"(?<=\w)[_-](?=\w)", " ", words)
    return next((standing for standing, pattern in _WORDS.items() if re.fullmatch(pattern, words, re.DOTALL)), None)


class StatusColumns:
    """The columns of one sheet that hold a status."""

    def __init__(self, sheet: Sheet, columns: Mapping[str, int]) -> None:
        self._headings, self._columns = sheet.headings, dict(columns)
        self._refused_words: set[str] = set()

    def known_in(self, cells: Sequence[str]) -> list[Standing]:
        """What a row's status says, as far as it has one and its words are known."""
        words = [cell_at(cells, column).strip("-") for column in self._columns.values()]
        return [standing for word in words if word and (standing := standing_of(word)) is not None]

    def drop_unrelated(self, rows: Sequence[Line], note: Callable[[str], None]) -> None:
        """Ignore a column with no word on how evaluations went: a `state` of matter, or one `status` for all rows."""
        for name, column in list(self._columns.items()):
            words = list(dict.fromkeys(cell_at(cells, column) for _, cells in rows))
            is_foreign = len(rows) > 1 and all(standing_of(word) is None for word in words)
            if is_foreign and (name == STATE or len(words) == 1):
                del self._columns[name]
                note(
                    f"{rows[0][0]}: neither {quoted(words[0])} nor another word under {self._headings[column]}"
                    " says how an evaluation went, so that column is ignored"
                )

    def read(self, cells: Sequence[str]) -> tuple[Standing, str]:
        """What a row's status says, and the word that says it."""
        worst = (Standing.COUNTS, "")
        for column in self._columns.values():
            word = cell_at(cells, column)
            if (standing := standing_of(word)) is not None:
                worst = max(worst, (standing, word))
            elif word not in self._refused_words:  # one fault for each word is enough to refuse the sheet
                self._refused_words.add(word)
                raise InputError(
                    f"{self._headings[column]}: {quoted(word)} does not say whether this row's values hold."
                    " Write ok, failed or pending in its place, or rename the column to have it ignored"
                )
        return worst
