"""direct new, check and list, help, and what a terminal shows."""

import contextlib
import os
import subprocess

import pytest
from support import BOWL, DIRECT, environment, plugin_problem, problem_with, run_direct, run_json, write

from direct_cli import __version__
from direct_cli.config.load import load_case, select


@pytest.mark.parametrize("kind", ["formula", "plugin", "command"])
def test_a_new_problem_runs_as_it_is_and_is_never_overwritten(tmp_path, kind):
    run_direct("new", "my beam #2", "--kind", kind, cwd=tmp_path)
    written = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "exists already" in run_direct("new", "my beam #2.ini", cwd=tmp_path, code=2).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == written
    # (width − 1.2)² + (height − 0.7)² + 0.1 sin(5·width·height)
    assert run_json("check", "my beam #2", "--at", "1.2,0.7", cwd=tmp_path)["f"] == pytest.approx(-0.08715758)
    assert run_json("run", "my beam #2", "--maxf", 6, cwd=tmp_path)["problem"] == "my beam #2"
    settings = load_case(select(str(tmp_path / "my beam #2.ini"))).settings
    assert (settings.asynchronous, settings.max_failures) == (True, 20)


def test_check_shows_where_each_setting_came_from_and_writes_nothing(tmp_path):
    write(tmp_path / "DIRECT.ini", "seed = 4")
    write(tmp_path / "p.ini", BOWL + "[direct]\nmaxT = 7")
    lines = {
        " ".join(line.split()) for line in run_direct("check", "p.ini", "--maxf", 9, cwd=tmp_path).stdout.splitlines()
    }
    assert {"seed 4 DIRECT.ini, line 1", "maxT 7 p.ini, line 7", "maxf 9 --maxf"} <= lines
    assert "budget hard default" not in lines
    assert len(list(tmp_path.iterdir())) == 2


def test_check_respects_constraints_and_reports_a_failure(tmp_path):
    problem_with(tmp_path, "formula = sqrt(0.9 - x1)", "[constraints]\nright = x1 >= 0.7")
    assert run_json("check", "p.ini", "--at", "0.5,0", cwd=tmp_path)["violations"] == {"right": pytest.approx(0.2)}
    assert "Not evaluated" in run_direct("check", "p.ini", "--at", "0.5,0", cwd=tmp_path).stdout
    assert "failed" in run_direct("check", "p.ini", "--at", "1,0", cwd=tmp_path, code=1).stdout
    assert "--at" in run_direct("check", "p.ini", "--at", "2,0", cwd=tmp_path, code=2).stderr


def test_check_shows_all_that_a_program_did(tmp_path):
    shown = run_direct("check", "command.ini", "--at", "10,30", cwd=tmp_path).stdout
    assert all(part in shown for part in ("heat_sink.py deck.in", "fins   10", "converged", "met"))


def test_list(tmp_path):
    lists = run_json("list", cwd=tmp_path)
    assert [row["suite"] for row in lists["suites"]] == [
        "constrained",
        "eps",
        "guide",
        "local-search",
        "quasi-newton",
        "restart",
    ]
    assert len(lists["methods"]) == 12
    assert all(word in run_direct("list", cwd=tmp_path).stdout for word in ("shekel5.ini", "dirfob", "fglper"))


@pytest.mark.parametrize("command", ["", "run", "suite", "check", "new", "list", "ask", "tell", "report"])
def test_help_has_examples(tmp_path, command):
    assert f"  direct {command}" in run_direct(*command.split(), "--help", cwd=tmp_path).stdout.partition("Example")[2]


@pytest.mark.parametrize(
    "line",
    [
        "rn",
        "run --set eps",
        "run --maxf many",
        "run --workers 0",
        "run --force",
        "run --plot a.gif",
        "suite --only x",
        "suite nope",
        "suite --methods x",
    ],
)
def test_bad_usage(tmp_path, line):
    done = run_direct(*line.split(), cwd=tmp_path, code=2)
    assert (done.stdout, "Error" in done.stderr, list(tmp_path.iterdir())) == ("", True, [])


def test_version_and_completion(tmp_path):
    assert run_direct("--version", cwd=tmp_path).stdout == f"direct {__version__}\n"
    env = {"_DIRECT_COMPLETE": "bash_complete", "COMP_WORDS": "direct run --method dirm", "COMP_CWORD": "3"}
    assert run_direct(cwd=tmp_path, env=env).stdout.split() == ["plain,dirmin", "plain,dirmin-tl"]


def on_a_terminal(folder, arguments, **env):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    env = {
        key: value for key, value in environment({"TERM": "xterm", "COLUMNS": "100"}).items() if key != "NO_COLOR"
    } | env
    process = subprocess.Popen([*DIRECT, *arguments], cwd=folder, env=env, stdout=theirs, stderr=theirs)
    os.close(theirs)
    shown = b""
    with contextlib.suppress(OSError):
        while piece := os.read(ours, 4096):
            shown += piece
    os.close(ours)
    assert process.wait() == 0
    return shown.decode()


def test_progress_and_colour_appear_only_on_a_terminal(tmp_path):
    plugin_problem(tmp_path, "time.sleep(0.03)\nreturn None if x[0] > 0.8 else bowl")
    run = ["run", "p.ini", "--maxf", "30"]
    shown = on_a_terminal(tmp_path, run)
    assert all(part in shown for part in ("/30 evaluations", "failed", " left", "best f =", "\x1b[33m"))
    assert "\x1b[3" not in on_a_terminal(tmp_path, run, NO_COLOR="1")
    assert "/26" in on_a_terminal(tmp_path, ["suite"])
    done = run_direct(*run, cwd=tmp_path)
    assert "\x1b" not in done.stdout + done.stderr
