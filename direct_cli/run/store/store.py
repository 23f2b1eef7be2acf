"""One run's two files, kept in step with its session. The caller holds the lock."""

import contextlib
import math
import time
from collections.abc import Callable, Generator, Mapping

import numpy as np

from direct_cli.errors import Fault, InputError, Place, RunError
from direct_cli.problem.objective import Evaluated
from direct_cli.run.loop import Evaluator, Finished
from direct_cli.run.session import Batch, Session
from direct_cli.run.store.changes import changes
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.history import History, read_history
from direct_cli.run.store.record import Record, describe, read_record, write_record
from direct_cli.run.store.replay import Replay
from direct_cli.run.store.writer import HistoryWriter
from direct_cli.run.summary import summary_of
from direct_cli.search.stopping import Stop

RECORD_SECONDS = 5.0  # between updates of run.json while a run goes on
_MOST_CHANGES = 10


class Store:
    def __init__(
        self, files: RunFiles, session: Session, command_line: Mapping[str, str], note: Callable[[str], None]
    ) -> None:
        self.files = files
        self._session = session
        self._command_line = command_line
        self._note = note
        self._problem = describe(session.problem)
        self._replay = Replay(History.empty(session.problem), files.history)
        self._writer: HistoryWriter | None = None
        self._offset = self._highest_label = self._rows = 0
        self._record_due = 0.0

    @property
    def stored(self) -> History:
        """What the history held when it was opened."""
        return self._replay.history

    def start_afresh(self, keeps_history: bool = True) -> None:
        if self._earlier_is_worth_keeping():
            aside = self.files.move_aside()
            self._note(f"the earlier run has moved to {aside.history} and {aside.record}")
        elif not keeps_history:  # it would pass for this run's
            with contextlib.suppress(OSError):
                self.files.history.unlink()

    def resume(self, force: bool) -> None:
        """Bring the session up to where the history ends. Nothing is written."""
        record = read_record(self.files.record) if self.files.record.exists() else None
        if record is None:
            self._note(f"there is no {self.files.record}, so nothing shows whether the problem has changed")
        else:
            self._refuse_changes(record, force)
            self._offset = record.numbering_offset
            # ask and tell load no objective, and must not wipe out the fingerprint of one.
            if not self._problem["objective"]:
                self._problem |= {key: record.problem[key] for key in ("objective", "files")}
        history = read_history(self.files.history, self._session.problem)
        self._replay = Replay(history, self.files.history)
        self._rows, self._highest_label = len(history.numbers), int(history.numbers.max(initial=0))
        if record is not None:
            self._replay.check_values([f for _, count, f in record.result["improvements"] if count <= self._rows])
        self._replay.catch_up(self._session)
        if history.torn:
            self._note(f"the last row of {self.files.history} is torn, and is dropped")
        if self._replay.parted:
            self._note(
                "the method now asks for other points than the history has, as after a change of version or"
                " settings. Every stored evaluation still counts, and none is repeated"
            )

    def open(self, keeps_history: bool = True) -> None:
        """Write both files, so that a folder that cannot take them is found before any evaluation."""
        if keeps_history:
            tolerance = self._session.settings.constraint_tolerance
            self._writer = HistoryWriter(
                self.files.history,
                self._session.problem,
                tolerance,
                self.stored.sound_bytes,
                self._problem["costly"],
            )
        self._save()

    def wanted(self) -> Batch | None:
        """The points that wait for a value, under the numbers of their rows; None once the run has stopped."""
        self._replay.catch_up(self._session)
        if self._session.batch is not None and len((batch := self._affordable(self._session.pending())).numbers):
            return self._labelled(batch)
        self._session.halt(Stop.BUDGET)
        return None

    def _labelled(self, batch: Batch) -> Batch:
        """`batch` under the numbers that its rows get. They are its own, unless the history has those already."""
        if self._replay.parted and np.isin(batch.numbers + self._offset, self.stored.numbers).any():
            self._offset = self._highest_label + 1 - int(batch.numbers[0])
        return batch._replace(numbers=batch.numbers + self._offset) if self._offset else batch

    def _affordable(self, batch: Batch) -> Batch:
        """As much of `batch` as a hard budget allows, given that every stored row counts."""
        settings = self._session.settings
        room = settings.maxf - self._rows if settings.budget == "hard" else math.inf
        return batch if room >= len(batch.numbers) else batch.part(slice(max(int(room), 0)))

    def add(self, labelled: Batch, evaluated: Evaluated) -> Finished:
        """Store evaluations. Returns them under the session's numbers."""
        self._rows += len(labelled.numbers)
        self._highest_label = max(self._highest_label, int(labelled.numbers[-1]))
        if self._writer:
            self._writer.add(labelled, evaluated)
        return Finished(labelled.numbers - self._offset if self._offset else labelled.numbers, evaluated)

    def around(self, evaluate: Evaluator) -> Evaluator:
        """An evaluator that answers from the history what it can, and stores the rest before handing it over."""

        def stored(batch: Batch, deadline: float) -> Generator[Finished, None, None]:
            if self._replay.left:
                known, outputs = self._replay.answers(batch)
                if len(known):
                    yield Finished(batch.numbers[known], Evaluated(outputs))
                    batch = batch.part(np.delete(np.arange(len(batch.numbers)), known))
            if len((batch := self._affordable(batch)).numbers):
                yield from self._evaluate(evaluate, self._labelled(batch), deadline)

        return stored

    def close(self) -> None:
        replay, session = self._replay, self._session
        if replay.left and session.stop is not None:
            session.adopt(self.stored.points[replay.unused], self.stored.outputs[replay.unused])
            self._note(f"the result includes {replay.left:,} stored evaluations that this run did not ask for")
        try:
            if self._writer:
                self._writer.close()
        finally:
            self._save()

    def _evaluate(self, evaluate: Evaluator, batch: Batch, deadline: float) -> Generator[Finished, None, None]:
        with contextlib.closing(evaluate(batch, deadline)) as parts:
            for numbers, evaluated in parts:
                part = batch if numbers is batch.numbers else batch.part(batch.numbers.searchsorted(numbers))
                try:
                    finished = self.add(part, evaluated)
                except RunError:  # the disk is full, but this may be the best point
                    yield Finished(numbers - self._offset, evaluated)
                    raise
                yield finished
                if time.monotonic() >= self._record_due:
                    self._save()

    def _save(self) -> None:
        session = self._session
        result = summary_of(session.problem, session.settings, session.result())
        write_record(
            self.files.record,
            Record(self._problem, session.settings, self._command_line, self._offset, result),
        )
        self._record_due = time.monotonic() + RECORD_SECONDS

    def _earlier_is_worth_keeping(self) -> bool:
        if not self.files.history.is_file():
            return False
        try:
            return read_record(self.files.record).problem["costly"]
        except InputError:
            return True

    def _refuse_changes(self, record: Record, force: bool) -> None:
        found = list(changes(record, self._problem, self._session.settings))
        refused = [change for change in found if not (force and change.forceable)]
        if refused:
            advice = "Undo the change, or start afresh without --resume; this history is then moved aside"
            if all(change.forceable for change in refused):
                advice = "If the stored values still hold, add --force. If not, start afresh without --resume"
            place = Place(str(self.files.record))
            faults = [Fault(change.what, place) for change in refused[:_MOST_CHANGES]]
            raise InputError(*faults, f"The run cannot be resumed. {advice}")
        for change in found:
            self._note(f"{change.what}; going on, as --force says")
