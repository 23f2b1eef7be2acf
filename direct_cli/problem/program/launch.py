"""One run of a program, without a shell."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import IO, Any, NamedTuple

from direct_cli import processes
from direct_cli.errors import ObjectiveError

MOST_BYTES = 1 << 26  # read from the end of an output


class Ended(NamedTuple):
    failure: str | None
    stdout: str
    stderr: str


def launch(arguments: Sequence[str], folder: Path, number: int, timeout: float | None) -> Ended:
    # Files, not pipes: a child that outlives the program would hold a pipe open.
    with _scratch_file() as stdout, _scratch_file() as stderr:
        try:
            process = subprocess.Popen(
                arguments,
                cwd=folder,
                env={**_environment(), "DIRECT_EVALUATION": str(number), "PWD": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            raise ObjectiveError(f"{arguments[0]} cannot be started: {_cause(error)}") from None
        return Ended(_wait(process, timeout), text_of(stdout), text_of(stderr))


@cache
def _environment() -> dict[Any, Any]:
    """Ours, less what each evaluation sets. Decoding and encoding it each time would slow a quick program."""
    own = {key: value for key, value in os.environ.items() if key not in ("DIRECT_EVALUATION", "PWD")}
    return {os.fsencode(key): os.fsencode(value) for key, value in own.items()} if os.supports_bytes_environ else own


def _wait(process: "subprocess.Popen[bytes]", timeout: float | None) -> str | None:
    try:
        processes.guard(process.pid)
        status = process.wait(timeout)
    except subprocess.TimeoutExpired:
        return f"timed out after {timeout:g} s"
    finally:
        if process.returncode is None:
            processes.end_trees([process.pid])
            process.wait()
        processes.release(process.pid)
    processes.await_own_signal(status)
    return processes.describe_exit(status) if status else None


def _cause(error: Exception) -> str:
    cause = getattr(error, "strerror", None) or str(error)
    return f"{cause}. If it is a script, check its first line: #! and an interpreter, with a Unix line end"


def _scratch_file() -> IO[bytes]:
    return tempfile.TemporaryFile(buffering=0)


def text_of(file: IO[bytes]) -> str:
    """The end of a file, whatever its bytes and line ends."""
    size = file.seek(0, os.SEEK_END)
    if size == 0:
        return ""
    file.seek(max(size - MOST_BYTES, 0))
    return file.read().decode("utf-8-sig", "replace").replace("\r\n", "\n").replace("\r", "\n")
