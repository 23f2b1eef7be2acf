"""The fresh folder of each evaluation, and which of them are kept."""

import os
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

MOST_FAILED = 20
_FAILED = "failed-"


class Folders:
    def __init__(self, copies: Sequence[Path], keep: str) -> None:
        self.copies = copies
        self.parent = Path(tempfile.gettempdir())
        self._keep = keep

    def make(self, number: int) -> Path:
        folder = self.parent / f"{number:06d}"
        try:
            os.mkdir(folder)
        except (FileExistsError, FileNotFoundError):  # the first of all, or one that a killed run left
            self.parent.mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix=f"{number:06d}-", dir=self.parent))
        for source in self.copies:
            (shutil.copytree if source.is_dir() else shutil.copy2)(source, folder / source.name)
        return folder

    def finish(self, folder: Path, number: int, failed: bool, logs: Mapping[str, str]) -> Path | None:
        """Remove the folder, or keep it with the logs and return where."""
        if self._keep == "none" or (self._keep == "failed" and not failed):
            remove(folder)
            return None
        folder.mkdir(exist_ok=True)
        for name, text in logs.items():
            (folder / name).write_text(text, encoding="utf-8")
        kept = self.parent / f"{_FAILED * failed}{number:06d}"
        if kept != folder:
            remove(kept)
            folder.rename(kept)
        if self._keep == "failed":
            # Workers share nothing but this listing.
            for late in sorted(self.parent.glob(f"{_FAILED}*"))[MOST_FAILED:]:
                remove(late)
        return kept if kept.exists() else None


def remove(folder: Path) -> None:
    try:
        os.rmdir(folder)
    except OSError:
        shutil.rmtree(folder, ignore_errors=True)
