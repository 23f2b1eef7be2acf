"""direct.out, results.txt and the JSON."""

import re
import shutil
import subprocess

import pytest
from support import BOWL, lines_of, problem_with, run_direct, run_json, write

from direct_cli.report.text import fortran_exponent

# Section 2.3 of the DIRECT 2.0 user guide.
SHEKEL5_HISTORY = [
    (1, 9, -0.5753514094),
    (3, 43, -0.6989272350),
    (4, 51, -1.0519854213),
    (5, 57, -6.8404676192),
    (7, 81, -7.4383120011),
    (8, 91, -8.1524902009),
    (9, 99, -9.0180871080),
    (10, 103, -10.0934485966),
    (12, 129, -10.1082368755),
    (13, 143, -10.1230718067),
    (14, 151, -10.1376865940),
    (15, 155, -10.1523498373),
]
SHEKEL5_LINES = """
Name of problemdata file : shekel5.ini
Testproblem used : 5
Shekel-5 function
Eps value : 0.1000E-03
Maximum number of iterations (MaxT) : 6000
Value of f_global : -0.1015E+02
Volume percentage wanted : -0.1000E+01
Epsilon is constant.
Jones original DIRECT algorithm is used.
Bounds on variable x 4 : 0.00000 <= xi <= 10.00000
DIRECT stopped: fmin within fglper of global minimum.
Final function value : -10.1523498
Final function value is within 0.00837 percent of global optimum.
4 3.9986283 3.9986283 6.0013717
DIRECT termination flag : 3
DIRECT minimal point : 3.9986283 3.9986283 3.9986283 3.9986283
DIRECT number of f-eval : 155
""".strip().splitlines()
AWKWARD = r"R&D_50% <b>{x}</b> $a^2$ \input [red]é α 中 ~"


@pytest.mark.parametrize("arguments", [["shekel5.ini"], []])
def test_the_log_of_the_user_guide(tmp_path, arguments):
    run_direct("run", *arguments, cwd=tmp_path)
    lines = lines_of(tmp_path / "direct.out")
    first = next(number for number, line in enumerate(lines, 1) if line.startswith("Iteration"))
    assert lines[first : first + 12] == [f"{i:5d}{'':7}{count:5d}{'':5}{f:18.10f}" for i, count, f in SHEKEL5_HISTORY]
    assert [line for line in (" ".join(line.split()) for line in lines) if line in SHEKEL5_LINES] == SHEKEL5_LINES


@pytest.mark.parametrize(
    ("setting", "line"),
    [
        ("maxf=20", "numfunc >= maxf."),
        ("maxT=3", "maxT iterations."),
        ("volper=2", "Volume of S_min is 0.12D+01% < 0.20D+01% of the original volume."),
        ("sigmaper=0.1", "Measure of S_min = 0.79D-01 < 0.10D+00."),
    ],
)
def test_stop_lines(tmp_path, setting, line):
    write(tmp_path / "p.ini", BOWL)
    run_direct("run", "p.ini", "--method", "direct", "--set", setting, cwd=tmp_path)
    assert f"DIRECT stopped: {line}" in lines_of(tmp_path / "direct.out")


def test_wide_values_widen_their_column(tmp_path):
    problem_with(tmp_path, "formula = 1e300 * (1 + x1)")
    result = run_json("run", "p.ini", "--maxf", 9, cwd=tmp_path)
    [line] = [line for line in lines_of(tmp_path / "direct.out") if line.startswith("Final function value")]
    assert float(line.split()[-1]) == result["f"]


@pytest.mark.parametrize(
    ("value", "text"), [(0, "0.00E+00"), (0.009996, "0.10E-01"), (-250, "-0.25E+03"), (1e-120, "0.10E-119")]
)
def test_fortrans_exponent_format(value, text):
    assert fortran_exponent(value, 2) == text


def test_no_feasible_point(tmp_path):
    problem_with(tmp_path, "formula = exp(1000 + x1)")
    done = run_direct("run", "p.ini", "--maxf", 30, cwd=tmp_path, code=1)
    assert "Warning" not in done.stderr
    result = run_json("run", "p.ini", "--maxf", 30, cwd=tmp_path, code=1)
    assert [result[key] for key in ("flag", "stop", "x", "f", "percent_error", "failed")] == [
        -7,
        "infeasible",
        None,
        None,
        None,
        30,
    ]


def test_no_history_and_quiet(tmp_path):
    done = run_direct("run", "branin", "--no-history", "--quiet", "--out", "a/b", cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("", "")
    assert sorted(path.name for path in (tmp_path / "a/b").glob("[!.]*")) == ["branin.run.json", "direct.out"]


def awkward_suite(folder):
    write(folder / "p.ini", f"name = {AWKWARD}\nfglobal = -1\n{BOWL}")
    return run_direct("suite", "p.ini", "branin", "--methods", "direct,direct-l", "--maxf", 300, cwd=folder).stdout


def test_a_suite_of_own_files_marks_a_miss_and_keeps_names_as_text(tmp_path):
    assert AWKWARD in awkward_suite(tmp_path)
    rows = [line for line in lines_of(tmp_path / "results.txt") if re.match(r"\d", line)]
    assert rows[0].startswith(r"1 & R\&D\_50\% \textless{}b\textgreater{}\{x\}")
    assert rows[0].count("300$^*$") == 2
    assert rows[1] == r"2 & Branin function & 195 & 0.97E-03 & 159 & 0.97E-03 \\"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex")
def test_results_txt_compiles_without_a_package(tmp_path):
    awkward_suite(tmp_path)
    write(tmp_path / "t.tex", r"\documentclass{article}\begin{document}\input{results.txt}\end{document}")
    assert subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True).returncode == 0


def test_a_suite_gives_the_same_with_workers(tmp_path):
    serial, parallel = (run_json("suite", "restart", "--workers", count, cwd=tmp_path) for count in (1, 2))
    assert [{**row, "seconds": 0} for row in serial] == [{**row, "seconds": 0} for row in parallel]


def test_a_users_suite_file(tmp_path):
    write(tmp_path / "s/bowl.ini", BOWL)
    text = "methods = direct\nfigures = f\n[direct]\nmaxf = 9\n[one]\nproblem = bowl.ini\noffset = 5\ndirect.f = 5.01\n"
    write(tmp_path / "s/mine.ini", text + "[two]\nproblem = branin\nneeds = no_such_package")
    [row] = run_json("suite", "s/mine.ini", cwd=tmp_path)
    assert (row["file"], row["evaluations"], row["published"], round(row["f"])) == ("bowl.ini", 9, {"f": 5.01}, 5)
