"""Failures that lie in our surroundings, such as a full disk. They end the run, and are never a point's."""

import errno
import os
import select
import tempfile
from pathlib import Path

from direct_cli.errors import RunError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
_PROBE_BYTES = 1 << 16


def refuse_if_ours(error: BaseException) -> None:
    """Raise RunError if an exception of the objective would have met any point."""
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        raise RunError(f"the objective cannot write: {error}. Make room, and resume") from None
    if isinstance(error, BrokenPipeError) and _our_output_is_closed():
        raise RunError("the objective cannot print, because the pipe that takes our output is closed") from None
    # `tempfile` reports a full folder as one that it cannot find.
    if isinstance(error, FileNotFoundError) and "No usable temporary directory" in str(error):
        raise RunError(f"the objective cannot write: {error.strerror}") from None


def _our_output_is_closed() -> bool:
    if not hasattr(select, "poll"):
        return True
    poll = select.poll()
    for descriptor in (1, 2):
        poll.register(descriptor, 0)  # errors are reported unasked
    return bool(poll.poll(0))


def seems_full(folder: Path) -> bool:
    """A test that is quick enough for every evaluation, and does not see quotas."""
    if not hasattr(os, "statvfs"):
        return False
    disk = os.statvfs(folder)
    return disk.f_blocks > 0 and disk.f_bavail * disk.f_frsize < _PROBE_BYTES


def need_room(folder: Path) -> None:
    """Raise RunError if this folder or the temporary one is full, so that a program's output may have been cut."""
    for place in (folder, os.environ.get("TMPDIR") or "/tmp"):
        try:
            with tempfile.TemporaryFile(dir=place) as probe:
                probe.write(bytes(_PROBE_BYTES))
        except OSError as error:
            if error.errno in _NO_ROOM:
                raise RunError(f"{place} cannot be written: {error.strerror}. Make room, and resume") from None
