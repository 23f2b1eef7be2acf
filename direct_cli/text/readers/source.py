"""A file that values are read from, and the search for a regular expression in it.

A large file is read block by block, so that memory does not grow with it. Most patterns span a few lines at most, and
hold some fixed text. Those are looked for only in the blocks that have that text, since a whole search takes seconds.
"""

import os
import re
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

from direct_cli.errors import InputError
from direct_cli.text.decoding import marked_encoding

BLOCK = 1 << 20
MARGIN = 1 << 16  # bytes on each side of a block, so that what begins in the block can be read to its end
REACH = 4096  # characters that a match in a large file is taken to span at most
_CLASS = r"\[\^?\]?(?:\\.|[^\]\\])*\]"
# One element of a regular expression, and the sign that repeats it.
_PART = re.compile(rf"(\\(?:x..|u.{{4}}|U.{{8}}|N\{{.*?\}}|\d+|.)|{_CLASS}|.)([*+?]|\{{[\d,]*\}})?[?+]?", re.DOTALL)


class Window(NamedTuple):
    """A decoded part of a file, with plain line ends."""

    content: str
    offset: int = 0  # of its first byte
    is_last: bool = True

    def line_at(self, position: int) -> str:
        end = self.content.find("\n", position)
        return self.content[self.content.rfind("\n", 0, position) + 1 : end if end >= 0 else None]


@dataclass(eq=False)
class Text:
    """A file that a program has finished writing."""

    path: Path | str
    name: str  # as messages call it
    may_be_cut: bool = False  # the writer died, so an unfinished last line is left out: its number may lack digits

    @cached_property
    def size(self) -> int:
        size = os.stat(self.path).st_size
        if self.may_be_cut and size:
            end = self._bytes(max(size - MARGIN, 0), size)
            size -= len(end) - 1 - max(end.rfind(b"\n"), end.rfind(b"\r"))
        return size

    @property
    def is_small(self) -> bool:
        """Whether it is read whole. A file in UTF-16 always is."""
        return self.size <= BLOCK or _wide_encoding(self._bytes(0, 100)) is not None

    @cached_property
    def whole(self) -> Window:
        return self.window(0, self.size)

    def head(self) -> Window:
        return self.whole if self.is_small else self.window(0, BLOCK)

    def tail(self) -> Window:
        return self.whole if self.is_small else self.window(self.size - BLOCK, self.size)

    def window(self, start: int, stop: int) -> Window:
        start, stop = max(start, 0), min(stop, self.size)
        content = self._bytes(start, stop) if stop else b""
        decoded = content.decode((start == 0 and _wide_encoding(content)) or "utf-8", "replace")
        if "\r" in decoded:
            decoded = decoded.replace("\r\n", "\n").replace("\r", "\n")
        return Window(decoded.removeprefix("\ufeff"), start, stop == self.size)

    def windows(self, literals: Sequence[bytes], backwards: bool) -> Iterator[Window]:
        """Each block with its margins. If there are `literals`, blocks that hold none of them are not decoded."""
        if self.is_small:
            yield self.whole
            return
        starts = range(0, self.size, BLOCK)
        buffer = bytearray(BLOCK + max(map(len, literals), default=0))
        with open(self.path, "rb", buffering=0) as file:
            for start in reversed(starts) if backwards else starts:
                file.seek(start)
                length = file.readinto(buffer) if literals else 0
                if not literals or any(buffer.find(literal, 0, length) >= 0 for literal in literals):
                    yield self.window(start - MARGIN, start + BLOCK + MARGIN)

    def line_number(self, window: Window, position: int) -> int:
        starts = range(0, window.offset, BLOCK)
        before = sum(self._bytes(start, min(start + BLOCK, window.offset)).count(b"\n") for start in starts)
        return before + window.content.count("\n", 0, position) + 1

    def _bytes(self, start: int, stop: int) -> bytes:
        with open(self.path, "rb") as file:
            file.seek(start)
            return file.read(stop - start)


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16, as Windows PowerShell writes it. Stray bytes can look like its mark, but have no zeros after them."""
    return marked_encoding(head) if b"\0" in head[:100] else None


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
    for window in text.windows(_required_literals(pattern), backwards=False):
        if (match := pattern.search(window.content, REACH if window.offset else 0)) and _is_inside(window, match):
            return window, match
    return None


def last_match(pattern: "re.Pattern[str]", text: Text, is_phrase: bool = False) -> Located | None:
    """The match with which a search from the start would end. A phrase is short, and spans no line end."""
    if not text.is_small and (is_phrase or _is_local(pattern)):
        for window in text.windows(_required_literals(pattern), backwards=True):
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
    """Whether the match ends far enough from the window's end not to have been cut by it."""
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
def _required_literals(pattern: "re.Pattern[str]") -> list[bytes]:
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
    literals = [max(runs, key=lambda run: (len(run.strip()), len(run))).encode() for runs in alternatives]
    return literals if all(literals) else []
