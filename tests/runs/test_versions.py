"""A result is a value of today's objective, however that has changed."""

import json
import shutil

import pytest
from support import calls, history, plugin_problem, problem_with, run_direct, run_json, write

from direct_cli import minimize

RESUME = ("run", "p.ini", "--resume")
MESH = "[variables]\na = 0, 1\n[objective]\nformula = (a - 0.5)^2 + mesh\n[data]\nmesh = 0.2\n"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def script(path, body):
    write(path, f"#!/bin/sh\n{body}\n").chmod(0o755)


def refusal(folder, *arguments):
    before = {path: path.read_bytes() for path in folder.glob("p.*.*")}
    errors = run_direct(*(arguments or RESUME), cwd=folder, code=2).stderr
    assert {path: path.read_bytes() for path in folder.glob("p.*.*")} == before
    assert "--force" in errors
    assert "--same-objective" in errors
    return errors


def test_a_program_of_the_same_name_in_another_folder_is_another(tmp_path):
    script(tmp_path / "sim", "echo 1")
    script(tmp_path / "v2/sim", "echo 2")
    problem_with(tmp_path, "command = ./sim {x1} {x2}")
    run_direct("run", "p.ini", "--maxf", 3, cwd=tmp_path)
    edit(tmp_path / "p.ini", "./sim", f"{tmp_path}/v2/sim")
    assert "command has changed" in refusal(tmp_path)
    assert run_json(*RESUME, "--force", cwd=tmp_path)["f"] == 2


@pytest.mark.parametrize(
    ("objective", "rest"),
    [("command = cat {table}", "[data]\ntable = t.csv"), ("command = cat in\ntemplate = t.csv -> in", "")],
)
def test_a_file_counts_by_its_content_and_not_by_its_path(tmp_path, objective, rest):
    folder = tmp_path / "p"
    for path, value in (("p/t.csv", 1), ("same/t.csv", 1), ("new/t.csv", 2)):
        write(tmp_path / path, f"{value}\n")
    problem_with(folder, objective.replace("cat", "sh -c 'cat $0'"), rest)
    run_direct("run", "p.ini", "--maxf", 3, cwd=folder)
    edit(folder / "p.ini", "t.csv", "../same/t.csv")
    assert run_json(*RESUME, cwd=folder)["f"] == 1
    edit(folder / "p.ini", "same", "new")
    assert "new/t.csv" in refusal(folder)


@pytest.mark.parametrize("name", ["parts/a.txt", "parts/new.txt", "parts/mesh/b.txt", "parts/mesh/new.txt"])
def test_a_copy_that_is_added_edited_or_removed_is_a_change(tmp_path, name):
    for each in ("parts/a.txt", "parts/c.txt", "parts/mesh/b.txt"):
        write(tmp_path / each, "1")
    problem_with(tmp_path, "command = echo {x1}\ncopy = parts/*")
    run_direct("run", "p.ini", "--maxf", 2, cwd=tmp_path)
    write(tmp_path / name, "2")
    assert name in refusal(tmp_path)
    (tmp_path / name).unlink()
    run_direct(*RESUME, cwd=tmp_path, code=0 if "new" in name else 2)


@pytest.mark.parametrize(
    ("objective", "main", "text", "used"),
    [
        ("command = {python} sim.py", "sim.py", "import physics", "physics.py"),
        ("command = {python} bin/sim.py", "bin/sim.py", "from lib import physics", "bin/lib/physics.py"),
        ("command = {python} sim.py", "sim.py", "import sys\nsys.path.append('src')\nimport flow", "src/flow.py"),
        ("command = {python} -m model", "model/__main__.py", "from . import physics", "model/physics.py"),
        ("command = sh sim.sh", "sim.sh", '. "$(dirname $0)/lib/mesh.sh"', "lib/mesh.sh"),
        ("command = sh run\ntemplate = run.tmpl -> run", "run.tmpl", "sh {problem_dir}/post.sh", "post.sh"),
        ("command = cat deck\ntemplate = d.tmpl -> deck", "d.tmpl", ".include FOLDER/parts.lib", "parts.lib"),
        ("command = sh sim.sh", "sim.sh", 'here=$(dirname $0); . "$here/setup.env"', "setup.env"),
        ("command = sh sim.sh", "sim.sh", "cd $(dirname $0)/lib; python3 post.py", "lib/post.py"),
        ("plugin = sim.py:f", "sim.py", "import importlib\nf = lambda x: importlib.import_module('dyn').v", "dyn.py"),
        ("plugin = sim.py:f", "sim.py", "def f(x):\n    import physics", "physics.py"),
        ("plugin = sim.py:f", "sim.py", "import os\ndef f(x):\n    os.system('sh ./mesh.sh')", "mesh.sh"),
    ],
)
def test_the_code_that_an_objective_uses_is_watched(tmp_path, objective, main, text, used):
    write(tmp_path / main, text.replace("FOLDER", str(tmp_path)))
    write(tmp_path / used, "v = 1\n")
    write(tmp_path / "plot.py", "# The objective does not use this.\n")
    problem_with(tmp_path, objective)
    assert sorted(run_json("check", "p.ini", cwd=tmp_path, code=(0, 1))["watched"]) == sorted([main, used])
    run_direct("ask", "p.ini", cwd=tmp_path)
    write(tmp_path / used, "# Edited.\n")
    assert used in refusal(tmp_path, "ask", "p.ini")


def test_the_files_that_a_choice_picks_are_watched(tmp_path):
    for name in ("tin", "lead"):
        write(tmp_path / f"parts/{name}.mod", "1")
    write(
        tmp_path / "p.ini", "[variables]\nm = tin, lead, choice\n[objective]\ncommand = cat {problem_dir}/parts/{m}.mod"
    )
    assert run_json("check", "p.ini", cwd=tmp_path)["watched"] == ["parts/lead.mod", "parts/tin.mod"]


def test_a_file_that_the_objective_writes_is_no_change(tmp_path):
    script(tmp_path / "sim", 'echo x >> "$1"; echo x >> "$2"; echo $3')
    write(tmp_path / "old.txt", "x\n")
    problem_with(tmp_path, "command = ./sim old.txt {problem_dir}/new.txt {x1}")
    for budget in (2, 4, 6):
        assert run_json(*RESUME, "--maxf", budget, cwd=tmp_path)["evaluations"] == budget


def test_a_file_that_is_only_mentioned_is_doubted_until_the_user_decides(tmp_path):
    write(tmp_path / "table.txt", "1")
    plugin_problem(tmp_path, "return bowl + float(LOG.with_name('table.txt').read_text())")
    run_direct("run", "p.ini", "--maxf", 3, cwd=tmp_path)
    write(tmp_path / "table.txt", "7")
    for _ in range(2):
        done = run_direct(*RESUME, cwd=tmp_path)
        assert ("table.txt has changed" in done.stdout, "add --force" in done.stderr) == (True, True)
    assert run_json(*RESUME, "--force", cwd=tmp_path)["f"] > 7
    assert "table.txt" not in run_direct(*RESUME, cwd=tmp_path).stdout


def test_an_empty_input_that_is_filled_is_a_change_and_litter_is_none(tmp_path):
    for name in ("over.inc", "parts/a.txt"):
        write(tmp_path / name, "")
    problem_with(tmp_path, "command = sh -c 'cat $0; echo $1' {problem_dir}/over.inc {x1}\ncopy = parts")
    run_direct("run", "p.ini", "--maxf", 2, cwd=tmp_path)
    for name in ("parts/.a.txt.swp", "parts/a.txt~", "parts/.git/HEAD"):
        write(tmp_path / name, "1")
    run_direct(*RESUME, cwd=tmp_path)
    write(tmp_path / "over.inc", "1")
    assert "over.inc is no longer empty" in refusal(tmp_path)


def test_a_check_beyond_the_budget_keeps_the_best_folder(tmp_path):
    script(tmp_path / "sim", "echo $1")
    problem_with(tmp_path, "command = ./sim {x1} {x2}")
    run_direct("run", "p.ini", "--maxf", 4, cwd=tmp_path)
    script(tmp_path / "sim", "echo $1  # A remark.")
    assert run_json(*RESUME, "--force", cwd=tmp_path)["folder"] == "p.best"


def test_failures_are_not_dropped_where_the_budget_cannot_repeat_them(tmp_path):
    plugin_problem(tmp_path, "return None if call % 2 else bowl", "[direct]\nmaxf = 2")
    run_direct("run", "p.ini", "--maxf", 8, cwd=tmp_path)
    assert "needs --maxf 8" in run_direct(*RESUME, "--retry-failed", cwd=tmp_path).stderr
    assert len(history(tmp_path / "p.history.csv")) == 8


def test_an_edit_during_a_run_is_told_and_never_forgotten(tmp_path):
    script(tmp_path / "sim", f"[ $DIRECT_EVALUATION = 3 ] && echo 5 > {tmp_path}/t.txt; cat $1")
    write(tmp_path / "t.txt", "1\n")
    problem_with(tmp_path, "command = ./sim t.txt")
    assert "t.txt changed during the run" in run_direct("run", "p.ini", "--maxf", 4, cwd=tmp_path).stdout
    write(tmp_path / "t.txt", "1\n")
    assert "t.txt has changed" in refusal(tmp_path)


def test_a_known_row_is_of_the_objective_that_it_was_given_to(tmp_path):
    write(tmp_path / "p.ini", MESH + "[direct]\nknown = lab.csv\nmaxf = 3")
    write(tmp_path / "lab.csv", "a,f\n0.25,0\n")
    assert "did not evaluate the best point" in run_direct("run", "p.ini", cwd=tmp_path).stdout
    edit(tmp_path / "p.ini", "0.2", "5")
    result = run_json(*RESUME, "--force", "--maxf", 30, cwd=tmp_path)
    assert (result["f"], result["noise"]) == (5, None)
    assert "did not evaluate" not in run_direct(*RESUME, cwd=tmp_path).stdout


@pytest.mark.parametrize("method", ["auto", "direct"])
@pytest.mark.parametrize("formula", ["(n-7)^2", "min((n-2)^2 + 1, (n-7)^2)"])
def test_outdated_rows_block_no_point(tmp_path, method, formula):
    write(tmp_path / "p.ini", "[variables]\nn = 1, 9, integer\n[objective]\nformula = (n-2)^2 + 1")
    run_direct("run", "p.ini", "--method", method, cwd=tmp_path)
    edit(tmp_path / "p.ini", "(n-2)^2 + 1", formula)
    result = run_json(*RESUME, "--force", cwd=tmp_path)
    assert (result["x"], result["f"], result["evaluations"]) == ([7], 0, 18)


def test_rows_that_could_not_be_checked_do_not_come_back(tmp_path):
    write(tmp_path / "p.ini", "[variables]\na = 0, 1\nk = 3\n[objective]\nformula = k + (a - 0.5)^2")
    run_direct("run", "p.ini", "--maxf", 5, cwd=tmp_path)
    write(tmp_path / "p.ini", "[variables]\na = 0, 1\nk = 4\n[objective]\nformula = 100 * k + (a - 0.5)^2")
    run_direct(*RESUME, "--force", "--maxf", 10, cwd=tmp_path)
    edit(tmp_path / "p.ini", "k = 4", "k = 3, 4")
    assert run_json(*RESUME, "--maxf", 60, cwd=tmp_path)["f"] == pytest.approx(300)


@pytest.mark.parametrize(("objective", "told", "f"), [("formula", 0.2, 0.1), ("formula", 9, 9), ("", 9, 9)])
def test_ask_asks_for_the_best_point_again(tmp_path, objective, told, f):
    write(tmp_path / "p.ini", MESH if objective else "[variables]\na = 0, 1\n[data]\nmesh = 0.2")
    run_direct("ask", "p.ini", "--method", "direct", cwd=tmp_path)
    run_direct("tell", "p.ini", cwd=tmp_path, input="evaluation,f\n1,0.2\n2,0.3\n")
    edit(tmp_path / "p.ini", "0.2", "9")
    assert "mesh has changed" in refusal(tmp_path, "ask", "p.ini")
    assert run_direct("ask", "p.ini", "--force", cwd=tmp_path).stdout.split() == ["evaluation,a", "4,0.5"]
    assert run_json("tell", "p.ini", cwd=tmp_path, input=f"evaluation,f\n4,{told}\n")["f"] == told
    # Nothing shows which objective gave the value of a point that was asked for before the change.
    assert run_json("tell", "p.ini", cwd=tmp_path, input=f"evaluation,f\n3,{f - 1}\n")["f"] == told
    assert [row["status"] == "ok" for row in history(tmp_path / "p.history.csv")] == [told < 1, told < 1, False, True]


def test_ask_runs_none_of_the_objectives_code(tmp_path):
    write(tmp_path / "model.py", "raise SystemExit(3)")
    for objective in ("plugin = model.py:f", "command = no-such-program", "library = gone.so:f"):
        problem_with(tmp_path, objective)
        assert run_direct("ask", "p.ini", "--force", cwd=tmp_path).stdout.startswith("evaluation,x1,x2\n")


def test_choices_that_change_places_in_two_steps(tmp_path):
    write(tmp_path / "p.ini", "[variables]\nm = iron, tin, choice\n[objective]\nformula = 9 - m")
    run_direct("run", "p.ini", cwd=tmp_path)
    edit(tmp_path / "p.ini", "iron, tin", "iron, lead")
    run_direct(*RESUME, cwd=tmp_path)
    edit(tmp_path / "p.ini", "iron, lead", "iron, lead, tin")
    assert "'tin' has moved" in refusal(tmp_path)


@pytest.mark.parametrize("method", ["auto", "direct"])
@pytest.mark.parametrize(("shift", "holds"), [(0, True), (0.05, False)])
def test_force_allows_for_noise(tmp_path, method, shift, holds):
    plugin_problem(tmp_path, "return bowl + 1e-6 * np.random.default_rng(call).normal()")
    run_direct("run", "p.ini", "--maxf", 100, "--method", method, cwd=tmp_path)
    edit(tmp_path / "model.py", "return bowl", f"return {shift} + bowl")
    run_direct(*RESUME, "--force", cwd=tmp_path)
    assert sum(row["status"] == "outdated" for row in history(tmp_path / "p.history.csv")) == (0 if holds else 100)
    assert len(calls(tmp_path)) <= (105 if holds else 101)


@pytest.mark.parametrize(("old", "new", "holds"), [(1.2345, 1.2346, True), (1.2345, 1.2348, False), (125, 126, False)])
def test_force_allows_for_the_last_printed_digit(tmp_path, old, new, holds):
    plugin_problem(tmp_path, f"return round({old} + 77 * abs(x - 0.5).sum() * (1 + x[0]), {4 * (old < 9)})")
    run_direct("run", "p.ini", "--maxf", 20, "--method", "direct", cwd=tmp_path)
    edit(tmp_path / "model.py", str(old), str(new))
    assert ("has not moved" in run_direct(*RESUME, "--force", cwd=tmp_path).stderr) == holds


def test_a_change_that_the_best_point_hid_is_found_when_another_row_would_win(tmp_path):
    plugin_problem(tmp_path, "return bowl + 0 * (x[0] > 0.6)")
    run_direct("run", "p.ini", "--maxf", 15, cwd=tmp_path)
    edit(tmp_path / "model.py", "0 * (", "10 * (")
    assert "has not moved" in run_direct(*RESUME, "--force", cwd=tmp_path).stderr
    assert run_json(*RESUME, "--set", "variables.x1=0.7,1", cwd=tmp_path)["f"] > 10


def test_a_coarse_mesh_a_fine_one_and_back(tmp_path):
    plugin_problem(tmp_path, "return bowl - 0.2")
    coarse = run_json("run", "p.ini", "--maxf", 20, cwd=tmp_path)
    edit(tmp_path / "model.py", "- 0.2", "- 0.01")
    assert run_json(*RESUME, "--force", "--maxf", 30, cwd=tmp_path)["f"] == pytest.approx(-0.01)
    edit(tmp_path / "model.py", "import os", "# A remark.\nimport os")
    assert run_json(*RESUME, "--same-objective", cwd=tmp_path)["f"] == pytest.approx(-0.01)
    plugin_problem(tmp_path, "return bowl - 0.2")
    assert run_json(*RESUME, cwd=tmp_path)["f"] == coarse["f"]
    statuses = [(row["objective version"], row["status"]) for row in history(tmp_path / "p.history.csv")]
    assert (statuses, len(calls(tmp_path))) == ([("1", "ok")] * 20 + [("2", "outdated")] * 10, 30)


def test_same_objective_undoes_outdated(tmp_path):
    write(tmp_path / "p.ini", MESH)
    run_direct("run", "p.ini", "--maxf", 5, cwd=tmp_path)
    assert run_json(*RESUME, "--force", "--set", "data.mesh=3", cwd=tmp_path)["f"] == 3
    assert run_json(*RESUME, "--same-objective", cwd=tmp_path)["f"] == 0.2
    assert {row["status"] for row in history(tmp_path / "p.history.csv")} == {"ok"}
    assert run_json(*RESUME, "--force", cwd=tmp_path)["f"] == 3
    assert "goes with" in run_direct("run", "p.ini", "--same-objective", cwd=tmp_path, code=2).stderr


@pytest.mark.parametrize("name", ["p.run.json", "p.history.csv"])
def test_the_rows_of_another_run_are_judged_by_its_record(tmp_path, name):
    write(tmp_path / "p.ini", MESH.replace("0.5", "0.3"))
    coarse = run_json("run", "p.ini", "--maxf", 20, "--out", "coarse", cwd=tmp_path)
    fine = ("run", "p.ini", "--known", f"coarse/{name}", "--set", "data.mesh=1", "--maxf", 1)
    assert "mesh has changed" in run_direct(*fine, cwd=tmp_path).stderr
    result = run_json(*RESUME, cwd=tmp_path)
    assert (result["x"], result["f"]) == (coarse["x"], pytest.approx(1))
    assert run_json(*RESUME, "--set", "data.mesh=0.2", cwd=tmp_path)["f"] == coarse["f"]
    assert run_json(*fine, "--same-objective", cwd=tmp_path)["f"] == coarse["f"]
    run_direct(*fine, cwd=tmp_path)
    assert run_json(*RESUME, "--known", f"coarse/{name}", "--same-objective", cwd=tmp_path)["f"] == coarse["f"]


def test_outdated_rows_stay_so_without_their_record(tmp_path):
    write(tmp_path / "p.ini", MESH)
    run_direct("run", "p.ini", "--maxf", 5, cwd=tmp_path)
    run_direct(*RESUME, "--force", "--set", "data.mesh=3", "--maxf", 8, cwd=tmp_path)
    shutil.copy(tmp_path / "p.history.csv", tmp_path / "copy.csv")
    for name in ("copy.csv", "p.run.json"):
        assert minimize(lambda x: 9.0, {"a": (0, 1)}, maxf=1, known=tmp_path / name).fun == 3
    (tmp_path / "p.run.json").unlink()
    assert run_json(*RESUME, "--set", "data.mesh=3", "--maxf", 8, cwd=tmp_path)["f"] == 3


def test_a_variable_may_be_called_version(tmp_path):
    write(
        tmp_path / "p.ini", "[variables]\nversion = 0, 1\nobjective = 0, 1\n[objective]\nformula = version + objective"
    )
    run_direct("run", "p.ini", "--maxf", 3, cwd=tmp_path)
    edit(tmp_path / "p.ini", "version +", "5 + version +")
    run_direct(*RESUME, "--force", "--maxf", 5, cwd=tmp_path)
    result = run_json(*RESUME, "--maxf", 7, cwd=tmp_path)
    assert result["f"] == 5 + result["x"][0] + result["x"][1]


@pytest.mark.parametrize("damage", [{"today": 9}, {"all": []}, {"checked": [[1, 7]]}, {"check": {"version": 1}}])
def test_damaged_versions_are_a_damaged_record(tmp_path, damage):
    write(tmp_path / "p.ini", MESH)
    run_direct("run", "p.ini", "--maxf", 3, cwd=tmp_path)
    record = json.loads((tmp_path / "p.run.json").read_bytes())
    write(tmp_path / "p.run.json", json.dumps(record | {"versions": record["versions"] | damage}))
    assert "is damaged" in run_direct(*RESUME, "--maxf", 4, cwd=tmp_path).stderr
