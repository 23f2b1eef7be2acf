"""Awkward problem and settings files."""

import codecs
import shlex

import pytest
from support import BOWL, problem_with, run_direct, run_json, write

from direct_cli.config.load import load_case, select
from direct_cli.config.syntax.document import Entry
from direct_cli.errors import InputError, Place
from direct_cli.problem.description import describe

CLEAN = """name = Café
n = 3
lower = -1, 0, 0
upper = 1

[objective]
formula = sum((x - 0.3)^2)

[direct]
method = direct-l
maxf = 100000
eps = 1e-4
"""


def load(path, **overrides):
    return load_case(select(str(path)), [Entry(key, value, Place("--set")) for key, value in overrides.items()])


def meaning(folder, content):
    (folder / "p.ini").write_bytes(content if isinstance(content, bytes) else content.encode())
    case = load(folder / "p.ini")
    values = case.problem.objective.evaluate(case.problem.variables.space().lower[None], [1])[0].tolist()
    return {**describe(case.problem), "objective": values}, case.settings


def faults(folder, text):
    with pytest.raises(InputError) as error:
        load(write(folder / "p.ini", text))
    return [(fault.place.line, fault.cause) for fault in error.value.faults]


SAME = {
    "mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "a stray byte": b"# \xe9\n" + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(" ", "\t"),
    "non-breaking spaces": CLEAN.replace(" ", "\u00a0"),
    "typographic minus": CLEAN.replace("-1", "\u22121").replace("- ", "\u2212 ").replace("e-4", "e\u22124"),
    "case": CLEAN.replace("maxf", "MaxF").replace("[objective", "[Objective").replace("direct-l", "DIRECT-L"),
    "colons": CLEAN.replace(" =", ":"),
    "exponents": CLEAN.replace("100000", "1e5").replace("1e-4", "1.D-4"),
    "comments": CLEAN.replace("maxf = 100000", "; maxf = 5\nmaxf = 100000 ; note # more"),
    "spaced list": CLEAN.replace("-1, 0, 0", "-1 0 0"),
    "bracketed list": CLEAN.replace("-1, 0, 0", "[-1, 0, 0]"),
    "last comma": CLEAN.replace("-1, 0, 0", "-1, 0, 0,"),
    "algmethod": CLEAN.replace("method = direct-l", "algmethod = 1"),
}


@pytest.mark.parametrize("kind", SAME)
def test_the_same_file_saved_otherwise(tmp_path, kind):
    assert meaning(tmp_path, SAME[kind]) == meaning(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("eps = 1e-4", "eps = 0,001", 12, "decimal comma"),
        ("upper = 1", "upper = 2,5", 4, "decimal comma"),
        ("maxf =", "maxff =", 11, "Did you mean maxf"),
        ("eps = 1e-4", "MAXF = 3", 12, "twice"),
        ("upper = 1", "upper = 1\nmaxf = 3", 5, "under [direct]"),
        ("eps = 1e-4", "fglobal = 3", 12, "at the top"),
        ("[direct]", "[dirct]", 9, "Did you mean [direct]"),
        ("upper = 1", "upper = -0.5", 3, "x2: the lower bound 0 is above"),
        ("upper = 1", "upper = inf", 4, "x1"),
        ("upper = 1", "", 2, "upper bound of x1"),
        ("-1, 0, 0", "0, 0", 3, "2 values"),
        ("n = 3", "n = 10001", 2, "10,000"),
        ("formula = sum((x - 0.3)^2)", "builtin = shekel5", 7, "4 variables"),
        ("formula = sum((x - 0.3)^2)", "builtin = shekel", 7, "Did you mean shekel"),
        ("sum((x - 0.3)^2)", "(" * 101 + "x1" + ")" * 101, 7, "100"),
        ("sum((x - 0.3)^2)", '__import__("os")', 7, "__import__"),
        ("sum((x - 0.3)^2)", "x.real", 7, ".real"),
        ("sum((x - 0.3)^2)", "lambda: 0", 7, "lambda"),
        ("sum((x - 0.3)^2)", "x", 7, "vector"),
        ("[direct]", "[constraints]\nc = x1 < 2\n[direct]", 10, "<="),
        ("method = direct-l", "method = dirmin\n[constraints]\nc = x1 <= 2", 10, "Use auto"),
    ],
)
def test_a_fault_names_its_line_and_cause(tmp_path, old, new, line, cause):
    found = faults(tmp_path, CLEAN.replace(old, new))
    assert any(place == line and cause in text for place, text in found), found


@pytest.mark.parametrize(
    ("value", "cause"),
    [("0,5, 2,5", "decimal comma"), ("0, 1, log", "above 0"), ("2, 1", "above"), ("0.5, 3, integer", "whole")],
)
def test_a_fault_in_a_variable_names_it(tmp_path, value, cause):
    [(line, text)] = faults(tmp_path, f"[variables]\nwidth = {value}\n[objective]\nformula = width")
    assert line == 2
    assert "width" in text
    assert cause in text


def test_every_fault_at_once_and_before_any_output(tmp_path):
    write(tmp_path / "p.ini", CLEAN.replace("maxf", "maxff").replace("1e-4", "small").replace("sum", "summ"))
    errors = run_direct("run", "p.ini", cwd=tmp_path, code=2).stderr.splitlines()
    assert [error.split(": ")[1] for error in errors] == [f"p.ini, line {line}" for line in (7, 11, 12)]
    assert [path.name for path in tmp_path.iterdir()] == ["p.ini"]


def test_a_missing_file_a_folder_and_a_huge_file(tmp_path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "huge.ini").write_text(BOWL + "#" * (11 << 20))
    assert "Did you mean shekel" in run_direct("run", "shekl5", cwd=tmp_path, code=2).stderr
    assert "folder" in run_direct("run", "folder", cwd=tmp_path, code=2).stderr
    assert "10 MB" in run_direct("run", "huge.ini", cwd=tmp_path, code=2).stderr
    assert "none.ini" in run_direct("run", "branin", "--settings", "none.ini", cwd=tmp_path, code=2).stderr


def test_a_guess_at_the_encoding_is_announced(tmp_path):
    (tmp_path / "p.ini").write_bytes(("#\nname = Балка\n" + BOWL).encode("cp1251"))
    assert "line 2: this is not UTF-8" in load(tmp_path / "p.ini").notes[0]


def test_a_tower_of_powers_is_a_failed_point(tmp_path):
    problem_with(tmp_path, "formula = x1 + 9^9^9^9")
    assert run_json("run", "p.ini", "--maxf", 9, cwd=tmp_path, code=1)["failed"] == 9


def test_a_command_is_kept_whole(tmp_path):
    line = '"my sim" --tag "run#3" --at 1,2 --fmt %(x)s'
    write(tmp_path / "my sim", "#!/bin/sh").chmod(0o755)
    arguments = load(problem_with(tmp_path, f"command = {line}")).problem.objective.program_inputs.steps[0].arguments
    assert arguments == [str(tmp_path / "my sim"), *shlex.split(line)[1:]]


def test_data_arrives_as_what_it_looks_like(tmp_path):
    path = problem_with(tmp_path, "formula = x1", '[data]\nA = 3\na = 2.5\nc = 1, 2.0\nd = steel\ne = "7"')
    assert repr(load(path).problem.data) == "{'A': 3, 'a': 2.5, 'c': [1, 2.0], 'd': 'steel', 'e': '7'}"
    assert load(path, **{"data.a": "9"}).problem.data["a"] == 9


def test_where_settings_come_from(tmp_path, monkeypatch):
    write(tmp_path / "ini/DIRECT.ini", "maxf = 11\nmaxT = 12\nseed = 13")
    write(tmp_path / "elsewhere/DIRECT.ini", "maxf = 99")
    path = write(tmp_path / "problems/p.ini", BOWL + "[direct]\nmaxT = 22\nseed = 23")
    monkeypatch.chdir(tmp_path / "elsewhere")
    settings = load(path, seed="33").settings
    assert (settings.maxf, settings.maxT, settings.seed, settings.method) == (11, 22, 33, "auto")
    write(tmp_path / "problems/DIRECT.ini", "maxf = 44")
    assert load(path).settings.maxf == 44


def write_old_package(folder, number=5):
    write(folder / "ini/main.ini", f"DIRECT.ini    settings\n{number}   number\n0")
    write(folder / "ini/DIRECT.ini", "1.D-4  eps\n20000\n6000\n1  algmethod\n1.D-2\n-1.D0\n-1.D0")
    write(folder / "ini/problems.ini", "6\na.ini\nb.ini\nc.ini\nd.ini\ne.ini\nwells.ini")
    write(
        folder / "problem/wells.ini", "Wells: five = many\n4  n\n-10.1531996790582D0\n" + "0.D0\n" * 4 + "10.D0\n" * 4
    )


def test_the_files_of_direct_2(tmp_path):
    write_old_package(tmp_path)
    result = run_json("run", cwd=tmp_path)
    assert (result["problem"], result["method"], result["evaluations"]) == ("Wells: five = many", "direct-l", 147)
    assert run_json("run", "--maxf", 10, cwd=tmp_path)["evaluations"] > 10  # their budget is soft


@pytest.mark.parametrize(("title", "is_noted"), [("My own wing", True), ("Constant function", False)])
def test_a_built_in_that_runs_under_another_title_is_named(tmp_path, title, is_noted):
    write(tmp_path / "ini/problems.ini", "1\nwing.ini")
    notes = load(write(tmp_path / "problem/wing.ini", f"{title}\n2\n0\n0\n0\n1\n1")).notes
    assert any("the built-in `constant` runs" in note for note in notes) == is_noted


def test_faults_in_the_files_of_direct_2(tmp_path):
    write_old_package(tmp_path, number=6)
    assert "main.ini, line 2" in run_direct("run", cwd=tmp_path, code=2).stderr
    write(tmp_path / "mine.ini", "Mine\n1\n0\n0\n1")
    assert "names no function" in run_direct("run", "mine.ini", cwd=tmp_path, code=2).stderr
    write(tmp_path / "branin.ini", "Branin\n2\n0\n0\n0\n1")
    assert "line 7: the upper bound of x2 is missing" in run_direct("run", "branin.ini", cwd=tmp_path, code=2).stderr
