"""A file that values are read from. A large one is read block by block, so that memory does not grow with it."""

import codecs
import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

BLOCK = 1 << 20
MARGIN = 1 << 16  # bytes on each side of a block, so that what begins in the block can be read to its end
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


class Unreadable(Exception):
    """Why a value is not there. `line` counts from 1, where a reader knows it."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class Window(NamedTuple):
    """A decoded part of a file, with plain line ends."""

    content: str
    offset: int = 0  # of its first byte
    is_last: bool = True

    def line_at(self, position: int) -> str:
        end = self.content.find("\n", position)
        return self.content[self.content.rfind("\n", 0, position) + 1 : end if end >= 0 else None]


class Found(NamedTuple):
    """The value of one output, and where it stands. For a vector that is the place of the first element."""

    values: list[float]
    window: Window
    position: int


class Text:
    def __init__(self, path: "Path | str", name: str, may_be_cut: bool = False) -> None:
        """If the writer died, `may_be_cut` leaves out an unfinished last line, whose number may lack digits."""
        self.name = name
        self._path = path
        self.size = os.stat(path).st_size
        if may_be_cut and self.size:
            end = self._bytes(max(self.size - MARGIN, 0), self.size)
            self.size -= len(end) - 1 - max(end.rfind(b"\n"), end.rfind(b"\r"))

    @property
    def is_small(self) -> bool:
        return self.size <= BLOCK or _is_utf_16(self._bytes(0, 100))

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
        decoded = content.decode("utf-16" if start == 0 and _is_utf_16(content) else "utf-8", "replace")
        if "\r" in decoded:
            decoded = decoded.replace("\r\n", "\n").replace("\r", "\n")
        return Window(decoded.removeprefix("\ufeff"), start, stop == self.size)

    def windows(self, needles: Sequence[bytes], backwards: bool) -> Iterator[Window]:
        """Each block with its margins. If there are `needles`, blocks that hold none of them are not decoded."""
        if self.is_small:
            yield self.whole
            return
        starts = range(0, self.size, BLOCK)
        buffer = bytearray(BLOCK + max(map(len, needles), default=0))
        with open(self._path, "rb", buffering=0) as file:
            for start in reversed(starts) if backwards else starts:
                file.seek(start)
                length = file.readinto(buffer) if needles else 0
                if not needles or any(buffer.find(needle, 0, length) >= 0 for needle in needles):
                    yield self.window(start - MARGIN, start + BLOCK + MARGIN)

    def line_number(self, window: Window, position: int) -> int:
        starts = range(0, window.offset, BLOCK)
        before = sum(self._bytes(start, min(start + BLOCK, window.offset)).count(b"\n") for start in starts)
        return before + window.content.count("\n", 0, position) + 1

    def _bytes(self, start: int, stop: int) -> bytes:
        with open(self._path, "rb") as file:
            file.seek(start)
            return file.read(stop - start)


def _is_utf_16(start: bytes) -> bool:
    """As Windows PowerShell writes it. Stray bytes can look like its mark, but have no zeros after them."""
    return start[:2] in _WIDE_MARKS and b"\0" in start[:100]


class Reader(Protocol):
    def read(self, text: Text) -> list[Found]:
        """One item for each output that it reads. Unreadable says why there are none."""


def check_length(count: int, length: int, what: str) -> None:
    if count != length:
        raise Unreadable(f"expected {length} value{'s' * (length > 1)} but found {count} {what}")
