"""Where a run is stored, and who may write there."""

import contextlib
import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from pathlib import Path

from direct_cli.errors import InputError, writing

HISTORY_SUFFIX, RECORD_SUFFIX = ".history.csv", ".run.json"
_HELD = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES, errno.EDEADLK)


class RunFiles:
    def __init__(self, folder: Path, stem: str) -> None:
        self.folder, self.stem = folder, stem
        self.history = folder / f"{stem}{HISTORY_SUFFIX}"
        self.record = folder / f"{stem}{RECORD_SUFFIX}"
        self.evaluations = folder / f"{stem}.evaluations"  # holds the folders in which a program runs
        self.best = folder / f"{stem}.best"  # the folder in which a program evaluated the best point
        self.torn = folder / f"{stem}.torn.txt"  # holds the last lines of the history that were cut short
        self._all = self.history, self.record, self.evaluations, self.best, self.torn

    @classmethod
    def of_record(cls, record: Path) -> "RunFiles":
        return cls(record.parent, record.name.removesuffix(RECORD_SUFFIX).removesuffix(".json"))

    def once_best(self, number: int) -> Path:
        """The folder of an evaluation that is not the best under today's problem, but may be again."""
        return self.evaluations / f"once-best-{number:06d}"

    @property
    def exist(self) -> bool:
        return self.history.exists() or self.record.exists()

    def first_free(self) -> "RunFiles":
        """The same names with the first number that no file has yet."""
        numbered = (RunFiles(self.folder, f"{self.stem}.{number}") for number in count(1))
        return next(files for files in numbered if not any(path.exists() for path in files._all))

    def move_aside(self) -> "RunFiles":
        """Rename the files, and return their new names."""
        free = self.first_free()
        for old, new in zip(self._all, free._all, strict=True):
            with writing(new):
                if old.exists():
                    old.rename(new)
        return free

    @contextlib.contextmanager
    def locked(self, note: Callable[[str], None]) -> Iterator[None]:
        """Lock the run against other processes. The lock dies with ours. A file system without locks gets a note."""
        with writing(f"the folder {self.folder}"):
            self.folder.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(self.folder / f".{self.stem}.lock", os.O_RDWR | os.O_CREAT, 0o666)
        try:
            try:
                _lock(descriptor)
            except OSError as error:
                if error.errno in _HELD:
                    cause = f"{self.history} is in use by another run. Wait for it, or give this one its own --out"
                    raise InputError(cause) from None
                note(f"{self.folder} cannot be locked ({error.strerror}). Start no second run on {self.history.name}")
            yield
        finally:
            _unlock(descriptor)


# The filelock package is of no use here: where the system has no locks, it leaves a marker that outlives a kill.
def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _unlock(descriptor: int) -> None:
    if sys.platform != "win32":
        import fcntl

        with contextlib.suppress(OSError):  # a process that the objective forked may still share the descriptor
            fcntl.flock(descriptor, fcntl.LOCK_UN)
    os.close(descriptor)


def replace_file(path: Path, texts: Iterable[str], durable: bool) -> None:
    """Replace the file in one step, so that a kill leaves the old one or the new one. If `durable`, a power cut too."""
    path = path.resolve() if path.is_symlink() else path
    draft = path.with_name(f".{path.name}.new")
    try:
        with writing(path):
            with open(draft, "w", encoding="utf-8", errors="replace", newline="") as file:
                file.writelines(texts)
                if durable:
                    file.flush()
                    with contextlib.suppress(OSError):  # not every file system can
                        os.fsync(file.fileno())
            os.replace(draft, path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
