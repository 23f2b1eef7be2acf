"""A script that outlives its parent, and then kills the process groups that the parent has left.

It reads lines until its input closes, as it does when the parent dies. `+GROUP` and `-GROUP` add and remove a group.
A program runs before the parent learns its number, so `+MARK` and `-MARK` do the same for a program that is being
started, and that has this mark in its environment. The arguments are the parent's module path.
"""

import contextlib
import os
import signal
import sys
import time

MARK_VARIABLE = "DIRECT_LAUNCH"
_PAUSE_SECONDS = 0.01  # between reads, since waking us for every line would slow a quick program


def _left_by_parent() -> set[str]:
    left, unfinished = set[str](), ""
    while chunk := os.read(0, 1 << 16):
        *lines, unfinished = (unfinished + chunk.decode()).split("\n")
        for line in lines:
            (left.add if line[0] == "+" else left.discard)(line[1:])
        time.sleep(_PAUSE_SECONDS)
    return left


def _kill_marked(marks: set[str]) -> None:
    sys.path += sys.argv[1:]
    import psutil

    born = psutil.Process().create_time()
    for _ in range(3):  # a program has its environment only once it has been loaded
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error, OSError):
                may_be_ours = os.getsid(process.pid) == process.pid and process.create_time() >= born
                if may_be_ours and process.environ().get(MARK_VARIABLE) in marks:
                    os.killpg(process.pid, signal.SIGKILL)
        time.sleep(0.1)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # whoever ends the parent's whole tree may miss its newest child
    left = _left_by_parent()
    for group in filter(str.isdigit, left):
        with contextlib.suppress(OSError):
            os.killpg(int(group), signal.SIGKILL)
    if marks := {name for name in left if not name.isdigit()}:
        _kill_marked(marks)


if __name__ == "__main__":
    main()
