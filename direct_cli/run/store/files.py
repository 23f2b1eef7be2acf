"""Where a run is stored, and who may write there."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from direct_cli.errors import InputError, writing

RECORD_SUFFIX = ".run.json"


@dataclass(frozen=True)
class RunFiles:
    folder: Path
    stem: str

    @classmethod
    def of_record(cls, record: Path) -> "RunFiles":
        return cls(record.parent, record.name.removesuffix(RECORD_SUFFIX).removesuffix(".json"))

    @property
    def history(self) -> Path:
        return self.folder / f"{self.stem}.history.csv"

    @property
    def record(self) -> Path:
        return self.folder / f"{self.stem}{RECORD_SUFFIX}"

    @property
    def evaluations(self) -> Path:
        """Holds the folders in which a program runs."""
        return self.folder / f"{self.stem}.evaluations"

    @property
    def _all(self) -> tuple[Path, ...]:
        return self.history, self.record, self.evaluations

    def move_aside(self) -> "RunFiles":
        """Rename the files to the first free number, and return their new names."""
        numbered = (RunFiles(self.folder, f"{self.stem}.{number}") for number in count(1))
        free = next(files for files in numbered if not any(path.exists() for path in files._all))
        for old, new in zip(self._all, free._all, strict=True):
            with writing(new):
                if old.exists():
                    old.rename(new)
        return free

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """The system holds the lock, so it dies with its process."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.folder / f".{self.stem}.lock", timeout=0)
        # Some cluster file systems have no locks. A run there goes on without one.
        with writing(f"the folder {self.folder}"), contextlib.suppress(NotImplementedError):
            self.folder.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                raise InputError(
                    f"{self.history} is in use by another run. Wait for it, or give this one its own --out"
                ) from None
        try:
            yield
        finally:
            lock.release()
