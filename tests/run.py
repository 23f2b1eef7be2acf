"""Run the tests in .venv, making it first if need be. Any arguments go to pytest."""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
INSTALLED = VENV / "installed-from.toml"


def set_up():
    wanted = (ROOT / "pyproject.toml").read_bytes()
    if not PYTHON.exists():
        venv.create(VENV, with_pip=True)
    if not INSTALLED.exists() or INSTALLED.read_bytes() != wanted:
        subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", "--editable", ".[test]"], cwd=ROOT, check=True)
        INSTALLED.write_bytes(wanted)
    # The tests start the command hundreds of times, and Python may have been told to keep no bytecode.
    subprocess.run([PYTHON, "-m", "compileall", "-q", "direct_cli"], cwd=ROOT, check=True)


if __name__ == "__main__":
    set_up()
    if sys.argv[1:] != ["--set-up-only"]:
        sys.exit(
            subprocess.run(
                [PYTHON, "-m", "pytest", "--numprocesses=auto", "--dist=worksteal", *sys.argv[1:]], cwd=ROOT
            ).returncode
        )
