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
from direct_cli.text.decoding import guessed_encoding, marked_encoding
from direct_cli.text.readers.backtracking import PART, matches

BLOCK = 1 << 20
MARGIN = 1 << 16  # bytes on each side of a block, so that what begins in the block can be read to its end
REACH = 4096  # characters that a match in a large file is taken to span at most
_HEAD = 1000  # bytes that show the encoding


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
            size += size % 2 if _wide_encoding(self._bytes(0, _HEAD)) else 0  # a line end has two bytes there
        return size

    @property
    def is_small(self) -> bool:
        """Whether it is read whole. A file in UTF-16 always is."""
        return self.size <= BLOCK or _wide_encoding(self._bytes(0, _HEAD)) is not None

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
        decoded = (
            content.decode(wide, "replace") if (wide := start == 0 and _wide_encoding(content)) else _decoded(content)
        )
        if "\r" in decoded:
            decoded = decoded.replace("\r\n", "\n").replace("\r", "\n")
        return Window(decoded.removeprefix("\ufeff"), start, stop == self.size)

    def windows(self, literals: Sequence[bytes], backwards: bool) -> Iterator[Window]:
        """Each block with its margins. If there are `literals`, blocks that hold none of them are not decoded."""
        if self.is_small:
            yield self.whole
            return
        for start in self._blocks_with(literals, backwards):
            yield self.window(start - MARGIN, start + BLOCK + MARGIN)

    def parts(self, literals: Sequence[bytes]) -> Iterator[tuple[Window, int]]:
        """Like `windows`, from the start, each with the length of the lines that no other one begins with."""
        if self.is_small:
            yield self.whole, len(self.whole.content)
            return
        done = 0
        for block in self._blocks_with(literals, backwards=False):
            start, done = max(done, self._line_start(block)), self._line_start(block + BLOCK + MARGIN)
            own, ahead = self.window(start, done), self.window(done, done + MARGIN)
            yield Window(own.content + ahead.content, start, ahead.is_last), len(own.content)

    def _line_start(self, offset: int) -> int:
        if not 0 < offset < self.size:
            return min(offset, self.size)
        before = self._bytes(max(offset - MARGIN // 2, 0), offset)
        return offset - len(before.rpartition(b"\n" if b"\n" in before else b"\r")[2])

    def _blocks_with(self, literals: Sequence[bytes], backwards: bool) -> Iterator[int]:
        starts = range(0, self.size, BLOCK)
        buffer = bytearray(BLOCK + max(map(len, literals), default=0))
        with open(self.path, "rb", buffering=0) as file:
            for start in reversed(starts) if backwards else starts:
                file.seek(start)
                length = file.readinto(buffer) if literals else 0
                if not literals or any(buffer.find(literal, 0, length) >= 0 for literal in literals):
                    yield start

    def line_number(self, window: Window, position: int) -> int:
        starts = range(0, window.offset, BLOCK)
        before = sum(self._bytes(start, min(start + BLOCK, window.offset)).count(b"\n") for start in starts)
        return before + window.content.count("\n", 0, position) + 1

    def _bytes(self, start: int, stop: int) -> bytes:
        with open(self.path, "rb") as file:
            file.seek(start)
            return file.read(stop - start)


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16, as PowerShell and LTspice write it. Stray bytes can look like its mark, but have no zeros after them."""
    return marked_encoding(head) or guessed_encoding(head[:_HEAD]) if b"\0" in head[:100] else None


def _decoded(content: bytes) -> str:
    """UTF-8, or else Windows-1252, in which a dash before a number and the µ after it are single bytes."""
    decoded = content.decode("utf-8", "replace")
    is_windows = "\ufffd" in decoded and content.decode("utf-8", "ignore").isascii()
    return content.decode("cp1252", "replace") if is_windows else decoded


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
        return (text.whole, match) if (match := next(matches(pattern, text.whole.content), None)) else None
    for window in text.windows(required_literals(pattern), backwards=False):
        match = next(matches(pattern, window.content, REACH if window.offset else 0), None)
        if match and _is_inside(window, match):
            return window, match
    return None


def last_match(
    pattern: "re.Pattern[str]", text: Text, is_phrase: bool = False, passed: list[Window] | None = None
) -> Located | None:
    """The match with which a search from the start would end. A phrase is short, and spans no line end.

    The last of the later windows that has the pattern's fixed text, but no match, is added to `passed`.
    """
    find = re.Pattern.finditer if is_phrase else matches
    if not text.is_small and (is_phrase or _is_local(pattern)):
        for window in text.windows(required_literals(pattern), backwards=True):
            if not is_phrase and _has_long_lines(window):
                break
            last = None
            if window.is_last:  # a pattern that matches many lines is found sooner in a short ending
                last = _last_inside(window, find(pattern, window.content, max(len(window.content) - MARGIN, REACH)))
            if last := last or _last_inside(window, find(pattern, window.content, REACH if window.offset else 0)):
                if is_phrase or not _is_overlapped(pattern, last):
                    return window, last
                break
            if passed == []:
                passed.append(window)
        else:
            return None
    last = _last_inside(text.whole, find(pattern, text.whole.content, 0))
    return (text.whole, last) if last else None


def _last_inside(window: Window, found: Iterator["re.Match[str]"]) -> "re.Match[str] | None":
    last = deque(found if window.is_last else (match for match in found if _is_inside(window, match)), maxlen=1)
    return last[0] if last else None


def _is_inside(window: Window, match: "re.Match[str]") -> bool:
    """Whether the match ends far enough from the window's end not to have been cut by it."""
    return window.is_last or match.end() < len(window.content) - REACH


def _has_long_lines(window: Window) -> bool:
    return "\n" not in window.content[:REACH] or "\n" not in window.content[-REACH:]


def _is_overlapped(pattern: "re.Pattern[str]", match: "re.Match[str]") -> bool:
    """Whether an earlier match could run into this one. Then it matters where the search began."""
    position = max(match.start() - REACH, 0)
    while (earlier := next(matches(pattern, match.string, position), None)) and earlier.start() < match.start():
        if earlier.end() > match.start():
            return True
        position = earlier.start() + 1
    return False


@lru_cache(maxsize=256)
def _is_local(pattern: "re.Pattern[str]") -> bool:
    """Whether the pattern crosses line ends only through white space, and ignores the ends of the file."""
    if pattern.flags & (re.DOTALL | re.VERBOSE) or re.search(r"\(\?[a-z]*[sx]", pattern.pattern):
        return False
    for part, repeat in PART.findall(pattern.pattern):
        if part in (r"\A", r"\Z", r"\z") or (part == ")" and repeat not in ("", "?")):
            return False
        if repeat and part[0] in "[\\" and re.fullmatch(part, "\n") and re.search(part, "a0.=:;,"):
            return False
    return True


@lru_cache(maxsize=256)
def required_literals(pattern: "re.Pattern[str]") -> list[bytes]:
    """Texts of which every match holds one: the longest fixed text of each alternative. Empty if one has none."""
    if pattern.flags & re.IGNORECASE:
        return []
    alternatives, depth = [[""]], 0
    for part, repeat in PART.findall(pattern.pattern):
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
