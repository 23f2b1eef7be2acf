"""Resuming after the problem, or the stored files, have changed."""

import errno
import json
import shutil

import pytest
from support import calls, history, plugin_problem, problem_with, run_direct, run_json, write

from direct_cli.run.store.files import RunFiles

PROBLEM = """
[variables]
a = 0, 1
b = 0, 1
[objective]
plugin = model.py:cost
outputs = mass, load
[constraints]
safe = load <= 1.2
"""
RESUME = ("run", "p.ini", "--resume")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def facts(rows):
    return [[row[key] for key in ("evaluation", "a", "b", "load")] for row in rows]


@pytest.fixture
def stored(tmp_path):
    """30 evaluations. The least mass is at (0.7, 0.5), against the limit."""
    plugin_problem(tmp_path, "return (x[0] - 1.2) ** 2 + (x[1] - 1) ** 2, x[0] + x[1]")
    write(tmp_path / "p.ini", PROBLEM)
    run_direct("run", "p.ini", "--maxf", 30, cwd=tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("old", "new", "f"),
    [
        ("a = 0, 1", "a = 0, 0.4", 0.68),
        ("a = 0, 1", "a = 0, 1.4, step 0.7", 0.5),
        ("b = 0, 1", "b = 0.1", 0.85),
        ("<= 1.2", "<= 0.8", 0.98),
        ("<= 1.2", "<= 3", 0.04),
        ("[objective]", "[objective]\ngoal = mass + 2 * load", 2.4),
        ("[variables]", "sense = maximize\n[variables]", 2.44),
        ("[constraints]", "[derived]\nhalf = load / 2\n[constraints]\nmore = half <= 0.4", 0.98),
        ("[constraints]", "[direct]\nseed = 5\nbatch = 2\n[constraints]", 0.5),
    ],
)
def test_a_changed_problem_goes_on_to_its_own_optimum_and_pays_for_nothing_twice(stored, old, new, f):
    before = history(stored / "p.history.csv")
    edit(stored / "p.ini", old, new)
    shutil.copytree(stored, stored / "twin")
    assert "has changed" in run_direct(*RESUME, "--maxf", 41, cwd=stored).stderr
    result = run_json(*RESUME, "--maxf", 60, cwd=stored)
    assert result["f"] == pytest.approx(f, rel=0.01)
    assert len(set(calls(stored))) == len(calls(stored)) == result["evaluations"] == 60
    assert facts(history(stored / "p.history.csv")[:30]) == facts(before)
    run_direct(*RESUME, "--maxf", 60, cwd=stored / "twin")
    assert history(stored / "twin/p.history.csv") == history(stored / "p.history.csv")


def test_a_changed_method_goes_on(stored):
    best = run_json(*RESUME, cwd=stored)["f"]
    result = run_json(*RESUME, "--method", "direct-l", "--maxf", 50, cwd=stored)
    assert result["f"] <= best
    assert len(set(calls(stored))) == len(calls(stored)) == 50


def test_a_tighter_limit_judges_the_rows_again_at_no_cost(stored):
    edit(stored / "p.ini", "<= 1.2", "<= 0.9")
    result, rows = run_json(*RESUME, cwd=stored), history(stored / "p.history.csv")
    assert [row["status"] for row in rows] == ["ok" if float(r["load"]) <= 0.9 else "infeasible: safe" for r in rows]
    assert (result["f"], len(calls(stored))) == (min(float(r["f"]) for r in rows if r["status"] == "ok"), 30)


@pytest.mark.parametrize(("old", "new"), [("b = 0, 1", "c = 0, 1"), ("mass, load", "weight, load")])
def test_other_names_are_refused(stored, old, new):
    edit(stored / "p.ini", old, new)
    assert "--known" in run_direct(*RESUME, "--force", cwd=stored, code=2).stderr


def test_force_evaluates_the_best_point_again_and_drops_a_stale_best(stored):
    best = run_json(*RESUME, cwd=stored)
    edit(stored / "model.py", "return (x[0] - 1.2)", "return 10 + (x[0] - 0.8)")
    assert "has moved" in run_direct(*RESUME, "--force", "--maxf", 40, cwd=stored).stderr
    assert json.loads(calls(stored)[30]) == best["x"]
    result = run_json(*RESUME, "--maxf", 60, cwd=stored)
    assert (result["f"], len(calls(stored))) == (pytest.approx(10.18, abs=0.01), 60)
    assert len(set(calls(stored)[30:])) == 30


def test_force_with_no_change_in_value(stored):
    edit(stored / "model.py", "import os", "# A remark.\nimport os")
    assert "has not moved" in run_direct(*RESUME, "--force", "--maxf", 35, cwd=stored).stderr


@pytest.mark.parametrize(
    ("command", "rest"),
    [("sh {table}", "[data]\ntable = value.txt"), ("sh {problem_dir}/value.txt", ""), ("./a.out", "")],
)
def test_a_changed_file_of_the_objective_is_seen(tmp_path, command, rest):
    problem_with(tmp_path, f"command = {command}", rest)
    write(tmp_path / "value.txt", "echo 7\n")
    write(tmp_path / "a.out", "#!/bin/sh\necho 7\n").chmod(0o755)
    run_direct("run", "p.ini", "--maxf", 3, cwd=tmp_path)
    for name in ("value.txt", "a.out"):
        edit(tmp_path / name, "7", "8")
    assert "has changed" in run_direct(*RESUME, cwd=tmp_path, code=2).stderr


def test_a_history_without_its_record_gives_no_result_outside_the_bounds(stored):
    (stored / "p.run.json").unlink()
    edit(stored / "p.ini", "a = 0, 1", "a = 0, 0.6")
    with open(stored / "p.history.csv", "a") as file:
        file.write("31,9,7,0.1,-5,0,ok\n")
    result = run_json(*RESUME, "--maxf", 35, cwd=stored)
    assert result["x"][0] <= 0.6
    assert (result["evaluations"], len(calls(stored))) == (35, 34)


@pytest.mark.parametrize("length", [0, 200])
def test_a_cut_record_is_made_again_from_the_history(stored, length):
    record = stored / "p.run.json"
    record.write_bytes(record.read_bytes()[:length])
    assert "--resume" in run_direct("report", record.name, cwd=stored, code=2).stderr
    assert "p.run.json is damaged" in run_direct(*RESUME, "--maxf", 35, cwd=stored).stderr
    assert len(set(calls(stored))) == len(calls(stored)) == json.loads(record.read_text())["result"]["evaluations"]


def test_an_emptied_history_is_named_and_the_old_best_point_is_kept(stored):
    record = (stored / "p.run.json").read_bytes()
    (stored / "p.history.csv").write_bytes(b"")
    assert "has 0 of the 30 evaluations" in run_direct(*RESUME, cwd=stored).stderr
    assert (stored / "p.1.run.json").read_bytes() == record


def test_a_whole_last_row_with_no_line_end_is_kept(stored):
    path = stored / "p.history.csv"
    before = history(path)
    path.write_bytes(path.read_bytes().rstrip())
    run_direct(*RESUME, "--maxf", 32, cwd=stored)
    assert (history(path)[:30], len(calls(stored))) == (before, 32)


def test_two_problems_of_one_name_do_not_share_a_history(tmp_path):
    for folder in "ab":
        problem_with(tmp_path / folder, "")
    run_direct("ask", "a/p.ini", cwd=tmp_path)
    for command in ("ask", "tell"):
        errors = run_direct(command, "b/p.ini", cwd=tmp_path, code=2, input="evaluation,f\n1,2\n").stderr
        assert "its own --out" in errors


def test_told_values_move_aside_for_a_run_of_a_formula(tmp_path):
    problem_with(tmp_path, "")
    run_direct("ask", "p.ini", cwd=tmp_path)
    run_direct("tell", "p.ini", cwd=tmp_path, input="evaluation,f\n1,2.5\n")
    problem_with(tmp_path, "formula = x1")
    run_direct("run", "p.ini", "--maxf", 5, cwd=tmp_path)
    assert [row["f"] for row in history(tmp_path / "p.1.history.csv")] == ["2.5"]


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_file_system_without_locks_gets_a_note(tmp_path, monkeypatch, code):
    def refuse(*arguments):
        raise OSError(code, "no locks")

    monkeypatch.setattr("fcntl.flock", refuse)
    notes, files = [], RunFiles(tmp_path, "p")
    with files.locked(notes.append), files.locked(notes.append):
        assert ["cannot be locked" in note for note in notes] == [True, True]
