"""Appending evaluations to a history."""

import contextlib
import csv
import io
import math
import os
import threading
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.errors import writing
from direct_cli.problem.model import Problem
from direct_cli.problem.objective import Evaluated
from direct_cli.run.session import Batch
from direct_cli.run.store.history import FAILED, INFEASIBLE, OK, columns

BUFFERED_SECONDS = 0.5  # for an objective that is cheap to evaluate again
SYNC_PAUSE = 0.05  # seconds; syncing without a pause slows every other use of the disk
LONGEST_REASON = 300
_CELLS_AT_ONCE = 200_000


class HistoryWriter:
    def __init__(self, path: Path, problem: Problem, tolerance: float, keep_bytes: int, at_once: bool) -> None:
        """Append after the first `keep_bytes`. With `at_once`, `add` returns when the system has the rows."""
        self._path = path
        self._problem = problem
        self._tolerance = tolerance
        self._parts: list[tuple[Batch, Evaluated]] = []
        self._interval = 0.0 if at_once else BUFFERED_SECONDS
        self._due = 0.0
        with writing(path):
            self._file = open(path, "r+b" if keep_bytes else "wb", buffering=0)  # noqa: SIM115
            if keep_bytes:
                self._file.truncate(keep_bytes)
                self._file.seek(keep_bytes - 1)
                self._unwritten = b"" if self._file.read(1) in b"\r\n" else b"\n"
            else:
                self._unwritten = f"{_csv_line(columns(problem))}\n".encode()
        self._syncer = _Syncer(self._file.fileno()) if at_once else None
        self._flush()

    def add(self, batch: Batch, evaluated: Evaluated) -> None:
        self._parts.append((batch, evaluated))
        if time.monotonic() >= self._due:
            self._flush()

    def close(self) -> None:
        try:
            self._flush()
        finally:
            if self._syncer:
                self._syncer.finish()
            self._file.close()

    def _flush(self) -> None:
        if self._parts:
            self._unwritten += "".join(self._texts(self._parts)).encode("utf-8", "replace")
            self._parts = []
        with writing(self._path):
            while self._unwritten:  # what a full disk refuses stays here, for `close` to try again
                self._unwritten = self._unwritten[self._file.write(self._unwritten) :]
        if self._syncer:
            self._syncer.request()
        self._due = time.monotonic() + self._interval

    def _texts(self, parts: list[tuple[Batch, Evaluated]]) -> Iterable[str]:
        sizes = [len(batch.numbers) for batch, _ in parts]
        numbers = np.concatenate([batch.numbers for batch, _ in parts])
        iterations = np.repeat([batch.iteration for batch, _ in parts], sizes)
        points = np.concatenate([batch.points for batch, _ in parts])
        outputs = np.concatenate([evaluated.outputs for _, evaluated in parts])
        statuses = self._statuses(points, outputs)
        for first, (_, evaluated) in zip(np.cumsum([0, *sizes]).tolist(), parts, strict=False):
            for row, reason in evaluated.reasons.items():
                statuses[first + row] = _status(FAILED, reason)
        integral = [column for column, variable in enumerate(self._problem.variables) if variable.integral]
        step = max(_CELLS_AT_ONCE // points.shape[1], 1)
        for rows in (slice(first, first + step) for first in range(0, len(numbers), step)):
            cells = _cells(np.hstack((points[rows], outputs[rows])))
            if integral:
                cells[:, integral] = points[rows, integral].astype(np.int64).astype(str)
            lines = zip(numbers[rows].tolist(), iterations[rows].tolist(), cells.tolist(), statuses[rows], strict=True)
            yield "".join(
                [f"{number},{iteration},{','.join(row)},{status}\n" for number, iteration, row, status in lines]
            )

    def _statuses(self, points: Floats, outputs: Floats) -> list[str]:
        answered = np.isfinite(outputs).all(axis=1)
        statuses = np.where(answered, OK, FAILED).tolist()
        if constraints := self._problem.constraints:
            unmet = self._problem.violations(self._problem.excesses(points, outputs), self._tolerance) != 0
            for row in np.flatnonzero(answered & unmet.any(axis=1)).tolist():
                names = (constraints[index].name for index in np.flatnonzero(unmet[row]))
                statuses[row] = _status(INFEASIBLE, " ".join(names))
        return statuses


def _cells(values: Floats) -> "np.ndarray[Any, Any]":
    """Text that reads back exactly, and none for a missing value. Most coordinates recur, and repr is slow."""
    distinct, which = np.unique(values, return_inverse=True) if len(values) > 1 else (values[0], np.arange(values.size))
    texts = [repr(value) if math.isfinite(value) else "" for value in distinct.tolist()]
    return np.array(texts, object)[which.ravel()].reshape(values.shape)


def _status(word: str, reason: str) -> str:
    plain = "".join(letter if letter.isprintable() else " " for letter in reason[:LONGEST_REASON])
    return _csv_line([f"{word}: {' '.join(plain.split())}"])


def _csv_line(cells: list[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(cells)
    return line.getvalue()


class _Syncer:
    """Carries written rows through to the disk, so that a power cut loses none, without holding up the run."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._wanted = threading.Event()
        self._last = threading.Event()
        self._thread = threading.Thread(target=self._sync, daemon=True)
        self._thread.start()
        self.request = self._wanted.set

    def finish(self) -> None:
        self._last.set()
        self._wanted.set()
        self._thread.join()

    def _sync(self) -> None:
        last = False
        while not last:
            self._wanted.wait()
            self._wanted.clear()
            last = self._last.is_set()
            with contextlib.suppress(OSError):  # not every file system can
                os.fsync(self._descriptor)
            self._last.wait(SYNC_PAUSE)
