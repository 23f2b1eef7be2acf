"""Ending the processes that we start, with all that they have started, even if we are killed first."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

from direct_cli import guard as guard_script

HAS_GROUPS = os.name == "posix"
GRACE_SECONDS = 0.5  # between asking a process to end and killing it

_STARTING_GUARD = threading.Lock()

# What the launchers of MPICH, Intel MPI, Open MPI and PMIx give to a rank. The user's own settings stay.
_RANK_SIGNS = ("PMI_RANK", "PMI_ID", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
_LAUNCHERS = (
    *("PMI_", "PMIX_", "HYDI_", "MPI_LOCAL", "MPIR_CVAR_CH3_INTERFACE_HOSTNAME", "I_MPI_HYDRA_UUID", "PRTE_"),
    *("OMPI_COMM_WORLD_", "OMPI_UNIVERSE_SIZE", "OMPI_APP_CTX_", "OMPI_NUM_APP_CTX", "OMPI_FIRST_RANKS"),
    *("OMPI_ARGV", "OMPI_COMMAND", "OMPI_FILE_LOCATION", "OMPI_WORLD_", "OMPI_MCA_initial_wdir"),
    *("OMPI_MCA_orte_", "OMPI_MCA_ess", "OMPI_MCA_pmix", "OMPI_MCA_num_procs"),
)


def environment() -> dict[str, str]:
    """The environment for a child. It lacks our MPI launcher's variables, with which it would try to join our job."""
    is_rank = any(name in os.environ for name in _RANK_SIGNS)
    return {name: value for name, value in os.environ.items() if not (is_rank and name.startswith(_LAUNCHERS))}


def start_guarded(arguments: Sequence[str], env: Mapping[Any, Any], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a program in a guarded group of its own. It is guarded even if a signal ends us in the middle of this."""
    mark = f"{os.getpid()}-{os.urandom(6).hex()}"
    _tell_guard(f"+{mark}\n")
    try:
        marked = {**env, encoded(guard_script.MARK_VARIABLE): encoded(mark)}
        process = subprocess.Popen(arguments, env=marked, start_new_session=True, **options)
    except (OSError, ValueError):
        _tell_guard(f"-{mark}\n")
        raise
    _tell_guard(f"+{process.pid}\n-{mark}\n")
    return process


def encoded(text: str) -> str | bytes:
    """A name or a value of the environment, in the form that the system takes."""
    return os.fsencode(text) if os.supports_bytes_environ else text


def guard(group: int) -> None:
    """Have a process group killed if this process ends before it calls `release`."""
    _tell_guard(f"+{group}\n")


def release(group: int) -> None:
    _tell_guard(f"-{group}\n")


def _tell_guard(lines: str) -> None:
    if HAS_GROUPS:
        with _STARTING_GUARD, contextlib.suppress(OSError):
            _guard_of(os.getpid()).stdin.write(lines.encode())


@cache
def _guard_of(owner: int) -> Any:
    return subprocess.Popen(
        [sys.executable, "-I", "-S", guard_script.__file__, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        start_new_session=True,
    )


def end_trees(roots: Iterable[int]) -> None:
    """End these children of ours and all below them. Groups catch those whose parents have gone."""
    import psutil

    tree, groups = [], set(roots)
    for root in list(groups):
        with contextlib.suppress(psutil.Error):
            tree += [psutil.Process(root), *psutil.Process(root).children(recursive=True)]
    groups.update(process.pid for process in tree)

    def signal_all(kill: bool) -> None:
        for process in tree:
            with contextlib.suppress(psutil.Error):
                process.kill() if kill else process.terminate()
        for group in groups if HAS_GROUPS else ():
            with contextlib.suppress(OSError):
                os.killpg(group, signal.SIGKILL if kill else signal.SIGTERM)

    def is_alive(process: psutil.Process) -> bool:
        with contextlib.suppress(psutil.Error):
            return process.status() != psutil.STATUS_ZOMBIE
        return False

    signal_all(kill=False)
    deadline = time.monotonic() + GRACE_SECONDS
    while any(map(is_alive, tree)) and time.monotonic() < deadline:
        time.sleep(0.005)
    signal_all(kill=True)


def end_children() -> None:
    """End whatever an interrupted plugin has left running."""
    import psutil

    end_trees(child.pid for child in psutil.Process().children())


def describe_exit(status: int) -> str:
    """An exit status in words. A negative one is a signal."""
    if status >= 0:
        return f"exit status {status}"
    names = {member.value: member.name for member in signal.Signals}
    return f"killed by {names.get(-status, f'signal {-status}')}"


def await_own_signal(status: int) -> None:
    """Wait a moment if a child seems to have died of a signal to the whole job, so that no point fails for that."""
    ours = {getattr(signal, name, None) for name in ("SIGHUP", "SIGINT", "SIGTERM", "SIGUSR1")}
    unknown = 255  # what a worker seems to end with when its fork server is signalled first
    if status == unknown or {-status, status - 128} & ours:
        time.sleep(GRACE_SECONDS)
