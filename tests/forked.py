"""Runs the command in a fork of a process that has imported the libraries, which is most of what a short run costs."""

import atexit
import ctypes
import gc
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from functools import cache
from importlib import import_module
from pathlib import Path

LONGEST_SECONDS = 240
PRELOADED = ("cli.main", "cli.run", "cli.ask", "cli.tell", "problem.objectives.plugin", "search.auto.method")
STREAMS = ("stdin", "stdout", "stderr")


def run_forked(arguments, cwd, env, text):
    """Like `subprocess.run` on `python -m direct_cli`, with `text` as its input."""
    server = _server()
    with tempfile.TemporaryDirectory() as folder:
        stdin, stdout, stderr = (Path(folder, name) for name in STREAMS)
        stdin.write_text(text, encoding="utf-8")
        print(json.dumps([arguments, os.path.abspath(cwd), env, folder]), file=server.stdin, flush=True)
        code = int(server.stdout.readline())
        return subprocess.CompletedProcess(arguments, code, stdout.read_text("utf-8"), stderr.read_text("utf-8"))


@cache
def _server():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    server = subprocess.Popen([sys.executable, "-X", "utf8", __file__], **pipes)
    atexit.register(server.communicate)
    return server


def _serve():
    """Returns only in a fork, with what it is to run."""
    for module in PRELOADED:
        import_module(f"direct_cli.{module}")
    gc.freeze()
    with open(os.dup(0)) as requests:
        for request in requests:
            if not (child := os.fork()):
                return json.loads(request)
            os.write(1, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    sys.exit()


def _become(arguments, cwd, env, folder):
    for descriptor, name in enumerate(STREAMS):
        with open(Path(folder, name), "ab" if descriptor else "rb") as file:
            os.dup2(file.fileno(), descriptor)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.path[0], sys.argv[1:] = cwd, arguments
    signal.alarm(LONGEST_SECONDS)
    try:
        runpy.run_module("direct_cli", run_name="__main__", alter_sys=True)
    except SystemExit as end:  # taking the modules apart would cost more than the command did
        atexit._run_exitfuncs()
        sys.__stdout__.flush()
        sys.__stderr__.flush()
        ctypes.CDLL(None).exit(end.code or 0)


if __name__ == "__main__":
    _become(*_serve())
