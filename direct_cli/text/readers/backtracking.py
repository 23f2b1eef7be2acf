"""Searching with a user's regular expression, which may backtrack without end.

A search by `re` cannot be stopped from another thread. The package `regex` has a time limit, but takes several times as
long for each match. So it gets only the searches whose time may grow much faster than the text.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

from direct_cli.errors import RunError, quoted

SECONDS = 5.0  # of processor time, for one search
SECONDS_A_CHARACTER = 1e-6  # on top of that
_LONG_LINE = 4096
_CLASS = r"\[\^?\]?(?:\\.|[^\]\\])*\]"
# One element of a regular expression, and the sign that repeats it.
PART = re.compile(rf"(\\(?:x..|u.{{4}}|U.{{8}}|N\{{.*?\}}|\d+|.)|{_CLASS}|.)([*+?]|\{{[\d,]*\}})?[?+]?", re.DOTALL)
_OPENING = re.compile(r"(?<!\\)\(\?(?:P<\w+>|:)")
_ALPHABET = "".join(map(chr, range(128)))


class EndlessSearch(RunError):
    """A search has reached its time limit."""


def matches(pattern: "re.Pattern[str]", content: str, start: int = 0) -> Iterator["re.Match[str]"]:
    """Like `pattern.finditer`, but it always ends."""
    if _is_quick(pattern) and not _has_long_line(content):
        return pattern.finditer(content, start)
    return _within_time_limit(pattern, content, start)


def _within_time_limit(pattern: "re.Pattern[str]", content: str, start: int) -> Iterator["re.Match[str]"]:
    import regex

    seconds = SECONDS + SECONDS_A_CHARACTER * len(content)
    try:
        yield from regex.compile(pattern.pattern, regex.MULTILINE).finditer(content, start, timeout=seconds)
    except regex.error:  # the two differ in a few corners of their syntax
        yield from pattern.finditer(content, start)
    except (TimeoutError, MemoryError):
        raise EndlessSearch(
            f"the search for the pattern {quoted(pattern.pattern)} was given up after {seconds:.0f} s."
            " Write it so that it can match a text in only one way: (a+)+ and .*.* can in very many"
        ) from None


def _has_long_line(content: str) -> bool:
    starts = range(0, len(content) - _LONG_LINE, 4 * _LONG_LINE)
    return any(content.find("\n", start, start + _LONG_LINE) < 0 for start in starts)


@lru_cache(maxsize=256)
def _is_quick(pattern: "re.Pattern[str]") -> bool:
    """Whether a search has at most one choice to go back on, and that within a line."""
    if pattern.flags & re.VERBOSE or re.search(r"\(\?[a-z]*[sx][a-z]*:", pattern.pattern):
        return False
    parts = PART.findall(_OPENING.sub("(", pattern.pattern))
    choices, last = 0, ""
    for at, (part, repeat) in enumerate(parts):
        is_open_ended = bool(repeat) and not re.fullmatch(r"\{\d+\}", repeat)
        if part == ")" and repeat not in ("", "?"):
            return False
        if part == ")":
            choices += last == "|" or bool(repeat)
        elif is_open_ended and part != "(" and _may_give_way(part, parts[at + 1 :], pattern.flags):
            choices += 2 if {"\n", "a"} <= _characters(part, pattern.flags) else 1
        last = part if part in "(|)" else last
    return choices <= 1


def _may_give_way(part: str, following: list[tuple[str, str]], flags: int) -> bool:
    """Whether what follows a repeated element can match a character that this element can."""
    for other, repeat in following:
        if other in "(|)":
            continue
        if _characters(part, flags) & _characters(other, flags):
            return True
        if _characters(other, flags) and not re.match(r"[*?]|\{0?,", repeat):
            return False
    return False


def _characters(part: str, flags: int) -> set[str]:
    """The characters that one element matches, among those of ASCII and its own. If that is unknown, all."""
    try:
        return set(re.findall(part, _ALPHABET + ("" if part.isascii() else part), flags)) - {""}
    except re.error:
        return set(_ALPHABET)
