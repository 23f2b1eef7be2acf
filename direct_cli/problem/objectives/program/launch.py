"""One run of a command's programs, without a shell."""

import errno
import os
import select
import subprocess
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from direct_cli import processes
from direct_cli.errors import ObjectiveError, RunError
from direct_cli.problem.objectives.program.command_line import SAME_AS_STDOUT, Invocation
from direct_cli.problem.objectives.program.folders import EvaluationFolder
from direct_cli.processes import encoded

ANY_STATUS = range(-255, 2**32)  # a negative status is a death by a signal
ANY_EXIT = range(2**32)
_INTERRUPTED = (-1, -2, -15, 129, 130, 143)  # by SIGHUP, SIGINT or SIGTERM, directly or as a shell reports it
_STREAMS = {"<": "stdin", ">": "stdout", ">>": "stdout", "2>": "stderr", "2>>": "stderr"}
_MODES = {"<": "rb", ">": "wb", ">>": "ab", "2>": "wb", "2>>": "ab"}
_OUT_OF_RESOURCES = (errno.EAGAIN, errno.ENOMEM, errno.EMFILE, errno.ENFILE, errno.ENOSPC, errno.EDQUOT)


class LaunchResult(NamedTuple):
    failure: str | None  # why the steps did not all succeed
    status: int = 0  # the last exit status other than 0 that `exit_codes` accepted


@dataclass
class Launcher:
    timeout: float | None = None  # for all steps together
    accepted: Collection[int] = (0,)
    extra: Mapping[str, str] = field(default_factory=dict)  # for the environment
    first_on_path: Sequence[str] = ()
    runs_bare_scripts: bool = False  # whether a script with no #! line is run by sh

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_environment"}

    def run(
        self,
        steps: Sequence[Invocation],
        folder: EvaluationFolder,
        own: Mapping[str, str],
        located: Callable[[Invocation, str], Invocation],
    ) -> LaunchResult:
        """Run the steps in turn, until one fails.

        `own` is this evaluation's part of the environment. `located` finds a step's files when its turn comes.
        """
        deadline = None if self.timeout is None else time.monotonic() + self.timeout
        environment = self._environment | {encoded(key): encoded(value) for key, value in own.items()}
        passed = 0
        # Output goes to files, because a child that outlives the program would hold a pipe open.
        with open(folder.stdout, "wb", buffering=0) as stdout, open(folder.stderr, "wb", buffering=0) as stderr:
            for step in (located(each, folder.path) for each in steps):
                subject = f"{os.path.basename(step.arguments[0])}: " if len(steps) > 1 else ""
                with ExitStack() as files:
                    streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": stdout, "stderr": stderr}
                    if failure := _redirect(step, folder.path, streams, files.enter_context):
                        return LaunchResult(subject + failure)
                    process = self._start(step.arguments, cwd=folder.path, env=environment, **streams)
                if process is None:
                    return LaunchResult(f"there is no program {step.arguments[0]} in the evaluation's folder")
                status = _wait(process, deadline)
                if status is None:
                    return LaunchResult(f"{subject}timed out after {self.timeout:g} s")
                if status not in self.accepted or status in _INTERRUPTED:
                    processes.await_own_signal(status)
                if status not in self.accepted:
                    return LaunchResult(subject + processes.describe_exit(status))
                passed = status or passed
        return LaunchResult(None, passed)

    @cached_property
    def _environment(self) -> dict[Any, Any]:
        """The environment of every evaluation. It is encoded only once, since that would slow a quick program."""
        environment = {**processes.environment(), **self.extra}
        if self.first_on_path:
            environment["PATH"] = os.pathsep.join([*self.first_on_path, environment.get("PATH", os.defpath)])
        return {encoded(key): encoded(value) for key, value in environment.items()}

    def _start(self, arguments: Sequence[str], **options: Any) -> "subprocess.Popen[bytes] | None":
        """Start a program. The result is None if an earlier step should have made that program, and has not."""
        try:
            return processes.start_guarded(arguments, **options)
        except (OSError, ValueError) as error:
            number, cause = getattr(error, "errno", None), getattr(error, "strerror", None) or str(error)
        if number == errno.ENOEXEC and self.runs_bare_scripts and processes.HAS_GROUPS:
            return self._start(["/bin/sh", *arguments], **options)
        if number in _OUT_OF_RESOURCES:
            raise RunError(f"{arguments[0]} cannot be started now: {cause}")
        if not os.path.isabs(arguments[0]) and not os.path.exists(os.path.join(options["cwd"], arguments[0])):
            return None
        raise ObjectiveError(
            f"{arguments[0]} cannot be started: {cause}."
            " If it is a script, check its first line: #! and an interpreter, with a Unix line end"
        )


def _redirect(step: Invocation, folder: str, streams: dict[str, Any], keep_open: Callable[[Any], Any]) -> str | None:
    """Open a step's files from left to right, as a shell does. The result says why one cannot be opened."""
    for sign, file in step.redirections:
        if file == SAME_AS_STDOUT:
            streams["stderr"] = streams["stdout"]
            continue
        path = os.devnull if file == "/dev/null" else os.path.join(folder, file)
        try:
            streams[_STREAMS[sign]] = keep_open(open(path, _MODES[sign], buffering=0))  # noqa: SIM115
        except OSError as error:
            if error.errno in _OUT_OF_RESOURCES:
                raise
            return f"{file} cannot be {'read' if sign == '<' else 'written'}: {error.strerror}"
    return None


def _wait(process: "subprocess.Popen[bytes]", deadline: float | None) -> int | None:
    """The exit status, or None at the deadline."""
    try:
        if deadline is None:
            return process.wait()
        _sleep_until_it_ends(process.pid, deadline)
        return process.wait(max(deadline - time.monotonic(), 0))
    except subprocess.TimeoutExpired:
        return None
    finally:
        if process.returncode is None:
            processes.end_trees([process.pid])
            process.wait()
        processes.release(process.pid)


def _sleep_until_it_ends(pid: int, deadline: float) -> None:
    """Wait without polling, on Linux. `Popen.wait` with a time-out polls, and can double a quick program's time."""
    try:
        descriptor = os.pidfd_open(pid)
    except (AttributeError, OSError):
        return
    try:
        poll = select.poll()
        poll.register(descriptor, select.POLLIN)
        poll.poll(min(max(deadline - time.monotonic(), 0) * 1000, 2**31 - 1))
    finally:
        os.close(descriptor)
