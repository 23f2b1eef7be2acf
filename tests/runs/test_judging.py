"""The judge, the matching of told points and the printed digits, against their definitions."""

import math

import numpy as np
import pytest
from support import history, run_direct, run_json, write

from direct_cli.config.points.matching import match_told
from direct_cli.problem.variables.collection import Variable, Variables
from direct_cli.text.digits import last_digit, last_digits, printed_resolution

PROBLEM = """
sense = maximize
[variables]
a = 0, 1
[objective]
outputs = u, v
goal = log(u)
[constraints]
root = sqrt(v) <= 1
"""


def status_of(a, u, v):
    if math.isnan(u):
        return "failed"
    if not 0 <= a <= 1:
        return "infeasible: the bounds of a"
    if u <= 0:
        return "failed: the goal is not finite"
    return "ok" if 0 <= v <= 1 else "infeasible: root"


def test_the_result_the_history_and_the_analysis_judge_alike(tmp_path):
    rows = np.random.default_rng(0).uniform([-0.3, -1, -0.5], [1.3, 3, 2], (60, 3))
    rows[::9, 1:] = np.nan
    write(tmp_path / "p.ini", PROBLEM)
    run_direct("ask", "p.ini", "--method", "direct", cwd=tmp_path)
    sheet = "\n".join(["a,u,v", *(",".join(map(repr, row)).replace("nan", "") for row in rows.tolist())])
    result = run_json("tell", "p.ini", cwd=tmp_path, input=sheet)
    statuses = [status_of(*row) for row in rows]
    stored = {float(row["a"]): row["status"] for row in history(tmp_path / "p.history.csv")}
    assert (len(set(statuses)), [stored[a] for a in rows[:, 0]]) == (5, statuses)
    a, u, v = max((row for row, status in zip(rows, statuses, strict=True) if status == "ok"), key=lambda row: row[1])
    assert (result["x"], result["f"]) == ([a], pytest.approx(math.log(u)))
    assert result["failed"] == np.count_nonzero(~(rows[:, 1] > 0))
    assert result["constraints"]["root"]["value"] == pytest.approx(math.sqrt(v))


def test_an_exact_point_is_matched_before_a_rounded_one_and_each_only_once():
    asked, told = np.array([[0.501], [0.5], [1 / 3]]), np.array([[0.9], [0.333], [0.5], [0.3333], [0.5]])
    rows, matches = match_told(Variables([Variable("a", 0, 1)]), told, asked)
    assert (rows.tolist(), matches.tolist()) == ([4, 2, 1], [0, 1, 2])


@pytest.mark.parametrize(("value", "unit"), [(2.25, 0.01), (300.0, 100), (-1.5e-7, 1e-8), (0.0, 1)])
def test_the_last_digit_of_a_number(value, unit):
    assert last_digit(value) == pytest.approx(unit)


@pytest.mark.parametrize("find", [last_digits, printed_resolution])
@pytest.mark.parametrize("digits", [3, 6, 10])
def test_the_last_digit_of_a_printed_column(find, digits):
    column = np.array([[float(f"{value:.{digits - 1}e}")] for value in np.random.default_rng(0).uniform(100, 999, 20)])
    assert find(column, column[0]) == pytest.approx([10.0 ** (3 - digits)])
