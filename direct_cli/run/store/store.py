"""One run's files, kept in step with its session. The caller holds the lock."""

import contextlib
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.errors import InputError, writing
from direct_cli.problem.fingerprint import fingerprint_of
from direct_cli.problem.objectives.base import Evaluated
from direct_cli.run.result import Result, summary_of
from direct_cli.run.resume.changes import other_source, source_of
from direct_cli.run.resume.replay import ReplayListener
from direct_cli.run.resume.stored_run import Note, StoredRun
from direct_cli.run.rows import KNOWN, Batch
from direct_cli.run.session import Session
from direct_cli.run.store.files import RunFiles, replace_file
from direct_cli.run.store.history import read_history
from direct_cli.run.store.layout import Layout
from direct_cli.run.store.lost_digits import refuse_rounded_point
from direct_cli.run.store.record import Record, as_waiting, now, read_record, write_record
from direct_cli.run.store.versions import Versions
from direct_cli.run.store.writer import HistoryWriter
from direct_cli.search.methods import METHODS

RECORD_SECONDS = 5.0  # between updates of run.json while a run goes on


class Store(ReplayListener):
    """Writes the history and the record. As a listener, it explains why a replay has diverged."""

    def __init__(
        self,
        files: RunFiles,
        stored: StoredRun,
        command_line: Mapping[str, str],
        note: Note,
        keeps_rows: bool = False,
        listener: ReplayListener | None = None,
        replaced: Mapping[str, str] | None = None,
    ) -> None:
        """The caller begins `session`, which goes on from `stored`. Nothing is written before `open`."""
        self.files = files
        self._stored = stored
        self._note = note
        self._listener = listener or ReplayListener()
        self._layout = Layout(stored.problem, stored.settings, len(stored.versions) > 1)
        self._has_evaluated = False
        self.edited_files: list[str] = []  # those of the objective that changed while the run went on
        self._writer: HistoryWriter | None = None
        self._waiting = stored.waiting
        self._due = 0.0
        self._is_costly = bool(stored.description["costly"])
        self.session = Session(
            stored.problem, stored.settings, stored.checkpoint(), keeps_rows or self._is_costly, self
        )
        before = stored.record
        self._record = Record(
            stored.description,
            self.session.settings,
            command_line,
            {},
            stored.versions,
            source_of(stored.problem.path, files),
            best_folder=before.best_folder if before else None,
            began=before.began if before else now(),
            replaced=replaced or {},
        )

    def replaying(self, done: int, total: int) -> None:
        self._listener.replaying(done, total)

    def diverged(self, number: int, asked: "Floats | None") -> None:
        stored = self._stored
        if stored.is_replayable:
            # Shortened points have few digits in any case, so they cannot show that a spreadsheet has rounded them.
            if asked is not None and not METHODS[stored.settings.method].shortens_points:
                refuse_rounded_point(stored.history, number, asked, self.files.history)
            self._note(
                f"from evaluation {number:,} the method asks for other points than the history has, as with another"
                " version or machine. It goes on from all that is stored, and repeats nothing"
            )

    def open(self, keeps_history: bool = True) -> None:
        """Write both files, so that a folder that cannot take them is found before any evaluation."""
        stored = self._stored
        if stored.is_fresh:
            self._clear_earlier_run(keeps_history)
        else:
            self._set_aside_what_is_damaged()
            if stored.record and len(stored.versions) > len(stored.record.versions):
                self.save()  # so that a kill leaves no row whose version the record lacks
        if keeps_history:
            if stored.must_write:
                replace_file(self.files.history, stored.history.texts(self._layout), self._is_costly)
            self._writer = HistoryWriter(
                self.files.history, self._layout, stored.versions.today, self._is_costly
            ).open()
        self._set_aside_stale_folder()
        if not stored.is_fresh:
            self._bring_back_best_folder()
        self.save()

    def add(self, batch: Batch, evaluated: Evaluated) -> None:
        """Store evaluations, before the session is told of them."""
        if self._waiting.size:
            self._waiting = self._waiting.without(batch.numbers)
        if self._writer:
            self._writer.add(batch, evaluated)
        if not self._has_evaluated:
            self._has_evaluated = True
            self._keep(self._record.versions.after_first_evaluation(fingerprint_of(self.session.problem), self._note))

    @property
    def units(self) -> Mapping[str, str]:
        """By output, the unit of the stored values."""
        return self._record.versions.units

    def keep_units(self, units: Mapping[str, str]) -> None:
        versions = self._record.versions
        if units != versions[versions.today].units:
            self._keep(versions.with_today(units=dict(units)))

    def save_if_due(self) -> None:
        """Save the record now and then, and at once after a warm start, which a later replay must know of."""
        if time.monotonic() >= self._due or self.session.start != self._record.start:
            self.save()

    def await_values(self, batches: Sequence[Batch]) -> None:
        """Note points that have been given out. A resumed run takes them first."""
        self._waiting = Batch.joined([self._waiting, *batches])

    def retry_later(self, batches: Sequence[Batch]) -> None:
        """Note failures that may not be the points' own. A resumed run evaluates them again."""
        self.await_values(batches)
        self._record = replace(self._record, retry=[number for batch in batches for number in batch.numbers.tolist()])

    def take_back(self, batches: Sequence[Batch]) -> None:
        """Remove these evaluations from the session and the history, as if they were still under way."""
        numbers = Batch.joined(batches).numbers
        self.await_values(batches)
        self.session.take_back(numbers)
        if self._writer:
            self._close_writer()
            history = read_history(self.files.history, self.session.problem).history.under(self._record.versions)
            kept = history.part(~np.isin(history.rows.numbers, numbers))
            replace_file(self.files.history, kept.texts(self._layout), self._is_costly)

    def settle_folders(self, numbers: Ints) -> None:
        """Remove the folders in which a program made these evaluations, but keep that of the best point."""
        objective, best = self.session.problem.objective, self.session.progress.best.number
        assert objective and objective.folders
        for number in numbers.tolist():
            if objective.folders.settle(number, self.files.best if number == best else None):
                self._record, self._due = replace(self._record, best_folder=number), 0.0

    def result(self) -> Result:
        has_folder = self._is_best(self._record.best_folder) and self.files.best.is_dir()
        return replace(self.session.result(), folder=self.files.best if has_folder else None)

    def close(self) -> None:
        if self._has_evaluated:
            versions, today = self._record.versions, fingerprint_of(self.session.problem)
            fingerprint, self.edited_files = versions.fingerprint.after_last_evaluation(today)
            self._keep(versions.with_today(fingerprint=fingerprint))
        try:
            self._close_writer()
        except BaseException:
            with contextlib.suppress(Exception):  # the first error shows the rows that could not be stored
                self.save()
            raise
        self.save()

    def save(self) -> None:
        if self._writer:  # the record must not count rows that a kill would take from the history
            self._writer.flush()
        session = self.session
        self._record = replace(
            self._record,
            result=summary_of(session.problem, session.settings, self.result()),
            start=session.start,
            waiting=as_waiting(self._waiting, session.problem),
            asked_earlier=[number for number in self._stored.asked_earlier if number in self._waiting.numbers],
            written=now(),
        )
        write_record(self.files.record, self._record)
        self._due = time.monotonic() + RECORD_SECONDS

    def _is_best(self, number: int | None) -> bool:
        """Whether this evaluation is the best. A check with the number 0 may have repeated it, and has no folder."""
        best, rows = self.session.progress.best, self._stored.rows
        if best.number != KNOWN or best.point is None:
            return number == best.number
        return bool((rows.points[(rows.numbers == number) & ~rows.is_hint] == best.point).all(axis=1).any())

    def _keep(self, versions: Versions) -> None:
        if versions != self._record.versions:
            self._record, self._due = replace(self._record, versions=versions), 0.0

    def _close_writer(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close()

    def _clear_earlier_run(self, keeps_history: bool) -> None:
        if self._is_worth_keeping():
            aside = self.files.move_aside()
            self._note(f"the earlier run has moved to {aside.history} and {aside.record}")
            return
        with contextlib.suppress(OSError):  # after a kill, either would pass for this run's
            self.files.record.unlink(missing_ok=True)
            if not keeps_history:
                self.files.history.unlink()

    def _is_worth_keeping(self) -> bool:
        if not self.files.history.is_file():
            return self.files.best.exists()
        try:
            record = read_record(self.files.record)
        except InputError:
            return True
        is_of_other_problem = other_source(record, self.session.problem.path, self.files) is not None
        return record.problem["costly"] or bool(record.result.get("known")) or is_of_other_problem

    def _set_aside_what_is_damaged(self) -> None:
        files, stored = self.files, self._stored
        if stored.torn:
            with writing(files.torn), open(files.torn, "ab") as torn:
                torn.write(stored.torn + b"\n")
            self._note(f"the last row of {files.history} is torn. It is set aside in {files.torn}")
        lost_all = stored.record and stored.record.result["evaluations"] and not stored.rows.size
        if files.record.exists() and (stored.record is None or (lost_all and not stored.waiting.size)):
            import shutil  # seldom needed, and it brings in three compression libraries

            aside = files.first_free().record
            with writing(aside):
                shutil.copy(files.record, aside)
            self._note(f"the old record{', with its best point,' if stored.record else ''} is kept as {aside}")

    def _set_aside_stale_folder(self) -> None:
        number, files = self._record.best_folder, self.files
        if number is not None and not self._is_best(number) and files.best.is_dir():
            import shutil

            aside = files.once_best(number)
            with writing(aside):
                files.evaluations.mkdir(exist_ok=True)
                shutil.rmtree(aside, ignore_errors=True)
                files.best.rename(aside)
            self._record = replace(self._record, best_folder=None)
            self._note(f"evaluation {number:,} is no longer the best, so its folder has moved to {aside}")

    def _bring_back_best_folder(self) -> None:
        number, files = self.session.progress.best.number, self.files
        if files.once_best(number).is_dir() and not files.best.exists():
            with writing(files.best):
                files.once_best(number).rename(files.best)
            self._record = replace(self._record, best_folder=number)
