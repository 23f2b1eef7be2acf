"""Telling what a program has written from what was copied into its folder, such as the result of an earlier run."""

import contextlib
import os
import zlib
from collections.abc import Iterable
from typing import NamedTuple

from direct_cli.problem.objectives.program.folders import EvaluationFolder

_BLOCK = 1 << 20
_BACKDATING = 3 * 10**9  # ns. Some file systems keep times to 2 s, and would not show a write that soon


class CopiedFile(NamedTuple):
    """A file that is to be read, as it was before the program ran."""

    path: str
    stamp: tuple[int, int, int]
    checksum: int
    lines: int

    @property
    def is_untouched(self) -> bool:
        return _stamp(self.path) == self.stamp

    @property
    def old_lines(self) -> int:
        """How many of its first lines were there before, if the program has only added to it."""
        size = self.stamp[0]
        return self.lines if os.path.getsize(self.path) > size and _scan(self.path, size)[0] == self.checksum else 0


def copies_among(names: Iterable[str], folder: EvaluationFolder) -> dict[str, CopiedFile]:
    """Those of these files that the folder has already."""
    copies = {}
    for name in dict.fromkeys(names):
        if os.path.isfile(path := os.path.join(folder.path, name)):
            with contextlib.suppress(OSError):
                if not os.path.islink(path):
                    status = os.stat(path)
                    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns - _BACKDATING))
            stamp = _stamp(path)
            copies[name] = CopiedFile(path, stamp, *_scan(path, stamp[0]))
    return copies


def _stamp(path: str) -> tuple[int, int, int]:
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns, status.st_ino


def _scan(path: str, size: int) -> tuple[int, int]:
    """The checksum and the number of whole lines of a file's first bytes."""
    checksum = lines = 0
    with open(path, "rb") as file:
        while block := file.read(min(_BLOCK, size - file.tell())):
            checksum, lines = zlib.crc32(block, checksum), lines + block.count(b"\n")
    return checksum, lines
