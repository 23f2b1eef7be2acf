"""Starting from points that are evaluated already."""

import numpy as np
import pytest
from support import bowl, calls, history, plugin_problem, run_direct, run_json, write

from direct_cli import Search, minimize

PANEL = """
[variables]
a = 0, 1
b = 0, 4, step 0.5
c = 2
metal = steel, brass, choice
[objective]
formula = (a - 0.3)^2 + b + metal, a + c
outputs = mass, sag
[constraints]
stiff = sag <= 2.9
[direct]
maxf = 12
"""


def test_known_rows_cost_nothing_and_outlive_their_file(tmp_path):
    plugin_problem(tmp_path, "return bowl", "[direct]\nknown = lab.csv")
    write(tmp_path / "lab.csv", "x2,x1,f\n0.3,0.3,0\n0.5,0.5,0.08\n")
    result = run_json("run", "p.ini", "--maxf", 10, cwd=tmp_path)
    assert (result["x"], result["f"], result["evaluations"], len(calls(tmp_path))) == ([0.3, 0.3], 0, 10, 10)
    assert "[0.5, 0.5]" not in calls(tmp_path)
    (tmp_path / "lab.csv").unlink()
    result = run_json("run", "p.ini", "--maxf", 15, "--resume", cwd=tmp_path)
    assert (result["f"], result["known"], len(set(calls(tmp_path)))) == (0, 2, 15)


@pytest.mark.parametrize("method", ["direct", "direct-l", "dirmin"])
def test_a_published_method_keeps_its_points_and_pays_for_the_new_ones(tmp_path, method):
    plugin_problem(tmp_path, "return bowl", f"[direct]\nmethod = {method}")
    run_direct("run", "p.ini", "--maxf", 50, "--out", "whole", cwd=tmp_path)
    whole = calls(tmp_path)
    run_direct("run", "p.ini", "--maxf", 20, "--out", "first", cwd=tmp_path)
    run_direct("run", "p.ini", "--maxf", 30, "--known", "first/p.history.csv", cwd=tmp_path)
    assert list(dict.fromkeys(calls(tmp_path)[50:]))[:45] == list(dict.fromkeys(whole))[:45]
    assert not set(calls(tmp_path)[70:]) & set(whole[:20])


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_a_warm_run_that_is_extended_has_the_history_of_an_unbroken_one(tmp_path, method):
    plugin_problem(
        tmp_path, "return bowl + np.sin(9 * x[0])", f"[direct]\nmethod = {method}\nknown = old/p.history.csv"
    )
    run_direct("run", "p.ini", "--maxf", 15, "--set", "known=none", "--out", "old", cwd=tmp_path)
    for budget in (7, 16, 30):
        run_direct("run", "p.ini", "--maxf", budget, "--resume", cwd=tmp_path)
    run_direct("run", "p.ini", "--maxf", 30, "--out", "whole", cwd=tmp_path)
    assert history(tmp_path / "p.history.csv") == history(tmp_path / "whole/p.history.csv")


def test_the_runs_own_history_may_be_known_to_a_fresh_start(tmp_path):
    plugin_problem(tmp_path, "return bowl")
    run_direct("run", "p.ini", "--maxf", 10, cwd=tmp_path)
    assert run_json("run", "p.ini", "--maxf", 10, "--known", "p.history.csv", cwd=tmp_path)["known"] == 10
    assert len(set(calls(tmp_path))) == len(calls(tmp_path)) == 20


def test_rows_that_are_not_of_this_problem_are_counted_and_never_the_result(tmp_path):
    write(tmp_path / "p.ini", PANEL)
    rows = ["7,1,2,steel,-9,0", "0.5,0.7,2,steel,-8,0", "0.5,1,3,brass,-7,0", "0.4,1,2,brass,-6,", "0.1,1,2,brass,-5,3"]
    write(tmp_path / "lab.csv", "\n".join(["a,b,c,metal,mass,sag", *rows, "0.2,1.5,2,brass,-4,0"]))
    done = run_direct("run", "p.ini", "--known", "lab.csv", cwd=tmp_path)
    for kind in ("outside the bounds", "off a step", "at another value of a fixed variable", "without some"):
        assert f"1 of the known rows is {kind}" in done.stderr
    result = run_json("run", "p.ini", "--resume", cwd=tmp_path)
    assert (result["x"], result["f"]) == ([0.2, 1.5, 2, "brass"], -4)


@pytest.mark.parametrize(
    "sheet",
    [
        "x1;x2;f\n0,25;0,75;-1250,5\n",
        "Bench 3, Monday\n\nX1 (mm)\tnote\tx2 [s]\tF\n0.25\tfine\t0.75\t-1250.5\n",
        'x1,x2,f\nmm,1/s,kg\n0.25,0.75,"-1,250.5"\n0.1,0.1,#DIV/0!\n0.2,0.2,n/a\n',
        "# x1 x2 f\n  2.5e-1   7.5D-1  \u22121250.5\n",
        "x1,x2,f\n2.500e-01,7.500e-01,-1250.5\n",
        "x1;x2;f\n2,500E-01;7,500E-01;-1250,5\n",
    ],
)
def test_a_sheet_as_people_save_it(tmp_path, sheet):
    plugin_problem(tmp_path, "return bowl")
    (tmp_path / "lab.csv").write_text(sheet, encoding="utf-8-sig")
    result = run_json("run", "p.ini", "--maxf", 1, "--known", "lab.csv", cwd=tmp_path)
    assert (result["x"], result["f"]) == ([0.25, 0.75], -1250.5)


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ("x1,f\n0.5,1\n", "line 1: the first row must name the columns, and 'x1,f' has no x2"),
        ("x1,x2\n0.5,1\n", "has no f"),
        ("x1,x2,f\n0.1,0.1,1\n0.5,wide,1\n", "line 3: x2: 'wide' is not a number"),
        ("x1,x2,f\n0.5,1\n", "line 2: this row has 2 values for 3 columns"),
        ("x1,x2,f\n0.5,0.5,7,25\n", "line 2: this row has 4 values for 3 columns"),
        ("x1,x2,f\n,0.5,1\n", "line 2: x1: a value is missing"),
        ("x1;x2;f\n0,5;0,5;1.500\n", "line 2: f: '1.500' may be 1.5 or 1500"),
    ],
)
def test_a_bad_sheet_is_refused_and_nothing_stored_changes(tmp_path, sheet, cause):
    plugin_problem(tmp_path, "return bowl")
    run_direct("run", "p.ini", "--maxf", 5, cwd=tmp_path)
    write(tmp_path / "lab.csv", sheet)
    before = {path: path.read_bytes() for path in tmp_path.glob("p.*")}
    for options in ([], ["--resume"]):
        errors = run_direct("run", "p.ini", "--known", "lab.csv", *options, cwd=tmp_path, code=2).stderr
        assert "lab.csv, line" in errors
        assert cause in errors
    assert {path: path.read_bytes() for path in tmp_path.glob("p.*")} == before


def test_a_name_that_is_too_long_for_a_file_is_bad_input(tmp_path):
    assert "it cannot be read" in run_direct("run", "branin", "--known", "a" * 300, cwd=tmp_path, code=2).stderr


def test_auto_steers_by_known_points_even_outside_the_bounds():
    points = np.random.default_rng(0).uniform(-0.5, 1.5, (60, 4))
    result = minimize(bowl, [(0, 1)] * 4, maxf=8, known=(points, bowl(points)))
    assert (result.nfev, result.known) == (8, 60)
    assert result.fun < 1e-4


def test_repeats_with_other_values_are_all_kept():
    search = Search([(0, 1)], known=([[0.4]] * 3, [1.0, 1.1, 1.1]))
    assert (search.result.known, search.result.fun, search.result.nfev) == (2, 1.0, 0)
    assert [0.4] not in search.ask().tolist()


@pytest.mark.parametrize(
    ("known", "cause"),
    [(([[0.5]], [1.0]), "point 1"), (([[0.5, 0.5]], [1.0, 2.0]), "expected 1 answers"), (3, "a pair")],
)
def test_bad_known_points_in_python(known, cause):
    with pytest.raises(ValueError, match=cause):
        Search([(0, 1)] * 2, known=known)
