"""A choice's name stays text wherever a run shows it."""

import html

from matplotlib.figure import Figure
from support import history, lines_of, run_direct, run_json, write

from direct_cli.problem.variables.collection import Variable
from direct_cli.report.pictures.ticks import scale_axis

BEST = "<i>$a_1$ & b"
PROBLEM = f"""
    [variables]
    m = "=1+1", "{BEST}", choice
    b = 0.1, 0.5, step 0.1
    [data]
    d = 2, 1
    [objective]
    formula = d[m] + (b - 0.3)^2
"""


def test_in_the_json_the_history_the_log_and_the_report(tmp_path):
    write(tmp_path / "p.ini", PROBLEM)
    result = run_json("run", "p.ini", "--method", "direct-l", cwd=tmp_path)
    assert (result["x"], result["evaluations"]) == ([BEST, 0.3], 10)
    settings = {(row["m"], row["b"]) for row in history(tmp_path / "p.history.csv")}
    assert settings == {(m, f"0.{b}") for m in ("'=1+1", BEST) for b in range(1, 6)}
    assert f"Choice of m: {BEST}" in lines_of(tmp_path / "direct.out")
    run_direct("report", "p.run.json", cwd=tmp_path)
    page = (tmp_path / "p.html").read_text(encoding="utf-8")
    assert html.escape(BEST) in page
    assert BEST not in page


def test_on_an_axis():
    axis = Figure().add_subplot().xaxis
    scale_axis(axis, Variable.named("metal", ["steel", "brass", "zinc"]), 2)
    assert [label.get_text() for label in axis.get_ticklabels()] == ["steel", "brass", "zinc"]
