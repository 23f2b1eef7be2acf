"""From a command line to a loaded problem and its stored run, and back to the commands that follow it up."""

import os
import shlex
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import click

from direct_cli.cli.console import note
from direct_cli.cli.options import Options
from direct_cli.config.load import Case, is_of_problem, load_case, replaced_lines, select
from direct_cli.config.syntax.document import Entry
from direct_cli.errors import InputError, Place
from direct_cli.report.terminal.next_step import Commands, as_options
from direct_cli.run.resume.changes import refuse_other_source
from direct_cli.run.resume.reading import read_stored_run, record_if_intact, taken_up
from direct_cli.run.resume.replay import ReplayListener
from direct_cli.run.resume.stored_run import StoredRun
from direct_cli.run.rows import KNOWN
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.record import Record
from direct_cli.run.store.store import Store
from direct_cli.settings import FIELDS, PLACING, STOPPING

SILENT_SECONDS = 1.0  # a replay that takes longer shows its progress
LOGGED_SECONDS = 30.0  # between its lines where stderr is no terminal


class ReplayProgress(ReplayListener):
    """Shows a long replay: as one line that is redrawn on a terminal, and elsewhere as a note now and then."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._due: float | None = None
        self._is_drawn = False

    def replaying(self, done: int, total: int) -> None:
        now = time.monotonic()
        self._due = self._due or now + SILENT_SECONDS
        if done == total:
            self._draw("")
            self._due = None
        elif now >= self._due and not self._quiet:
            text = f"replaying the history: {done:,} of {total:,} rows"
            self._due = now + (SILENT_SECONDS / 5 if sys.stderr.isatty() else LOGGED_SECONDS)
            self._draw(text) if sys.stderr.isatty() else note(text)

    def _draw(self, text: str) -> None:
        if text or self._is_drawn:
            with suppress(OSError):
                print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)
        self._is_drawn = bool(text)


class OpenRun(NamedTuple):
    case: Case
    files: RunFiles
    stored: StoredRun
    command_line: dict[str, str]  # what a later command inherits
    options: Options
    replaced: dict[str, str]  # the lines of the problem file in whose place the command line has put others

    def go_on_from(self, stored: StoredRun) -> Store:
        """The store for `stored`, with its session begun. Nothing has been written yet."""
        listener = ReplayProgress(self.options.quiet)
        keeps_rows = bool(self.options.plot)
        store = Store(self.files, stored, self.command_line, note, keeps_rows, listener, self.replaced)
        store.session.begin()
        return store


@contextmanager
def opened_run(
    problem: str | None, options: Options, ask_and_tell: bool = False, must_exist: bool = False
) -> Iterator[OpenRun]:
    """Load the problem, lock its run and read what is stored. With `ask_and_tell` the run is always resumed."""
    given = options.overrides
    if not ask_and_tell:
        join_cluster_if_asked(given)
    selection = select(problem, options.settings)
    files, resumes = RunFiles(options.out, selection.problem.stem), bool(options.resume or ask_and_tell)
    if must_exist and not files.exist:
        raise InputError(f"there is no {files.history}. Start with `direct ask`, and give both the same --out")
    record = record_if_intact(files) if resumes else None
    if record and not options.force:
        refuse_other_source(record, selection.problem, files)
    lines = replaced_lines(selection.problem, [*(record.command_line if record else ()), *(e.key for e in given)])
    inherited = _inherited(record, files, given, lines)
    # The files may raise a budget that an earlier command line set, except between ask and tell.
    weak = [entry for entry in inherited if entry.key in STOPPING and not ask_and_tell]
    strong = [*(entry for entry in inherited if entry not in weak), *given]
    case = load_case(selection, strong, weak, needs_objective=not ask_and_tell)
    case = replace(case, settings=replace(case.settings, known=(*case.settings.known, *map(str, options.known))))
    if case.settings.executor == "mpi" and not ask_and_tell:
        join_mpi()
    if options.same_objective and not (resumes or case.settings.known):
        raise InputError("--same-objective goes with --resume or --known")
    for text in case.notes:
        note(text)
    in_force = [entry for entry in inherited if entry not in weak or case.origins[entry.key] == entry.place]
    if in_force and not ask_and_tell:
        note(f"as in the stored run: {shlex.join(f'{entry.key}={entry.value}' for entry in in_force)}")
    # Known rows are in the history from now on, so their files are not inherited.
    lasting = (entry for entry in (*in_force, *given) if _name(entry.key) not in (*PLACING, "known"))
    command_line = {_name(entry.key): entry.value for entry in lasting}
    replaced = {key: line for key, line in lines.items() if key in command_line}
    with files.locked(note):
        stored = _read_stored(case, files, options)
        yield OpenRun(case, files, stored, command_line, options, replaced)


def _read_stored(case: Case, files: RunFiles, options: Options) -> StoredRun:
    if options.resume and not files.exist:
        note(f"there is no {files.history} to resume, so the run starts afresh")
    # This reads the record again, because another run may have written it before we had the lock.
    stored = read_stored_run(case.problem, case.settings, files, options.resuming, note)
    known = None
    if case.settings.known:
        from direct_cli.config.points.known import read_known

        read_before = stored.record.settings.known if stored.record and KNOWN in stored.rows.numbers else ()
        names = {os.path.basename(path) for path in read_before}
        gone = [path for path in case.settings.known if os.path.basename(path) in names and not os.path.exists(path)]
        for path in gone:
            note(f"{path} has gone, but its rows are in the history")
        known = read_known(
            [path for path in case.settings.known if path not in gone], case.problem, note, options.same_objective
        )
    return taken_up(stored, known, note)


def join_cluster_if_asked(given: Sequence[Entry]) -> None:
    """Join the MPI job before any file is read, so that only rank 0 needs the files and reports their faults."""
    executors = [entry.text.lower() for entry in given if entry.key.lower() == "executor"]
    if executors[-1:] == ["mpi"]:
        join_mpi()


def join_mpi() -> None:
    from direct_cli.run.executors import mpi

    mpi.join()
    click.get_current_context().find_root().call_on_close(mpi.leave)


def _inherited(record: Record | None, files: RunFiles, given: Sequence[Entry], lines: dict[str, str]) -> list[Entry]:
    """What the stored run was given on its command line, and this one is not. A later edit of a variable wins."""
    if record is None:
        return []
    edited = {key for key, line in record.replaced.items() if lines.get(key, line) != line}
    ended = edited | {_name(entry.key) for entry in given}
    return [Entry(key, text, Place(str(files.record))) for key, text in record.command_line.items() if key not in ended]


def _name(key: str) -> str:
    if is_of_problem(key):
        return key
    return "method" if key.lower() == "algmethod" else getattr(FIELDS.get(key.lower()), "name", key)


def commands_for(problem: str | None, run: OpenRun, ask_and_tell: bool = False) -> Commands:
    """The commands that follow up this run, with the options that they need. `problem` is the argument as given."""
    options, files = run.options, run.files
    where = ["--out", str(options.out)] * (options.out != Path())
    which = [*filter(None, [problem]), *["--settings", str(options.settings)] * bool(options.settings)]
    given = [entry for entry in options.overrides if entry.key.lower() != "maxf"]
    # A resumed run inherits all that the stored one was given, except where it ran.
    repeated = as_options((entry.key, entry.value) for entry in given if options.no_history or entry.key in PLACING)
    report = ["report", str(files.record), *where]
    if ask_and_tell:
        return Commands([], ["ask", *which, *where], report)
    again = [*repeated, "--no-history" if options.no_history else "--resume"]
    # `check` reads no stored run, so it is given the changes to the problem that this one has inherited too.
    changes = as_options((key, value) for key, value in run.command_line.items() if is_of_problem(key))
    return Commands(["check", *which, *where, *changes], ["run", *which, *where, *again], report)
