"""Appending evaluations to a history."""

import contextlib
import os
import threading
import time
from pathlib import Path

import numpy as np

from direct_cli.errors import RunError, writing
from direct_cli.problem.objectives.base import Evaluated
from direct_cli.run.rows import Batch, Rows
from direct_cli.run.store.layout import Layout, failure

BUFFERED_SECONDS = 0.5  # for an objective that is cheap to evaluate again
SYNC_PAUSE = 0.05  # seconds; syncing without a pause slows every other use of the disk


class NotStored(RunError):
    """The history lacks some finished evaluations."""


class HistoryWriter:
    def __init__(self, path: Path, layout: Layout, version: int, at_once: bool) -> None:
        """The rows are of this `version`. With `at_once`, `add` returns only when the system has the rows."""
        self._path = path
        self._layout, self._version = layout, version
        self._at_once = at_once
        self._parts: list[tuple[Batch, Evaluated]] = []
        self._due = 0.0
        self._written = 0  # bytes of `_unwritten` that the file has taken
        self._syncer: _Syncer | None = None

    def open(self) -> "HistoryWriter":
        """Go to the end of the file, which must have its header."""
        with writing(self._path):
            self._file = open(self._path, "r+b", buffering=0)  # noqa: SIM115
            self._file.seek(-1, os.SEEK_END)
            self._unwritten = b"" if self._file.read(1) in b"\r\n" else b"\n"
        if self._at_once:
            self._syncer = _Syncer(self._file.fileno())
            self._syncer.start()
        return self

    def add(self, batch: Batch, evaluated: Evaluated) -> None:
        self._parts.append((batch, evaluated))
        if self._at_once or time.monotonic() >= self._due:
            self.flush()

    def close(self) -> None:
        try:
            self.flush()
        finally:
            if self._syncer:
                self._syncer.finish()
            self._file.close()

    def flush(self) -> None:
        """Write the rows. Those that a full disk refuses are kept for another try, and costly ones are shown."""
        if self._parts:
            self._unwritten += self._text(self._parts).encode("utf-8", "replace")
            self._parts = []
        try:
            while self._written < len(self._unwritten):
                self._written += self._file.write(self._unwritten[self._written :])
        except OSError as error:
            lost = self._unwritten[self._unwritten.rfind(b"\n", 0, self._written) + 1 :].decode()
            shown = f". These rows are not stored, so keep them:\n{self._layout.header}{lost}" * self._at_once
            raise NotStored(f"{self._path} cannot be written: {error.strerror}{shown.rstrip()}") from None
        self._unwritten, self._written = b"", 0
        if self._syncer:
            self._syncer.request()
        self._due = time.monotonic() + BUFFERED_SECONDS

    def _text(self, parts: list[tuple[Batch, Evaluated]]) -> str:
        failures, first = {}, 0
        for batch, evaluated in parts:
            failures.update({first + row: failure(reason) for row, reason in evaluated.reasons.items()})
            first += batch.size
        outputs = evaluated.outputs
        if len(parts) > 1:
            batch = Batch.chained([batch for batch, _ in parts])
            outputs = np.concatenate([evaluated.outputs for _, evaluated in parts])
        rows = Rows.of(batch, outputs)
        statuses = self._layout.statuses(rows, failures, chosen_by_method=True)
        return "".join(self._layout.texts(rows, np.full(rows.size, self._version), statuses))


class _Syncer(threading.Thread):
    """Carries written rows through to the disk, so that a power cut loses none, without holding up the run."""

    def __init__(self, descriptor: int) -> None:
        super().__init__(daemon=True)
        self._descriptor = descriptor
        self._wanted = threading.Event()
        self._last = threading.Event()
        self.request = self._wanted.set

    def finish(self) -> None:
        self._last.set()
        self._wanted.set()
        self.join()

    def run(self) -> None:
        last = False
        while not last:
            self._wanted.wait()
            self._wanted.clear()
            last = self._last.is_set()
            with contextlib.suppress(OSError):  # not every file system can
                os.fsync(self._descriptor)
            self._last.wait(SYNC_PAUSE)
