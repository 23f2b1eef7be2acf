"""The files that decide an objective's values. Each has a role, such as `template deck.in`, and a digest."""

import contextlib
import hashlib
import os
from pathlib import Path
from typing import NamedTuple

# The first word of a role. A program or a file that it runs; a file of its folder; one that its words or data name.
CODE, TEMPLATE, COPY, NAMED, DATUM = "code", "template", "copy", "named", "data"
# A file whose name only stands in the code or in another file. It may be an input, an output or neither.
MENTIONED = "mentioned"
EMPTY = hashlib.sha256().hexdigest()


class WatchedFile(NamedTuple):
    path: str  # from the folder of the problem file, if it lies there
    sha256: str | None  # None for a file that the objective seems to write

    @classmethod
    def at(cls, path: Path, folder: str) -> "WatchedFile":
        return cls(os.path.abspath(path).removeprefix(folder + os.sep), digest_of(path))

    def is_edited(self, folder: str) -> bool:
        return digest_of(Path(folder, self.path)) != self.sha256


def may_be_written(role: str) -> bool:
    """Whether the file may be an output. A command or a datum names those just as it names inputs."""
    return role.startswith((NAMED, DATUM, MENTIONED))


def is_only_mentioned(role: str) -> bool:
    return role.startswith(MENTIONED)


def is_input_file(path: Path) -> bool:
    """A log or an empty file is taken to be written by the objective, and not read."""
    return os.path.isfile(path) and path.suffix.lower() != ".log" and path.stat().st_size > 0


def modified_at(path: Path) -> int:
    try:
        return os.stat(path).st_mtime_ns
    except OSError:
        return 0


def digest_of(path: Path) -> str:
    """The SHA-256 of a file. That of a folder, which formats 1 and 2 have, is of its files one after the other."""
    digest = hashlib.sha256()
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        with contextlib.suppress(OSError), open(file, "rb") as content:
            while "__pycache__" not in file.parts and (block := content.read(1 << 20)):
                digest.update(block)
    return digest.hexdigest()
