"""Going on with a run that has named choices, a goal and a program's folders, as its summary suggests."""

import os
import shlex

import pytest
from support import history, run_direct, run_json, write

from direct_cli import Search, minimize

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the program is echo")
PROBLEM = """
[variables]
metal = steel, "cast iron", zinc, choice
a = 1, 2, 3, choice
[data]
young = 6, 4, 2
density = 8, 7, 1
least = 0
[derived]
stiffness = young[metal] * a
[objective]
command = echo {a} {stiffness}
outputs = volume, k
goal = density[metal] * volume
[constraints]
stiff = k >= least
"""
RESUME = ("run", "p.ini", "--resume")


@pytest.fixture
def stored(tmp_path):
    """All nine points. The best is zinc with a = 1."""
    write(tmp_path / "p.ini", PROBLEM)
    assert run_json("run", "p.ini", cwd=tmp_path)["x"] == ["zinc", 1]
    return tmp_path


def suggested(summary):
    return shlex.split(summary.splitlines()[-1])[1:]


def test_choices_cannot_swap_places_when_the_objective_gets_values_by_their_position(stored):
    swapped = ("--set", 'variables.metal=zinc,"cast iron",steel,choice')
    assert "its choice 'steel' has moved" in run_direct(*RESUME, *swapped, cwd=stored, code=2).stderr
    # Here only the goal uses the position, and the goal is worked out afresh.
    write(stored / "p.ini", PROBLEM.replace("young[metal]", "2"))
    run_direct("run", "p.ini", cwd=stored)
    assert run_json(*RESUME, *swapped, cwd=stored)["x"] == ["steel", 1]


def test_a_choice_that_is_fixed_at_one_name_keeps_its_position(stored):
    result = run_json(*RESUME, "--set", "variables.metal=cast iron", cwd=stored)
    assert (result["x"], result["f"], result["evaluations"]) == (["cast iron", 1], 7, 9)
    assert run_json(*RESUME, cwd=stored)["x"] == ["cast iron", 1]
    run_direct("report", "p.run.json", cwd=stored)
    fresh = run_json("run", "p.ini", "--set", "variables.metal=zinc", "--out", "new", cwd=stored)
    assert (fresh["x"], fresh["outputs"]["k"], fresh["evaluations"]) == (["zinc", 1], 2, 3)
    assert "Did you mean zinc" in run_direct(*RESUME, "--set", "variables.metal=zink", cwd=stored, code=2).stderr
    write(stored / "p.ini", PROBLEM.replace('steel, "cast iron", zinc, choice', "steel"))
    assert "write `steel, choice`" in run_direct("check", "p.ini", cwd=stored, code=2).stderr


def test_the_files_of_the_best_point_can_be_had_after_a_change(stored):
    run_direct(
        *RESUME, "--set", "data.least=4", "--set", "data.density=8,1,7", "--set", "variables.a=2,3,choice", cwd=stored
    )
    assert not (stored / "p.best").exists()
    run_direct(*suggested(run_direct(*RESUME, cwd=stored).stdout), cwd=stored)
    assert (stored / "p.check/stdout.log").read_text().split() == ["2", "8"]
    undone = ("--set", "data.least=0", "--set", "data.density=8,7,1", "--set", "variables.a=1,2,3,choice")
    assert run_json(*RESUME, *undone, cwd=stored)["folder"] == "p.best"
    assert (stored / "p.best/stdout.log").read_text().split() == ["1", "2"]


@pytest.mark.parametrize("variables", ["[variables]\nx1 = 0, {}", "n = 1\nlower = 0\nupper = {}"])
def test_a_bound_that_is_edited_later_wins_over_the_one_from_the_command_line(tmp_path, variables):
    problem = variables + "\n[objective]\nformula = -x1"
    write(tmp_path / "p.ini", problem.format(1))
    run_direct("run", "p.ini", "--maxf", 3, "--method", "direct", "--set", "variables.x1=0,6", cwd=tmp_path)
    assert run_json(*RESUME, cwd=tmp_path)["x"] == pytest.approx([5])
    write(tmp_path / "p.ini", problem.format(4))
    assert run_json(*RESUME, cwd=tmp_path)["x"] == pytest.approx([3])


def test_a_run_can_be_known_by_its_record(stored):
    result = run_json("run", "p.ini", "--known", "p.run.json", "--out", "new", cwd=stored)
    assert (result["x"], result["known"], result["evaluations"]) == (["zinc", 1], 9, 0)


def test_the_point_that_force_evaluates_again_keeps_its_folder(stored):
    assert run_json(*RESUME, "--set", "data.young=6,4,3", "--force", cwd=stored)["folder"] == "p.best"
    assert (stored / "p.best/stdout.log").read_text().split() == ["1", "3"]


def test_a_search_that_was_still_gaining_is_told_to_go_on(tmp_path):
    write(tmp_path / "p.ini", "n = 3\nlower = 0\nupper = 1\n[objective]\nformula = sum((x - 0.4)^2)")
    run_direct(*suggested(run_direct("run", "p.ini", "--maxf", 3, cwd=tmp_path).stdout), cwd=tmp_path)
    assert len(history(tmp_path / "p.history.csv")) == 3 + 10 * 3


def test_complaints_at_other_points_cast_no_doubt_on_the_best(tmp_path):
    write(tmp_path / "s.awk", 'BEGIN { if (a > 0.6) print "Convergence failed at station 7"; print "f =", a }')
    problem = (
        'n = 1\nlower = 0\nupper = 1\n{}\n[objective]\ncommand = awk -v a={{x1}} -f s.awk\n[outputs]\nv = after "f ="'
    )
    for sense, is_shown in (("", False), ("sense = maximize", True)):
        write(tmp_path / "p.ini", problem.format(sense))
        summary = run_direct("run", "p.ini", "--method", "direct", "--maxf", 9, "--set", "eps=1e3", cwd=tmp_path).stdout
        assert ("The best value was read from" in summary) == is_shown


def test_values_without_points_are_refused_while_two_asks_are_pending():
    search = Search([(0, 1)], maxf=9, asynchronous=True)
    first, second = search.ask(1), search.ask(1)
    with pytest.raises(ValueError, match="points="):
        search.tell([1.0])
    search.tell([1.0], points=first)
    search.tell([0.0])
    assert search.result.x == second[0]


def test_the_closest_point_has_its_derived_values():
    derived = {"twice": "2 * v", "undefined": "log(-v)"}
    result = minimize(lambda x: x[0], [(1, 2, "integer")], outputs=["v"], derived=derived, constraints=["twice <= 0"])
    assert result.closest["outputs"] == {"v": 1, "twice": 2, "undefined": None}
