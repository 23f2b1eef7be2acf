"""From a command line to a loaded problem and its stored run."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import click

from direct_cli.cli.console import note
from direct_cli.cli.options import Options
from direct_cli.config.document import Entry
from direct_cli.config.load import Case, is_data, load_case, select
from direct_cli.errors import InputError, Place
from direct_cli.run.session import Session
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.record import read_record
from direct_cli.run.store.store import Store
from direct_cli.settings import FIELDS, PLACING, STOPPING


class OpenRun(NamedTuple):
    case: Case
    session: Session
    store: Store


@contextmanager
def opened_run(
    problem: str | None, options: Options, by_rounds: bool = False, must_exist: bool = False
) -> Iterator[OpenRun]:
    """The run, locked and up to date with its history. `by_rounds` is for ask and tell, which always resume."""
    given = options.overrides
    if not by_rounds:
        join_cluster_if_asked(given)
    selection = select(problem, options.settings)
    files = RunFiles(options.out, selection.problem.stem)
    if must_exist and not files.history.exists():
        raise InputError(f"there is no {files.history}. Start with `direct ask`, and give both the same --out")
    resumes = (options.resume or by_rounds) and files.history.exists()
    inherited = _inherited(files, given) if resumes else []
    # The files may raise a budget that an earlier command line set, except between ask and tell.
    weak = [entry for entry in inherited if entry.key in STOPPING and not by_rounds]
    case = load_case(selection, [*(e for e in inherited if e not in weak), *given], weak, needs_objective=not by_rounds)
    if case.settings.executor == "mpi" and not by_rounds:
        join_mpi()
    for text in case.notes:
        note(text)
    in_force = [entry for entry in inherited if entry not in weak or case.origins[entry.key] == entry.place]
    if in_force and not by_rounds:
        note(f"as in the stored run: {shlex.join(f'{entry.key}={entry.value}' for entry in in_force)}")
    with files.locked():
        session = Session(case.problem, case.settings)
        command_line = {
            _name(entry.key): entry.value for entry in (*in_force, *given) if _name(entry.key) not in PLACING
        }
        store = Store(files, session, command_line, note)
        if (options.resume or by_rounds) and files.history.exists():
            store.resume(options.force)
        else:
            if options.resume and not by_rounds:
                note(f"there is no {files.history} to resume, so the run starts afresh")
            store.start_afresh(not options.no_history)
        yield OpenRun(case, session, store)


def join_cluster_if_asked(given: Sequence[Entry]) -> None:
    """Before any file is read, so that only rank 0 needs the files and reports their faults."""
    executors = [entry.text.lower() for entry in given if entry.key.lower() == "executor"]
    if executors[-1:] == ["mpi"]:
        join_mpi()


def join_mpi() -> None:
    from direct_cli.run.executors import mpi

    mpi.join()
    click.get_current_context().find_root().call_on_close(mpi.leave)


def _inherited(files: RunFiles, given: Sequence[Entry]) -> list[Entry]:
    """What the stored run was given on its command line, and this one is not."""
    stored = read_record(files.record).command_line if files.record.exists() else {}
    replaced = {_name(entry.key) for entry in given}
    return [Entry(key, value, Place(str(files.record))) for key, value in stored.items() if key not in replaced]


def _name(key: str) -> str:
    if is_data(key):
        return key
    return "method" if key.lower() == "algmethod" else getattr(FIELDS.get(key.lower()), "name", key)
