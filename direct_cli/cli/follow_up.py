"""The commands that follow up a run, with the options that they need from the one that made it."""

from pathlib import Path

from direct_cli.cli.opening import OpenRun
from direct_cli.config.load import is_of_problem
from direct_cli.report.terminal.next_step import Commands
from direct_cli.settings import PLACING


def commands_for(problem: str | None, run: OpenRun, by_rounds: bool = False) -> Commands:
    """`problem` is the argument as it was given. `by_rounds` is for ask and tell."""
    options, files = run.options, run.files
    where = ["--out", str(options.out)] * (options.out != Path())
    which = [*filter(None, [problem]), *["--settings", str(options.settings)] * bool(options.settings)]
    given = [entry for entry in options.overrides if entry.key.lower() != "maxf"]
    every = [word for entry in given for word in ("--set", f"{entry.key}={entry.value}")]
    # A resumed run inherits all that the stored one was given, except where it ran.
    placing = [word for entry in given if entry.key in PLACING for word in ("--set", f"{entry.key}={entry.value}")]
    report = ["report", str(files.record), *where]
    if by_rounds:
        return Commands([], ["ask", *which, *where], report)
    again = [*every, "--no-history"] if options.no_history else [*placing, "--resume"]
    # `check` reads no stored run, so it is given the changes to the problem that this one has inherited too.
    changes = [
        word for key, value in run.command_line.items() if is_of_problem(key) for word in ("--set", f"{key}={value}")
    ]
    return Commands(["check", *which, *where, *changes], ["run", *which, *where, *again], report)
