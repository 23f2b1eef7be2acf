"""Problem files that drive a program with no wrapper: commands, formats, [outputs], folders and drivers."""

import errno
import os
import shutil
import subprocess
import tempfile

import numpy as np
import pytest
from support import write

from direct_cli.config.load import load_case, select
from direct_cli.errors import InputError, ObjectiveError, RunError
from direct_cli.problem.fingerprint import fingerprint_of
from direct_cli.problem.objective_changes import objective_changes
from direct_cli.problem.objectives.base import set_worker
from direct_cli.problem.objectives.program.command_line import parse_line

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the stand-in simulators are shell scripts")
needs_fortran = pytest.mark.skipif(not shutil.which("gfortran"), reason="gfortran is not installed")


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def script(name, body, first="#!/bin/sh\n"):
    with open(name, "w") as file:
        file.write(f"{first}{body}\n")
    os.chmod(name, 0o755)


def case_of(objective, variables="a = 0, 1"):
    with open("p.ini", "w") as file:
        file.write(f"[variables]\n{variables}\n[objective]\n{objective}\n")
    case = load_case(select("p.ini"))
    case.problem.objective.prepare(case.files.problem.with_name("work"), 0)
    return case


def answer(objective, variables="a = 0, 1", point=(0.25,)):
    """The outputs, or the reason for a failure."""
    evaluated = case_of(objective, variables).problem.objective.evaluate(np.array([point], float), np.array([1]))
    return evaluated.reasons.get(0) or evaluated.outputs[0].tolist()


def faults(objective, variables="a = 0, 1"):
    with pytest.raises(InputError) as error:
        case_of(objective, variables)
    return str(error.value)


def test_steps_and_redirections(tmp_path):
    write(tmp_path / "given", "7\n")
    script("noisy", "cat; echo 2 >&2")
    line = "echo {a} > first && ./noisy < given > 'both logs' 2>&1 && echo 3 >> first && paste -s first 'both logs'"
    assert answer(f"command = {line}\ngoal = sum(v)\n[outputs]\nv[4] = pattern '(\\S+)'") == [0.25, 3, 7, 2]


def test_a_step_that_fails_ends_the_chain_and_is_named(tmp_path):
    assert answer(f"command = false {{a}} && touch {tmp_path}/ran") == "false: exit status 1"
    assert not (tmp_path / "ran").exists()


def test_a_stale_file_beside_the_problem_never_stands_in_for_that_of_an_earlier_step(tmp_path):
    write(tmp_path / "mesh", "9\n")
    script("mesher", 'echo "$1" > mesh')
    assert answer("command = ./mesher {a} && cat mesh") == [0.25]
    assert answer("command = ./mesher {a} mesh && cat mesh") == [0.25]
    assert answer("command = true {a} && cat mesh") == [9]
    assert (tmp_path / "mesh").read_text() == "9\n"


def test_a_value_is_one_argument_whatever_it_holds(tmp_path):
    script("count", "echo $#")
    assert answer("command = ./count {m} '&&' \\> '2>&1'", "m = a && b > c, >, choice", [1]) == [4]
    assert answer("command = ./count {m} x", "m = a && b > c, >, choice", [2]) == [2]


def test_other_shell_signs_get_a_note():
    assert "script" in case_of("command = echo {a} | tail").notes[0]
    assert case_of("command = echo {a:>8.3f} '|'").notes == []


def test_backslashes_divide_folders_on_windows():
    [step], _ = parse_line(r'C:\sim\run.exe "C:\my decks\" {a} > out\log', windows=True)
    assert step == ([r"C:\sim\run.exe", "C:\\my decks\\", "{a}"], [(">", r"out\log")])


@pytest.mark.parametrize(
    ("body", "keys", "expected"),
    [
        ("echo 1; exit 3", "exit_codes = 0, 3", [1]),
        ("echo 1; exit 4", "exit_codes = 0, 3", "exit status 4"),
        ("echo 1; printf 2; kill -FPE $$", "exit_codes = any", [1]),
        ("echo ' *ERROR in e_c3d'; echo 1", r"fail_on = \*ERROR|did not converge", "*ERROR in e_c3d"),
        ("echo it did not converge >&2; echo 1", r"fail_on = \*ERROR|did not converge", "it did not converge"),
        ("echo 'bad 2' > r; echo 1 >> r", "fail_on = bad\nresult = r", "bad 2"),
        ("echo m 1", "[outputs]\nm = after m\nu = key u in r.json", "u: the program wrote no r.json"),
        ("echo m 1", "[outputs]\nm = after m\nu[2] = after m", "u: expected 2 values but found 1 after 'm', in"),
        ("echo 1 2 3", "outputs = m, u[2]", [1, 2, 3]),
        ("echo u = 2 3; echo m = 1", "outputs = m, u[2]", [1, 2, 3]),
        ("test -e ../tried && echo 1; touch ../tried", "retries = 1", [1]),
        ("test -e ../tried && echo 1 || echo nan; touch ../tried", "retries = 1", "the output is not finite"),
    ],
)
def test_when_a_point_has_failed(body, keys, expected):
    script("sim", body)
    assert answer(f"command = ./sim\n{keys}")[: len(expected)] == expected


def test_fail_on_sees_what_was_redirected_but_not_a_log_that_evaluations_share(tmp_path):
    rest = "&& echo {a}\nfail_on = ERROR"
    assert answer(f"command = echo ERROR in mesh > mesh.log {rest}") == "ERROR in mesh"
    write(tmp_path / "all.log", "ERROR at an earlier point\n")
    assert answer(f"command = echo fine >> {{problem_dir}}/all.log {rest}") == [0.25]


def test_only_failures_that_the_program_did_not_choose_are_accidents():
    script("sim", "case $1 in 0.0) echo nan;; 0.5) exit 1;; *) echo none;; esac")
    objective = case_of("command = ./sim").problem.objective
    assert objective.evaluate(np.array([[0], [0.5], [1]]), np.arange(1, 4)).accidents == [1, 2]


def test_a_full_disk_is_not_the_points_failure(monkeypatch):
    def full(**options):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(RunError, match="No space"):
        answer("command = false")


def test_the_worker_number(monkeypatch):
    monkeypatch.setenv("DIRECT_WORKER", "1")
    script("sim", 'echo "$1" "$DIRECT_WORKER"')
    set_worker(3)
    try:
        assert answer("command = ./sim {worker} {a}\noutputs = f, g") == [3, 3]
    finally:
        set_worker(1)


def test_a_program_gets_none_of_the_variables_of_our_mpi_launcher(monkeypatch):
    for name in ("PMI_RANK", "PMI_FD", "PMIX_NAMESPACE", "OMPI_COMM_WORLD_SIZE", "OMPI_MCA_btl"):
        monkeypatch.setenv(name, "1")
    script("sim", "env | grep -c '^PMI\\|^OMPI_COMM'; echo $OMPI_MCA_btl")
    assert answer("command = ./sim\ngoal = sum(v)\n[outputs]\nv[2] = column 1") == [0, 1]


def test_the_run_holds_the_value_that_the_program_saw():
    problem = case_of("command = echo {a:10.2e} {b:.1f}\noutputs = f, g", "a = 1e-3, 1, log\nb = 0.14, 0.96").problem
    space = problem.variables.space()
    points = problem.variables.to_user(space.from_unit(np.linspace([0, 0], [1, 1], 9)))
    assert (problem.objective.evaluate(points, np.arange(1, 10)).outputs == points).all()
    assert points[[0, 1, -1]].tolist() == [[0.001, 0.2], [0.00237, 0.2], [1, 0.9]]


def test_derived_values_and_names_in_a_template(tmp_path):
    write(tmp_path / "t", "{half:.2f}|{cells}|{m:<6}|{rho}|{k:03d}|${k:-1}|{k: 1}")
    objective = f"command = cp deck {tmp_path}/seen\ntemplate = t -> deck\n[data]\ndensity = 7.8, 8.5\n"
    derived = "[derived]\nrho = density[m]\nhalf = a / 2\ncells = 2 * k"
    answer(objective + derived, "a = 0, 1\nk = 1, 9, integer\nm = steel, brass, choice", [0.5, 4, 2])
    assert (tmp_path / "seen").read_text() == "0.25|8|brass |8.5|004|${k:-1}|{k: 1}"


def test_elements_of_data_and_of_derived_values(tmp_path):
    write(tmp_path / "t", "{s[1]} {y[3]:.2f} ${s[1]} {other[1]}")
    answer(f"command = cp deck {tmp_path}/seen\ntemplate = t -> deck\n[data]\ns = 4, 5, 6\n[derived]\ny = a * s")
    assert (tmp_path / "seen").read_text() == "4 1.50 ${s[1]} {other[1]}"


@pytest.mark.parametrize(
    ("objective", "variables", "cause"),
    [
        ("command = echo {s[0]}\n[data]\ns = 4, 5, 6", "a = 0, 1", "line 4: {s[0]}: there is no such element"),
        ("command = echo {y[3]}\n[derived]\ny = 2 * x", "a = 0, 1\nb = 0, 1", "from 1 to 2"),
        ("command = echo {a:10.3q}", "a = 0, 1", "line 4: {a:10.3q}: '10.3q' is no format"),
        ("command = echo {a:,.2f}", "a = 0, 1", "no format"),
        ("command = echo {a:5d}", "a = 0, 1", "whole numbers"),
        ("command = echo {a:.2f}", "a = 1e-6, 1e-5", "more digits"),
        ("command = echo {a:.1f}", "a = 0, 1, step 0.25", "would write 0.25 as 0.2"),
        ("command = echo {a:.3}", "a = steel, brass, choice", "no format for a text"),
        ("command = cat d\ntemplate = t -> d", "a = 0, 1", "t, line 2: {a:%}"),
        ("command = echo {d}\n[derived]\nd = 2 * f", "a = 0, 1", "depends on outputs"),
        ("command = echo {a} >", "a = 0, 1", "needs the name of a file"),
        ("command = echo {a} &&", "a = 0, 1", "program is missing"),
        ("command = A=1 echo", "a = 0, 1", "env A=1"),
        (
            "command = echo\n[outputs]\nm = afer mass",
            "a = 0, 1",
            "line 6: m: unknown reader 'afer'. Did you mean after",
        ),
        ("command = echo\n[outputs]\nm = after 'a' in ../b", "a = 0, 1", "own folder"),
        ("command = echo\n[outputs]\nm = pattern '(a)(b)'", "a = 0, 1", "2 groups"),
        ("command = echo\n[outputs]\nm = column 0", "a = 0, 1", "from 1"),
        ("command = echo\nresult = r\n[outputs]\nm = column 1", "a = 0, 1", "line 5: result cannot stand beside"),
        ("formula = a\n[outputs]\nm = column 1", "a = 0, 1", "what a command writes"),
        ("command = echo\nfail_on = a|", "a = 0, 1", "every point"),
        ("command = echo\nexit_codes = some", "a = 0, 1", "or the word any"),
    ],
)
def test_what_is_refused_before_any_evaluation(tmp_path, objective, variables, cause):
    write(tmp_path / "t", "title\n{a:%}")
    assert cause in faults(objective, variables)


def test_advice_on_placeholders():
    objective = case_of("command = echo {a} {aa} {b:4.2f} {c:.6g}", "a = -1, 1\nb = 0, 99\nc = 0, 1").problem.objective
    advice = "\n".join(objective.advice(shortened=False))
    assert "{aa} names nothing, and stays as it is. Did you mean a?" in advice
    assert "{b:4.2f} can be 5 characters" in advice
    assert "{c:" not in advice
    assert "\n{a} can be longer than 18" in advice
    assert "longer than 18" not in "\n".join(objective.advice(shortened=True))


def test_a_trace_shows_the_line_of_each_value_and_how_to_read_a_missing_one():
    script("sim", "echo dry mass = 1; echo 'mass = 2 kg'; printf 'nodes 9\\npeak stress: 150 MPa\\ntime 3\\n' > r.txt")
    objective = case_of("command = ./sim\n[outputs]\nmass = after mass\nstress = after Stress").problem.objective
    lines = [line.strip() for line in objective.trace(np.array([0.5])).details[0].splitlines()]
    assert "from stdout, line 2: mass = 2 kg" in lines
    assert "not from this earlier line: dry mass = 1" in lines
    assert next(line for line in lines if line.startswith("stress =")) == 'stress = after "peak stress" in r.txt'


def test_the_line_of_a_value_that_no_reader_vouches_for_is_passed_on():
    line = {0: "stopped at step 12"}
    for keys, lines in (("", line), ("[outputs]\nf = after step", line), ("pattern = step (.*)", {})):
        objective = case_of(f"command = echo stopped at step {{a:.0f}}\n{keys}", "a = 0, 20").problem.objective
        assert objective.evaluate(np.array([[12.0]]), np.array([1])).details == lines


def test_a_complaint_that_fails_nothing_is_shown_and_passed_on():
    script("sim", "echo CL = 2; echo ' VISCAL:  Convergence failed' >&2")
    objective = case_of("command = ./sim\n[outputs]\nlift = after CL").problem.objective
    assert "complaint: VISCAL: Convergence failed" in objective.trace(np.array([0.5])).details[0]
    assert objective.evaluate(np.array([[0.5]]), np.array([1])).details == {0: "VISCAL: Convergence failed | CL = 2"}


@pytest.mark.parametrize(("keep", "left"), [("failed", []), ("all", ["000001", "000002", "000003"])])
def test_the_best_folder_stays(tmp_path, keep, left):
    script("sim", 'echo "$1" | tee design')
    objective = case_of(f"command = ./sim\nkeep = {keep}").problem.objective
    with objective.folders:
        objective.evaluate(np.array([[0.1], [0.2], [0.3]]), np.arange(1, 4))
        assert [objective.folders.settle(number, tmp_path / "best") for number in (1, 2)] == [True, True]
    kept = {path.name: path.read_text() for path in (tmp_path / "best").iterdir()}
    assert kept == {"design": "0.2\n", "stdout.log": "0.2\n", "stderr.log": ""}
    assert sorted(os.listdir("work")) == left


@pytest.mark.parametrize(
    ("objective", "edited", "is_seen"),
    [
        ("command = cat {table}\n[data]\ntable = t.txt", "t.txt", True),
        ("command = cat --file={problem_dir}/t.txt", "t.txt", True),
        ("command = cat d\ntemplate = d.tmpl -> d", "t.txt", True),
        ("command = cat < t.txt", "t.txt", True),
        ("command = ./a.out", "a.out", True),
        ("command = env ./a.out", "a.out", True),
        ("command = echo {d}\n[derived]\nd = a * sum(t)\n[data]\nt = column 1 in t.txt", "t.txt", True),
        ("command = echo\n[constraints]\nc = f <= t\n[data]\nt = column 1 in t.txt", "t.txt", False),
        ("command = echo {a} >> {problem_dir}/t.txt", "t.txt", False),
    ],
)
def test_a_change_to_what_the_objective_sees_is_noticed(tmp_path, objective, edited, is_seen):
    write(tmp_path / "t.txt", "1\n")
    write(tmp_path / "d.tmpl", "*INCLUDE, INPUT={problem_dir}/t.txt, {a}\n")
    script("a.out", "echo 1")
    before = fingerprint_of(case_of(objective).problem)
    assert objective_changes(before, fingerprint_of(case_of(objective).problem)) == []
    with open(edited, "a") as file:
        file.write("2\n")
    assert bool(objective_changes(before, fingerprint_of(case_of(objective).problem))) == is_seen


@pytest.mark.parametrize(
    ("command", "body", "outputs"),
    [
        ("./bb", 'echo 9 9; echo 1.5 -1 > "$1.output"', "OBJ PB"),
        ('"$sh bb"', "echo 1.5 -1 7 -", "OBJ-R PB-R STAT_SUM BBO_UNDEFINED"),
        ("$sh bb", "echo 1.5; echo -1", "OBJ PEB"),
    ],
)
def test_nomad_drivers(command, body, outputs):
    script("bb", body, first="")
    assert answer(f"command = {command}\nprotocol = nomad\noutputs = {outputs}") == [1.5, -1]


@pytest.mark.parametrize(
    ("command", "body", "keys"),
    [
        ("./driver", 'grep " a$" "$DAKOTA_PARAMETERS_FILE" > "$DAKOTA_RESULTS_FILE"', ""),
        ("./driver {RESULTS} {PARAMETERS}", 'grep " a$" "$2" > "$1"', ""),
        ("./driver", 'helper "$1" > "$2"; exit 1', ""),
        ("./driver", './helper "$1" > "$2"', ""),
        ("./driver", 'grep -f wanted "$1" > "$2"', "copy = parts/*"),
    ],
)
def test_dakota_drivers(tmp_path, command, body, keys):
    script("driver", body)
    script("helper", 'grep " a$" "$1"')
    write(tmp_path / "parts/wanted", "[0-9] a$\n")
    assert answer(f"command = {command}\nprotocol = dakota\n{keys}") == [0.25]


def test_dakotas_parameters_by_type(tmp_path):
    script("driver", f'cp "$1" {tmp_path}/seen; echo 1 > "$2"')
    arguments = "command = ./driver\nprotocol = dakota", "k = 1, 9, integer\nE = 2.9e7\nm = steel, zinc, choice"
    answer(*arguments, [4, 2.9e7, 2])
    lines = [" ".join(line.split()) for line in (tmp_path / "seen").read_text().splitlines()]
    assert lines[1:4] + lines[6:8] == [
        "4 k",
        "2.900000000000000e+07 E",
        "zinc m",
        "1 derivative_variables",
        "2 DVV_1:E",
    ]
    assert "sorts them by type: E, k, m" in case_of(*arguments).problem.objective.advice(True)[0]


@needs_fortran
def test_fortran_routines(tmp_path):
    def routine(name, order, body):
        return f"subroutine {name}({order})\ninteger n, flag\ndouble precision x(1), f\n{body}\nend\n"

    source = routine("adds", "x, n, flag, f", "f = f + x(1)") + routine("idle", "x, n, flag, f", "flag = 0")
    write(tmp_path / "m.f90", source + routine("old", "n, x, f, flag", "f = 0\nflag = 0"))
    subprocess.run(["gfortran", "-shared", "-fPIC", "-o", "m.so", "m.f90"], check=True)
    assert answer("library = ./m.so:adds") == [0.25]
    assert "did not set f" in answer("library = ./m.so:idle")
    assert answer("library = ./m.so:old\narguments = n, x, f, flag") == [0]
    with pytest.raises(ObjectiveError, match="arguments = n, x, f, flag"):
        answer("library = ./m.so:old")
