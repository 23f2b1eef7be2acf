"""What tests of several areas share."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DIRECT = [sys.executable, "-m", "direct_cli"]


def run_direct(*args, cwd, env=None, timeout=300, **options):
    """Run the command as a user would, and return the finished process with its output as text."""
    return subprocess.run(
        [*DIRECT, *map(str, args)],
        cwd=cwd,
        env={**os.environ, "PYTHONUTF8": "1", **(env or {})},
        capture_output=True,
        encoding="utf-8",
        timeout=timeout,
        **options,
    )


def write(path, text):
    """Write indented text to a file, making its folder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return path
