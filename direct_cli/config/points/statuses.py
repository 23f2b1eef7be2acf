"""What the words in a sheet's column `status` or `state` say about their rows."""

import re
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache

from direct_cli.run.store.layout import GOAL_FAILED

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


def is_about_something_else(name: str, cells: Sequence[str]) -> bool:
    """Whether a column has no word on how evaluations went: a `state` of matter, or one `status` for every row."""
    words = set(cells)
    if len(cells) < 2 or any(standing_of(word) is not None for word in words):
        return False
    return name == STATE or len(words) == 1
