"""What tests of several areas share."""

import csv
import json
import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
from forked import LONGEST_SECONDS, run_forked

from direct_cli import Search

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "problems" / "examples"
DIRECT = [sys.executable, "-m", "direct_cli"]
BOWL = "n = 2\nlower = 0\nupper = 1\n[objective]\nformula = sum((x - 0.3)^2)\n"
# Bodies for `plugin_problem`.
WAVY = "return None if x[0] > 0.8 else bowl + 0.1 * float(np.sin(20 * x).sum())"
CRASHING = "import ctypes\nif x[0] > 0.8:\n    ctypes.string_at(0)\ntime.sleep(60 * (x[1] > 0.8))\nreturn bowl"
# The first evaluation ends only once twenty others have begun, which no round allows.
STRAGGLER = """
while x.tolist() == [0.5, 0.5] and len(LOG.read_text().splitlines()) < 21:
    time.sleep(0.01)
return bowl
"""


def environment(extra=None):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return {**os.environ, "PATH": path, "PYTHONUTF8": "1", **(extra or {})}


def run_direct(*args, cwd, code=0, env=None, launcher=(), **options):
    """Run the command as a user would. It must end with this code, or one of these, and with no traceback of ours."""
    if sys.platform == "linux" and env is None and not launcher and options.keys() <= {"input"}:
        done = run_forked(list(map(str, args)), cwd, environment(), options.get("input", ""))
    else:
        done = subprocess.run(
            [*launcher, *DIRECT, *map(str, args)],
            cwd=cwd,
            env=environment(env),
            capture_output=True,
            encoding="utf-8",
            timeout=LONGEST_SECONDS,
            **options,
        )
    assert done.returncode in (code if isinstance(code, tuple) else [code]), done.stderr
    assert f"{os.sep}direct_cli{os.sep}" not in done.stderr, done.stderr
    return done


def run_json(*args, **options):
    return json.loads(run_direct(*args, "--json", **options).stdout, parse_constant=_refuse)


def _refuse(constant):
    raise AssertionError(f"{constant} is not strict JSON")


def start_direct(*args, cwd, launcher=()):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen([*launcher, *DIRECT, *map(str, args)], cwd=cwd, env=environment(), **pipes)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.01)


def has_ended(pid):
    import psutil

    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def write(path, text):
    """Write indented text to a file, making its folder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def lines_of(path):
    return path.read_text(encoding="utf-8").splitlines() if path.exists() else []


def history(path):
    """The rows of a history by evaluation, as text."""
    with open(path, newline="", encoding="utf-8") as file:
        return sorted(csv.DictReader(file), key=lambda row: int(row["evaluation"]))


def problem_with(folder, objective, rest="", n=2):
    """p.ini: n variables on the unit cube, with these lines under [objective]."""
    return write(folder / "p.ini", f"n = {n}\nlower = 0\nupper = 1\n[objective]\n{objective}\n{rest}\n")


def plugin_problem(folder, body, rest="", n=2):
    """A plugin that logs each call to calls.log and then runs `body`, which sees `x`, `bowl` and `call`."""
    write(
        folder / "model.py",
        "import os, time, pathlib\nimport numpy as np\nimport direct_cli\n"
        "LOG = pathlib.Path(__file__).with_name('calls.log')\n"
        "def cost(x):\n"
        "    with open(LOG, 'a') as log:\n"
        "        log.write(f'{os.getpid()} {x.tolist()}\\n')\n"
        "    call = len(LOG.read_text().splitlines())\n"
        "    bowl = float(((x - 0.3) ** 2).sum())\n" + textwrap.indent(textwrap.dedent(body), "    ") + "\n",
    )
    return problem_with(folder, "plugin = model.py:cost", rest, n)


def calls(folder):
    """The points that `plugin_problem` has been called at."""
    return [line.partition(" ")[2] for line in lines_of(folder / "calls.log")]


def bowl(points):
    return ((points - 0.3) ** 2).sum(axis=-1)


def trace(function, bounds, **settings):
    """Every point that a search asks for, and its result. `function` takes a batch."""
    search, asked = Search(bounds, **settings), [np.empty((0, len(bounds)))]
    while not search.done:
        asked.append(search.ask())
        with np.errstate(all="ignore"):
            values = function(asked[-1])
        search.tell(values)
    return np.concatenate(asked), search.result


def wavy(seed, n):
    """A random smooth function with several minima in the unit cube."""
    rng = np.random.default_rng(seed)
    centre, waves, phases = rng.random(n), rng.normal(0, 6, (4, n)), rng.uniform(0, 6, 4)
    return lambda x: (
        3 * ((x - centre) ** 2).sum(axis=-1) + np.sin((x[..., None, :] * waves).sum(axis=-1) + phases).sum(axis=-1)
    )
