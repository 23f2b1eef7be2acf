"""The fresh folder of each evaluation, and which of them are kept.

The best evaluation's folder is kept, but a worker cannot know whether its value is the best of the run. So inside
`with folders`, every evaluation with a value leaves its folder and its two logs in place. The main process then calls
`settle` for each, which either moves the folder to STEM.best or removes it.
"""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from direct_cli.errors import DISK_FULL, RunError

MOST_FAILED = 20
_FAILED = "failed-"
_HOLDING = ".holding"  # a file by which a worker knows that the run can see its folders
_PROBE_BYTES = 1 << 16


class EvaluationFolder(NamedTuple):
    """An evaluation's folder and its two logs. These are plain strings, since `pathlib` would slow a quick program."""

    stdout: str
    stderr: str
    path: str

    @classmethod
    def at(cls, path: str) -> "EvaluationFolder":
        return cls(f"{path}.stdout", f"{path}.stderr", path)

    def remove(self) -> None:
        remove(self.path)
        for log in (self.stdout, self.stderr):
            with contextlib.suppress(OSError):
                os.unlink(log)

    def move_to(self, target: Path) -> None:
        """Move the folder, and put the two logs inside it."""
        os.makedirs(self.path, exist_ok=True)
        os.replace(self.stdout, os.path.join(self.path, "stdout.log"))
        os.replace(self.stderr, os.path.join(self.path, "stderr.log"))
        if Path(self.path) != target:
            remove(target)
            shutil.move(self.path, target)


class Folders:
    """Makes each evaluation's folder, with `copies` and `links` in it. `keep` is none, failed or all."""

    def __init__(self, copies: Sequence[Path], links: Sequence[Path], keep: str) -> None:
        self.copies, self.links, self.keep = copies, links, keep
        self.parent = Path(tempfile.gettempdir())
        self._holding = False

    def make(self, number: int) -> EvaluationFolder:
        path = self._folder_of(number).path
        try:
            os.mkdir(path)
        except (FileExistsError, FileNotFoundError):  # the first of all, or one that a killed run left
            self.parent.mkdir(parents=True, exist_ok=True)
            path = tempfile.mkdtemp(prefix=f"{number:06d}-", dir=self.parent)
        try:
            for source in self.copies:
                (shutil.copytree if source.is_dir() else shutil.copy2)(source, os.path.join(path, source.name))
            for source in self.links:
                (os.symlink if os.name == "posix" else shutil.copy2)(source, os.path.join(path, source.name))
        except BaseException:
            remove(path)
            raise
        return EvaluationFolder.at(path)

    def finish(self, folder: EvaluationFolder, number: int, failed: bool) -> Path | None:
        """Remove the folder, hold it, or keep it and return where. A full disk loses the folder, not the value."""
        try:
            if self.keep == "all" or (self.keep == "failed" and failed):
                return self._keep(folder, number, failed)
            if self._holding and not failed and os.path.exists(os.path.join(self.parent, _HOLDING)):
                self._hold(folder, self._folder_of(number))
                return None
        except OSError:
            pass
        folder.remove()
        return None

    def __enter__(self) -> None:
        """From now on, leave the folder of each evaluation that has a value until `settle`. Set `parent` first."""
        with contextlib.suppress(OSError):
            self.__exit__()
            self.parent.mkdir(parents=True, exist_ok=True)
            (self.parent / _HOLDING).touch()
            self._holding = True

    def settle(self, number: int, best: Path | None) -> bool:
        """Remove an evaluation's folder, or move it to `best` if that is given. The result says if it was moved."""
        folder, has_moved = self._folder_of(number), False
        if best is not None:
            draft = best.with_name(f".{best.name}.new")
            with contextlib.suppress(OSError):
                remove(draft)
                if self.keep == "all":
                    shutil.copytree(folder.path, draft, symlinks=True)
                elif os.path.exists(folder.stdout):
                    folder.move_to(draft)
                if draft.exists():
                    remove(best)
                    draft.rename(best)
                    has_moved = True
            remove(draft)
        if self.keep != "all" and not has_moved:
            folder.remove()
        return has_moved

    def __exit__(self, *exception: object) -> None:
        """Remove the folders that are still held, also by a killed run. No evaluation may be running."""
        for log in self.parent.glob("[0-9]*.stdout"):
            EvaluationFolder.at(str(log.with_suffix(""))).remove()
        with contextlib.suppress(OSError):
            (self.parent / _HOLDING).unlink()

    def _folder_of(self, number: int) -> EvaluationFolder:
        return EvaluationFolder.at(os.path.join(self.parent, f"{number:06d}"))

    def _hold(self, folder: EvaluationFolder, held: EvaluationFolder) -> None:
        if folder != held:
            held.remove()
            for source, target in zip(folder, held, strict=True):
                os.replace(source, target)

    def _keep(self, folder: EvaluationFolder, number: int, failed: bool) -> Path | None:
        kept = self.parent / f"{_FAILED * failed}{number:06d}"
        folder.move_to(kept)
        if self.keep == "failed":
            # Workers cannot share a count of the kept folders, so each one looks at those that exist.
            for late in sorted(self.parent.glob(f"{_FAILED}*"))[MOST_FAILED:]:
                remove(late)
        return kept if kept.exists() else None


def remove(folder: Path | str) -> None:
    try:
        os.rmdir(folder)
    except FileNotFoundError:
        pass
    except OSError:
        shutil.rmtree(folder, ignore_errors=True)


def seems_full(folder: Path) -> bool:
    """Whether the disk is nearly full. This is quick enough for every evaluation, but does not see quotas."""
    if not hasattr(os, "statvfs"):
        return False
    disk = os.statvfs(folder)
    return disk.f_blocks > 0 and disk.f_bavail * disk.f_frsize < _PROBE_BYTES


def need_room(folder: Path) -> None:
    """Raise RunError if this folder or the temporary one is full, so that a program's output may have been cut."""
    for directory in (folder, os.environ.get("TMPDIR") or "/tmp"):
        try:
            with tempfile.TemporaryFile(dir=directory) as probe:
                probe.write(bytes(_PROBE_BYTES))
        except OSError as error:
            if error.errno in DISK_FULL:
                raise RunError(f"{directory} cannot be written: {error.strerror}. Make room, and resume") from None
