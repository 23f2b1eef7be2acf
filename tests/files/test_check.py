"""`direct check` on goals, named choices and programs."""

import os

import pytest
from support import problem_with, run_direct, run_json, write

from direct_cli.config.points.given import read_point
from direct_cli.errors import InputError
from direct_cli.problem.variables.collection import Variable, Variables

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the stand-in simulator is `cat`")
PROBLEM = """
    [variables]
    a = 0, 3
    metal = steel, cast iron, choice
    [data]
    density = 2, 5
    [derived]
    double = 2 * v
    [objective]
    command = cat deck
    template = deck.tmpl -> deck
    goal = density[metal] * sqrt(mass - 1) + sum(v)
    [outputs]
    mass = after "mass"
    v[2] = after "volts"
"""
VARIABLES = Variables([Variable("a", 0, 3, formats=(".2f",)), Variable.named("metal", ["steel", "cast iron", "a=b"])])


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "p.ini", PROBLEM)
    write(tmp_path / "deck.tmpl", "{metal} {mas}\nmass = {a:.2f}\nvolts 10 20\n")
    return tmp_path


def test_the_goal_the_vectors_and_the_derived_values_at_the_point_that_the_program_saw(folder):
    result = run_json("check", "p.ini", "--at", "2.0004,cast iron", cwd=folder)
    assert (result["x"], result["f"], result["folder"]) == ([2, "cast iron"], 35, None)
    assert (result["outputs"], result["derived"]) == ({"mass": 2, "v": [10, 20]}, {"double": [20, 40]})


def test_a_goal_that_is_not_finite_fails_and_its_outputs_are_still_shown(folder):
    done = run_direct("check", "p.ini", "--at", "a=0.5", cwd=folder, code=1)
    assert "its goal is not finite" in done.stdout
    assert "from stdout, line 2: mass = 0.50" in done.stdout
    assert "deck.tmpl, line 1: {mas} names nothing" in done.stderr


def test_keep_replaces_the_folder_of_an_earlier_check_and_no_other(folder):
    write(folder / "p.check/notes.txt", "mine")
    assert "not from an earlier check" in run_direct("check", "p.ini", "--keep", cwd=folder, code=2).stderr
    assert (folder / "p.check/notes.txt").exists()
    for metal in ("cast iron", "steel"):
        result = run_json("check", "p.ini", "--keep", "--out", "o", "--at", f"metal={metal}", cwd=folder)
        assert (folder / result["folder"] / "deck").read_text().startswith(metal)
    assert os.listdir(folder / "o") == ["p.check"]


@pytest.mark.parametrize(
    ("text", "point"),
    [("1, cast iron", [1, 2]), ("1.234 steel", [1.23, 1]), ("1,a=b", [1, 3]), ("metal = a=b", [2, 3]), ("a=0", [0, 1])],
)
def test_a_point(text, point):
    assert read_point(text, VARIABLES, lambda: [2.0, 1.0]).tolist() == point


@pytest.mark.parametrize(
    ("text", "cause"),
    [("1,stel", "Did you mean steel"), ("a=1,5", "NAME=VALUE"), ("a=4", "not a value"), ("a=1,a=2", "twice")],
)
def test_what_is_no_point(text, cause):
    with pytest.raises(InputError, match=cause):
        read_point(text, VARIABLES, lambda: [2.0, 1.0])


def test_a_vector_is_violated_by_its_worst_element(tmp_path):
    problem_with(tmp_path, "formula = x1, 2, 4, 3\noutputs = f, v[3]", "[constraints]\nlow = v <= 1")
    assert "violated by 3 at element 2" in run_direct("check", "p.ini", cwd=tmp_path).stdout
    assert run_json("check", "p.ini", cwd=tmp_path)["violations"] == {"low": 3}


def test_the_settings_at_their_defaults_are_shown_on_request(tmp_path):
    problem_with(tmp_path, "formula = x1")
    assert "sigmaper" not in run_direct("check", "p.ini", cwd=tmp_path).stdout
    assert "sigmaper" in run_direct("check", "p.ini", "--all-settings", cwd=tmp_path).stdout
