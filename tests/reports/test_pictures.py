"""Plots, basins and the HTML report."""

import html
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from support import bowl, lines_of, plugin_problem, run_direct, start_direct, trace, wait_until, write

from direct_cli.analysis.basins import distinct_basins
from direct_cli.functions.catalogue import BUILTINS

NAME = r"R&D_50% <script>x</script> $a_b$ $\nonsense$"
SHAPES = {
    "one variable": "a = 0, 1\n[objective]\nformula = sqrt(a - 0.2) * sin(20*a)\n[constraints]\nc = f >= -0.5",
    "discrete": "a = 0, 3, integer\nb = 1, 2, 5, choice\nc = 1e-9, 1, log\nd = 4\n[objective]\nformula = a*b + c",
    "many": "".join(f"v{i} = 0, 1\n" for i in range(9)) + "[objective]\nformula = sum(sin(9*x))",
    "all fixed": "a = 1\n[objective]\nformula = a",
    "constant": "a = 1, 1.000000000001\nb = -1e300, 1e300\n[objective]\nformula = 0",
    "huge": "a = 0, 1\nb = 0, 1\n[objective]\nformula = 1.7e308 * sin(9*a) * b",
    "all fail": "a = 0, 1\nb = 0, 1\n[objective]\nformula = log(-a)",
}


def svg_texts(path):
    return ["".join(element.itertext()) for element in ElementTree.parse(path).iterfind(".//{*}text")]


def test_names_stay_text(tmp_path):
    write(tmp_path / "p.ini", f"name = {NAME}\n[variables]\n$x_<1>$ = 0, 1\n_b&c = 0, 1\n[objective]\nformula = sum(x)")
    run_direct("run", "p.ini", "--maxf", 40, "--plot", "p.svg", cwd=tmp_path)
    texts = svg_texts(tmp_path / "p.svg")
    assert {f"{NAME}: 40 evaluations by auto", "$x_<1>$", "_b&c"} <= set(texts)
    run_direct("report", "p.run.json", "--out", "pages", cwd=tmp_path)
    page = (tmp_path / "pages/p.html").read_text(encoding="utf-8")
    assert html.escape(NAME) in page
    assert "<script" not in page
    assert {address[:5] for address in re.findall(r'(?:src|href)="([^"]*)', page)} == {"data:"}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_problem_has_a_picture(tmp_path, shape):
    write(tmp_path / "p.ini", f"[variables]\n{SHAPES[shape]}")
    done = run_direct(
        "run", "p.ini", "--maxf", 150, "--no-history", "--plot", "p.png", cwd=tmp_path, code=shape == "all fail"
    )
    assert "Warning" not in done.stderr
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_a_report_without_a_history_and_as_pdf(tmp_path):
    run_direct("run", "branin", "--no-history", cwd=tmp_path)
    assert "no branin.history.csv" in run_direct("report", "branin.run.json", "--plot", "b.pdf", cwd=tmp_path).stderr
    assert "195 in 15 iterations" in (tmp_path / "branin.html").read_text(encoding="utf-8")
    assert (tmp_path / "b.pdf").read_bytes().startswith(b"%PDF")


def test_a_report_on_a_run_that_goes_on(tmp_path):
    plugin_problem(tmp_path, "time.sleep(60 * (call > 21))\nreturn bowl")
    process = start_direct("run", "p.ini", cwd=tmp_path)
    try:
        wait_until(lambda: len(lines_of(tmp_path / "p.history.csv")) == 22)
        run_direct("report", "p.run.json", cwd=tmp_path)
    finally:
        process.kill()
        process.communicate()
    page = (tmp_path / "p.html").read_text(encoding="utf-8")
    assert "has not stopped" in page
    assert "<td>21 in" in page


@pytest.mark.parametrize("text", ["", "[1]", '{"format": 1}'])
def test_what_is_no_record_is_refused(tmp_path, text):
    assert "r.json" in run_direct("report", write(tmp_path / "r.json", text), cwd=tmp_path, code=2).stderr


def test_the_share_solved_names_every_method(tmp_path):
    run_direct("suite", "--only", "branin,shubert", "--maxf", 500, "--plot", "s.svg", cwd=tmp_path)
    assert {"direct: 1 of 2", "direct-l: 1 of 2"} <= set(svg_texts(tmp_path / "s.svg"))


@pytest.mark.parametrize("method", ["direct", "auto"])
def test_the_basins_of_branin_are_its_three_minima_and_a_bowl_has_one(method):
    branin, real = BUILTINS["branin"], np.zeros(3, bool)
    lower, upper = np.array([[-5.0, 0], [10, 15]])
    points, _ = trace(branin.function, list(zip(lower, upper, strict=True)), method=method, maxf=600)
    basins = points[distinct_basins((points - lower) / (upper - lower), branin.function(points), real[:2])]
    assert basins[basins[:, 0].argsort()] == pytest.approx(
        np.array([[-3.14, 12.275], [3.14, 2.275], [9.42, 2.475]]), abs=0.1
    )
    points, _ = trace(bowl, [(0, 1)] * 3, method=method, maxf=600)
    assert len(distinct_basins(points, bowl(points), real)) == 1
