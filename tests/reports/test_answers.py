"""The summary and the HTML report answer an engineer's questions, whatever the run is like."""

import base64
import html
import re
import shlex
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from support import lines_of, run_direct, run_json, write

from direct_cli import minimize
from direct_cli.analysis.basins import distinct_basins
from direct_cli.analysis.calibration import comparisons_at
from direct_cli.errors import Place
from direct_cli.problem.from_arguments import problem_from_arguments
from direct_cli.problem.variables.variable import Variable
from direct_cli.report.answers import leeway_text
from direct_cli.report.terminal.next_step import widened
from direct_cli.run.result import findings_of
from direct_cli.run.store import history

DESIGN = """
    [variables]
    metal = <b>&steel, $brass$, choice
    a = 0, 1
    b = 0, 4
    [objective]
    plugin = model.py:model
    outputs = mass, s[2]
    goal = mass + metal
    [constraints]
    strong = s <= 1
    [direct]
    method = direct-l
    maxf = 400
"""
MODEL = "def model(x):\n    return (x[1] - 2) ** 2 + (x[2] - 3) ** 2, x[2] / 2, x[1] / 9\n"


def page_of(folder, stem="p"):
    """The page's text, and the texts of its SVG pictures."""
    run_direct("report", f"{stem}.run.json", cwd=folder)
    page = (folder / f"{stem}.html").read_text(encoding="utf-8")
    pictures = [ElementTree.fromstring(base64.b64decode(data)) for data in re.findall(r'svg\+xml;base64,([^"]*)', page)]
    return page, [{"".join(text.itertext()) for text in picture.iterfind(".//{*}text")} for picture in pictures]


def last_command(done):
    program, *words = shlex.split(done.stdout.splitlines()[-1])
    assert program == "direct"
    return words


def test_the_summary_and_the_page_of_a_design(tmp_path):
    write(tmp_path / "model.py", MODEL)
    write(tmp_path / "p.ini", DESIGN)
    done = run_direct("run", "p.ini", "--out", "my runs", cwd=tmp_path)
    # At a = 1 and b = 2, f falls by 2 for a unit of a, and by 2 for a unit of b, which is half a unit of s[1].
    prices = dict(re.findall(r"^  (\w+) .*(?:upper bound|active); f (\S+) per unit", done.stdout, re.MULTILINE))
    assert {name: float(price) for name, price in prices.items()} == pytest.approx({"a": -2, "strong": -4}, rel=0.05)
    assert re.search(r"metal +<b>&steel\n", done.stdout)
    page, pictures = page_of(tmp_path / "my runs")
    assert page.index("The limit strong. The bound of a (upper).") < page.index("<img")
    assert (html.escape("<b>&steel") in page, "<b>" in page) == (True, False)
    assert {"largest s", "f"} <= pictures[0]
    widened_run = run_json(*last_command(done), cwd=tmp_path)
    assert widened_run["x"][1] > 1 and widened_run["evaluations"] > 400


def test_with_nothing_feasible_the_closest_point_is_shown(tmp_path):
    write(tmp_path / "model.py", MODEL)
    write(tmp_path / "p.ini", DESIGN.replace("s <= 1", "s <= 1\n    light = mass <= 0.5"))
    found = run_json("run", "p.ini", "--maxf", 100, cwd=tmp_path, code=1)
    assert (found["x"], found["f"], found["leeway"]["a"]) == (None, None, None)
    assert "light" in found["closest"]["missed"]
    assert found["constraints"]["light"]["margin"] == 0.5 - found["closest"]["outputs"]["mass"]
    done = run_direct("run", "p.ini", "--resume", cwd=tmp_path, code=1)
    assert "Closest point" in done.stdout and re.search(r"light .* missed; met by none of", done.stdout)
    assert "The closest misses" in page_of(tmp_path)[0]


def test_a_calibration_has_its_curves(tmp_path):
    write(tmp_path / "model.py", "def model(x, hours):\n    return [x[0] * t for t in hours]\n")
    text = "[objective]\nplugin = model.py:model\noutputs = v[4]\ngoal = sum((v - seen)^2)\n"
    write(tmp_path / "p.ini", f"[variables]\nk = 0, 3\n[data]\nseen = 1, 2, 3, 5\nhours = 1, 2, 3, 4\n{text}")
    run_direct("run", "p.ini", "--maxf", 20, "--quiet", cwd=tmp_path)
    curves, residuals, *_ = page_of(tmp_path)[1]
    assert {"v", "seen", "hours"} <= curves and {"v − seen", "hours"} <= residuals


def test_weights_and_residuals_are_not_taken_for_the_curves():
    data = {"w": [1, 1, 2], "y": [10, 20, 30], "t": [3, 2, 1]}
    arguments = {"outputs": ["v[3]"], "derived": {"r": "v - y"}, "goal": "sum(w * r^2)", "data": data}
    problem = problem_from_arguments([(0, 1)], **arguments)[0]
    [found] = comparisons_at(problem, np.zeros(1), np.array([11.0, 21, 31.5]))
    assert [curve.name for curve in found] == ["v", "y", "t"]


LIMITS = "".join(f"c{at} = v[{at}] <= 0.9\n" for at in range(1, 41))
BOX = "n = {}\nlower = 0\nupper = 1\n[objective]\n"
EXTREMES = {
    "no value": (BOX.format(2) + "formula = log(-1 - x1)", 30),
    "one row": (BOX.format(2) + "formula = x1\n[constraints]\nc = f <= 1", 1),
    "10,000 variables": (BOX.format(10_000) + "formula = sum(x)", 3),
    "1,000 outputs": (
        BOX.format(2) + f"plugin = m.py:f\noutputs = v[1000]\ngoal = -sum(v)\n[constraints]\n{LIMITS}",
        40,
    ),
    "huge": (BOX.format(2) + "formula = 1.7e308 * sin(9 * x1) * x2\n[constraints]\nc = f >= -1e308", 60),
    "tiny": (BOX.format(2) + "formula = 1e-300 * (1 + x1 * x2)\n[constraints]\nc = f >= 1.1e-300", 60),
}


@pytest.mark.parametrize("name", EXTREMES)
def test_any_run_has_a_summary_of_one_screen_and_a_page(tmp_path, name):
    text, maxf = EXTREMES[name]
    write(tmp_path / "m.py", "import numpy as np\ndef f(x):\n    return x[0] + x[1] * np.linspace(1, 0, 1000)\n")
    write(tmp_path / "p.ini", f"{text}\n[direct]\nmethod = direct-l\nmaxf = {maxf}\nbudget = hard")
    done = run_direct("run", "p.ini", cwd=tmp_path, code=name == "no value")
    lines = done.stdout.splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 110 and "Warning" not in done.stderr
    assert (last_command(done)[0] == "check") == (name == "no value")
    assert f"<td>{maxf}" in page_of(tmp_path)[0]


def test_a_history_that_a_killed_writer_left(tmp_path):
    run_direct("run", "branin", "--maxf", 100, "--quiet", cwd=tmp_path)
    lines = lines_of(tmp_path / "branin.history.csv")
    (tmp_path / "branin.history.csv").write_text("\n".join(lines[:41]) + "\n" + lines[41][:12])
    assert "<td>40 in" in page_of(tmp_path, "branin")[0]


@pytest.mark.parametrize(("line", "is_shown"), [("the mesh has 12 cells", True), ("drag is 1.2e+01", False)])
def test_a_best_line_with_other_words_is_shown(tmp_path, line, is_shown):
    write(
        tmp_path / "m.py", f"import sys\nx = float(sys.argv[1])\nprint({line!r} if x > 0.7 else f'drag is {{100 + x}}')"
    )
    write(
        tmp_path / "p.ini",
        f"[variables]\na = 0, 1\n[objective]\ncommand = {sys.executable} -S {{problem_dir}}/m.py {{a}}",
    )
    done = run_direct("run", "p.ini", "--method", "direct-l", "--maxf", 25, cwd=tmp_path)
    assert re.search(r"Best f +12\n", done.stdout)
    assert (line in done.stdout) == is_shown


def test_the_log_keeps_tiny_numbers(tmp_path):
    write(tmp_path / "p.ini", "[variables]\nc = 1e-15, 1e-12\n[objective]\nformula = 1e-13 + abs(c - 4e-13)")
    found = run_json("run", "p.ini", "--method", "direct", "--maxf", 30, cwd=tmp_path)
    log = (tmp_path / "direct.out").read_text(encoding="utf-8")
    shown = [float(re.search(rf"{label} *: +(\S+)", log)[1]) for label in ("minimal point", "minimal value", "x 1")]
    assert shown == pytest.approx([*found["x"], found["f"], 1e-15], rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("numbers", "kind", "step", "lower", "upper"),
    [
        ((2, 10), "real", 0, "1,10", "2,14"),
        ((-4, -1), "real", 0, "-5.5,-1", "-4,-0.5"),
        ((1, 100), "log", 0, "0.5,100,log", "1,200,log"),
        ((0, 1), "integer", 0, "-1,1,integer", "0,2,integer"),
        ((0.7, 1.3), "step", 0.2, "0.5,1.3,step 0.2", "0.7,1.5,step 0.2"),
    ],
)
def test_a_widened_variable_keeps_its_kind_and_its_steps(numbers, kind, step, lower, upper):
    variable = Variable.checked("v", numbers, kind, step)
    assert (widened(variable, False), widened(variable, True)) == (lower, upper)


def test_a_basin_needs_a_search_that_settled():
    points = np.random.default_rng(0).random((400, 2))
    around = 0.8 + 0.005 * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])

    def basins(points):
        values = np.minimum(((points - 0.2) ** 2).sum(axis=1) - 1, ((points - 0.8) ** 2).sum(axis=1) - 0.9)
        return len(distinct_basins(points, values, np.zeros(2, bool)))

    assert [basins(np.vstack((points, more))) for more in (around[:1], around[:4], around)] == [1, 1, 2]


@pytest.mark.parametrize("change", ["", "blank line", "Windows", "commas", "damage"])
def test_the_quick_reader_of_long_histories_agrees_with_the_careful_one(tmp_path, monkeypatch, change):
    problem = problem_from_arguments([(0, 1)] * 2, outputs=["f", "g"])[0]
    rows = [f"{at},1,{1 / at!r},0.5,{at / 7!r},-1e-3,ok" for at in range(1, 30)]
    rows[4] = f'5,1,0.2,0.5,,,"failed: ""é"" # 1{"," * (1 + (change == "commas"))} 2"'
    rows[9] += {"blank line": "\n", "damage": ",7"}.get(change, "")
    text = "\n".join(["evaluation,iteration,x1,x2,f,g,status", *rows, ""])
    (tmp_path / "h.csv").write_bytes(text.replace("\n", "\r\n" if change == "Windows" else "\n").encode())

    def read(long):
        monkeypatch.setattr(history, "_LONG", long)
        try:
            found = history.read_history(tmp_path / "h.csv", problem).history
        except ValueError as error:
            return str(error)
        return repr([column.tolist() for column in (*found.rows, found.statuses, found.lines)])

    assert read(0) == read(10**6)
    parser = history._HistoryParser(problem, text.partition("\n")[0].split(","), Place("h.csv"))
    assert (parser.all_at_once((tmp_path / "h.csv").read_bytes()) is not None) == (change in ("", "Windows"))


@pytest.mark.parametrize("limit", [690.556, 1326.4, 0.79788456, -3.14159])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_printed_leeway_never_reaches_beyond_a_limit(limit, sign):
    bounds, stated = [(limit - abs(limit) / 2, limit + abs(limit) / 3)], f"{sign} * x1 <= {sign * limit}"
    findings = findings_of(minimize(lambda x: 9 - sign * x[0] / abs(limit), bounds, constraints=stated, maxf=40))
    text = leeway_text(findings, findings.evaluations.searched[0])
    nearest = max(sign * float(end) for end in text.split(" to "))
    assert sign * limit - 0.01 * abs(limit) < nearest <= sign * limit
