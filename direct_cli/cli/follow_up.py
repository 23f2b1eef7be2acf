"""The commands that follow up a run, with the options that they need from the one that made it."""

from pathlib import Path

from direct_cli.cli.options import Options
from direct_cli.report.next_step import Commands
from direct_cli.run.store.files import RunFiles
from direct_cli.settings import PLACING


def commands_for(problem: str | None, options: Options, files: RunFiles, by_rounds: bool = False) -> Commands:
    """`problem` is the argument as it was given. `by_rounds` is for ask and tell."""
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
    return Commands(["check", *which, *every], ["run", *which, *where, *again], report)
