"""The matches of a regular expression in a file of any size.

Searching a large log from its start would take seconds. But most patterns span a few lines at most, and
hold some fixed text. Those are looked for block by block, and only in the blocks that have that text.
"""

import re
import warnings
from collections import deque
from functools import lru_cache

from direct_cli.errors import InputError
from direct_cli.text.readers.source import Text, Window

REACH = 4096  # characters that a match in a large file is taken to span at most
_CLASS = r"\[\^?\]?(?:\\.|[^\]\\])*\]"
_PART = re.compile(rf"(\\(?:x..|u.{{4}}|U.{{8}}|N\{{.*?\}}|\d+|.)|{_CLASS}|.)([*+?]|\{{[\d,]*\}})?[?+]?", re.DOTALL)

Located = tuple[Window, "re.Match[str]"]


def compiled(text: str) -> "re.Pattern[str]":
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return re.compile(text, re.MULTILINE)
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(f"it is no regular expression: {error}") from None


def first_match(pattern: "re.Pattern[str]", text: Text) -> Located | None:
    if text.is_small or not _is_local(pattern):
        return (text.whole, match) if (match := pattern.search(text.whole.content)) else None
    for window in text.windows(_needles(pattern), backwards=False):
        if (match := pattern.search(window.content, REACH if window.offset else 0)) and _is_inside(window, match):
            return window, match
    return None


def last_match(pattern: "re.Pattern[str]", text: Text, is_phrase: bool = False) -> Located | None:
    """The match with which a search from the start would end. A phrase is short, and spans no line end."""
    if not text.is_small and (is_phrase or _is_local(pattern)):
        for window in text.windows(_needles(pattern), backwards=True):
            if not is_phrase and _has_long_lines(window):
                break
            matches = pattern.finditer(window.content, REACH if window.offset else 0)
            if last := deque((match for match in matches if _is_inside(window, match)), maxlen=1):
                if is_phrase or not _is_overlapped(last[0]):
                    return window, last[0]
                break
        else:
            return None
    last = deque(pattern.finditer(text.whole.content), maxlen=1)
    return (text.whole, last[0]) if last else None


def _is_inside(window: Window, match: "re.Match[str]") -> bool:
    return window.is_last or match.end() < len(window.content) - REACH


def _has_long_lines(window: Window) -> bool:
    return "\n" not in window.content[:REACH] or "\n" not in window.content[-REACH:]


def _is_overlapped(match: "re.Match[str]") -> bool:
    """Whether an earlier match could run into this one. Then it matters where the search began."""
    position = max(match.start() - REACH, 0)
    while (earlier := match.re.search(match.string, position)) and earlier.start() < match.start():
        if earlier.end() > match.start():
            return True
        position = earlier.start() + 1
    return False


@lru_cache(maxsize=256)
def _is_local(pattern: "re.Pattern[str]") -> bool:
    """Whether the pattern crosses line ends only through white space, and ignores the ends of the file."""
    if pattern.flags & (re.DOTALL | re.VERBOSE) or re.search(r"\(\?[a-z]*[sx]", pattern.pattern):
        return False
    for part, repeat in _PART.findall(pattern.pattern):
        if part in (r"\A", r"\Z", r"\z") or (part == ")" and repeat not in ("", "?")):
            return False
        if repeat and part[0] in "[\\" and re.fullmatch(part, "\n") and re.search(part, "a0.=:;,"):
            return False
    return True


@lru_cache(maxsize=256)
def _needles(pattern: "re.Pattern[str]") -> list[bytes]:
    """Texts of which every match holds one: the longest fixed text of each alternative. Empty if one has none."""
    if pattern.flags & re.IGNORECASE:
        return []
    alternatives, depth = [[""]], 0
    for part, repeat in _PART.findall(pattern.pattern):
        depth += (part == "(") - (part == ")")
        is_fixed = re.fullmatch(r"\\[^\w\n]|[^\\.^$|()\[\n]", part) and part.isascii()
        if part == "|" and not depth:
            alternatives.append([""])
        elif is_fixed and not depth and not repeat:
            alternatives[-1][-1] += part[-1]
        elif is_fixed and not depth and repeat == "+":  # one of these ends a fixed text, and one begins the next
            alternatives[-1][-1:] = [alternatives[-1][-1] + part[-1], part[-1]]
        else:
            alternatives[-1].append("")
    needles = [max(runs, key=lambda run: (len(run.strip()), len(run))).encode() for runs in alternatives]
    return needles if all(needles) else []
