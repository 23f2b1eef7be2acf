"""Answering a method from a history."""

import math
import time
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import NoReturn

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.errors import Fault, InputError, Place
from direct_cli.run.session import Batch, Session
from direct_cli.run.store.history import History

SPREADSHEET_DIGITS = 15
NEAR = 1e-2  # a coarser rounding cannot be told from another point


class Replay:
    """Each row answers once: for the evaluation with its number if the point agrees, else for its point."""

    def __init__(self, history: History, path: Path) -> None:
        self.history = history
        self.unused = np.ones(len(history.numbers), bool)
        self.left = len(history.numbers)
        self.parted = False  # whether the method has asked for another point than the history has in its place
        self._path = path
        self._order = np.argsort(history.numbers)
        self._sorted_numbers = history.numbers[self._order]
        self._by_point: dict[bytes, list[int]] | None = None

    def catch_up(self, session: Session, deadline: float = math.inf) -> None:
        """Tell the session all that is known, up to the first batch that needs an evaluation."""
        while self.left and session.batch is not None and time.monotonic() < deadline:
            known, outputs = self.answers(batch := session.pending())
            if len(known):
                session.tell(batch.numbers if len(known) == len(batch.numbers) else batch.numbers[known], outputs)
            if len(known) < len(batch.numbers):
                return

    def answers(self, batch: Batch) -> tuple[Ints, Floats]:
        """The rows of the batch that the history can answer, and their outputs."""
        rows = self._order.take(self._sorted_numbers.searchsorted(batch.numbers), mode="clip")
        agree = (self.history.points[rows] == batch.points).all(axis=1) & self.unused[rows]
        in_place = self.history.numbers[rows] == batch.numbers
        found = in_place & agree
        self.unused[rows[found]] = False
        if not found.all():
            if not self.parted and (in_place & ~agree).any():
                first = np.argmax(in_place & ~agree)
                self._refuse_if_rounded(rows[first], batch.points[first])
                self.parted = True
            for row in np.flatnonzero(~found):
                rows[row] = self._take_by_point(batch.points[row])
            found = rows >= 0
        known = np.flatnonzero(found)
        self.left -= len(known)
        return known, self.history.outputs[rows[known]]

    def check_values(self, exact: Sequence[float]) -> None:
        """Refuse a history in which one of these values, which the run once had, is there only rounded."""
        values = self.history.outputs[:, 0]
        for value in np.array(exact, float)[~np.isin(exact, values)].tolist():
            with np.errstate(over="ignore"):
                near = np.flatnonzero(np.abs(values - value) <= NEAR * abs(value))
            for row in near.tolist():
                if _is_rounding(float(values[row]), value):
                    self._refuse(row, float(values[row]), value)

    def _take_by_point(self, point: Floats) -> int:
        if self._by_point is None:
            self._by_point = defaultdict(list)
            for row in np.flatnonzero(self.unused)[::-1].tolist():
                self._by_point[self.history.points[row].tobytes()].append(row)
        rows = self._by_point.get((point + 0.0).tobytes(), [])
        while rows:
            if self.unused[row := rows.pop()]:
                self.unused[row] = False
                return row
        return -1

    def _refuse_if_rounded(self, row: int, asked: Floats) -> None:
        pairs = list(zip(self.history.points[row].tolist(), asked.tolist(), strict=True))
        differing = [(stored, exact) for stored, exact in pairs if stored != exact]
        if (
            differing
            and all(_is_short(stored) for stored, _ in pairs)
            and all(_is_rounding(*pair) for pair in differing)
        ):
            self._refuse(row, *differing[0])

    def _refuse(self, row: int, stored: float, exact: float) -> NoReturn:
        cause = (
            f"{stored!r} is {exact!r} rounded, as a spreadsheet does when it saves."
            " Put back the file as direct wrote it, or start afresh without --resume"
        )
        raise InputError(Fault(cause, Place(str(self._path), int(self.history.lines[row]))))


def _is_short(value: float) -> bool:
    return float(f"{value:.{SPREADSHEET_DIGITS}g}") == value


def _is_rounding(stored: float, exact: float) -> bool:
    last_digit = 10.0 ** int(Decimal(repr(stored)).normalize().as_tuple().exponent)
    return _is_short(stored) and abs(stored - exact) <= min(last_digit, NEAR * max(abs(exact), 1))
