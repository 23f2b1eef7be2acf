"""What keeps a program's stale, mixed or constant outputs from passing for results."""

import pytest
from support import history, problem_with, run_direct, run_json, write


def program(folder, body, rest="", keys=""):
    write(folder / "sim", f"#!/bin/sh\n{body}\n").chmod(0o755)
    return problem_with(folder, f"command = ./sim {{x1}} {{x2}}\n{keys}", rest)


@pytest.mark.parametrize(
    ("body", "f"),
    [
        ("true", None),
        ("echo crashed >> result.txt", None),
        ("echo mass = 1 > result.txt", 1),
        ("echo mass = 2 >> result.txt", 2),
        ("echo mass = 3 > new; mv new result.txt", 3),
    ],
)
@pytest.mark.parametrize(
    ("keys", "rest"), [("result = result.txt", ""), ("", '[outputs]\nm = after "mass" in result.txt')]
)
def test_a_value_must_have_been_written_during_the_evaluation(tmp_path, body, f, keys, rest):
    write(tmp_path / "case/result.txt", "mass = 1\n")
    program(tmp_path, body, rest, f"copy = case/*\n{keys}")
    checked = run_json("check", "p.ini", cwd=tmp_path, code=int(f is None))
    assert checked["f"] == f


@pytest.mark.parametrize("workers", [1, 2])
def test_a_run_stops_when_a_unit_changes_and_goes_on_once_that_is_mended(tmp_path, workers):
    body = 'case $1 in 0.8*) echo "delay = 1.007 ns";; *) echo "delay = 600 ps";; esac'
    program(tmp_path, body, '[outputs]\ndelay = after "delay ="')
    run = ("run", "p.ini", "--resume", "--method", "direct", "--workers", workers)
    run_direct(*run, "--maxf", 1, cwd=tmp_path)
    done = run_direct(*run, "--maxf", 50, "--json", cwd=tmp_path, code=1)
    assert "delay is 1.007 ns, but its earlier values are in ps" in done.stderr
    assert '"f": 600.0' in done.stdout
    assert len(history(tmp_path / "p.history.csv")) <= 5
    program(tmp_path, body.replace("1.007 ns", "1007 ps"), '[outputs]\ndelay = after "delay ="')
    assert run_json(*run, "--force", "--maxf", 9, cwd=tmp_path)["failed"] == 0


def test_a_word_after_a_value_is_not_always_a_unit(tmp_path):
    program(tmp_path, 'case $1 in 0.8*) echo "s = 260 FAIL";; 0.1*) echo "s = 0";; *) echo "s = 9 OK";; esac')
    assert run_json("run", "p.ini", "--maxf", 5, cwd=tmp_path)["failed"] == 0


def test_a_program_that_ignores_the_variables_is_named_at_once_and_has_not_converged(tmp_path):
    program(tmp_path, "echo 3.5")
    done = run_direct("run", "p.ini", "--maxf", 40, cwd=tmp_path)
    assert "all 5 points have given the same outputs" in done.stderr
    assert "All 40 points have given the same outputs" in done.stdout
    assert run_json("run", "p.ini", "--resume", cwd=tmp_path)["converged"] is None


def filled(folder, content, rest=""):
    (folder / "in.tmpl").write_bytes(content)
    problem_with(folder, "command = echo 1 {x1}\noutputs = f, g\ntemplate = in.tmpl -> in", rest, n=1)
    notes = run_direct("check", "p.ini", "--keep", cwd=folder).stderr
    return (folder / "p.check/in").read_bytes(), notes


def test_a_dollar_and_braces_belong_to_the_program(tmp_path):
    text, notes = filled(tmp_path, b"x1 equal {x1}; ${x1} {dollar}{x1} {open}x1}", '[data]\ndollar = "$"\nopen = "{"')
    assert (text, notes) == (b"x1 equal 0.5; ${x1} $0.5 {x1}", "")
    assert "${k} is left to the program" in filled(tmp_path, b"cost ${k}", "[data]\nk = 2")[1]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_a_template_is_filled_in_its_own_encoding(tmp_path, encoding, mark):
    text = mark + "R1 a b {} ; µF\r\n"
    assert filled(tmp_path, text.format("{x1}").encode(encoding))[0] == text.format(0.5).encode(encoding)
