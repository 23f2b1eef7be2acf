import csv

import pytest
from support import history, run_direct, run_json, write

LAB = """
[variables]
heat = 0, 1
runs = 1, 9, integer
[objective]
outputs = cost, waste
[constraints]
clean = waste <= 7
"""


def ask(folder, *options):
    return list(csv.DictReader(run_direct("ask", "p.ini", *options, cwd=folder).stdout.splitlines()))


def test_rounds_in_any_order_and_in_parts_give_the_run(tmp_path):
    write(tmp_path / "p.ini", LAB)
    rows = ask(tmp_path, "--maxf", 14, "--method", "direct")
    assert ask(tmp_path) == rows
    while rows:
        part = rows[::-1][:3]
        lines = [f"{r['runs']},{r['evaluation']},{abs(float(r['heat']) - 0.25) - int(r['runs'])!r}" for r in part]
        result = run_json("tell", "p.ini", cwd=tmp_path, input="\n".join(["waste,evaluation,f", *lines]))
        rows = ask(tmp_path)
    assert run_direct("ask", "p.ini", cwd=tmp_path).stdout == "evaluation,heat,runs\n"
    write(tmp_path / "whole/p.ini", LAB.replace("[objective]", "[objective]\nformula = abs(heat - 0.25) - runs, runs"))
    whole = run_json("run", "p.ini", "--maxf", 14, "--method", "direct", cwd=tmp_path / "whole")
    assert history(tmp_path / "p.history.csv") == history(tmp_path / "whole/p.history.csv")
    assert {**result, "seconds": 0} == {**whole, "seconds": 0}


def test_a_spreadsheets_file_an_empty_value_and_a_repeat(tmp_path):
    write(tmp_path / "p.ini", LAB)
    ask(tmp_path)
    (tmp_path / "t.csv").write_bytes(
        'Monday;;;\r\nEvaluation;remark;Cost;waste\r\n1;"a;b";\u22121.5;2\r\n2;;;\r\n;;;\r\n'.encode("utf-16")
    )
    run_direct("tell", "p.ini", "t.csv", cwd=tmp_path)
    assert "told already" in run_direct("tell", "p.ini", "t.csv", cwd=tmp_path).stderr
    assert [(row["f"], row["status"]) for row in history(tmp_path / "p.history.csv")] == [
        ("-1.5", "ok"),
        ("", "failed"),
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("99,1,1", "not been asked"),
        ("1,2,1", "another value"),
        ("2,0,5,1", "decimal comma"),
        ("2,high,1", "not a number"),
        ("2,1,", "waste"),
    ],
)
def test_one_bad_row_stores_none(tmp_path, row, cause):
    write(tmp_path / "p.ini", LAB)
    ask(tmp_path)
    write(tmp_path / "t.csv", f"evaluation,f,waste\n1,1,1\n{row}\n")
    errors = run_direct("tell", "p.ini", "t.csv", cwd=tmp_path, code=2).stderr
    assert "t.csv, line 3" in errors
    assert cause in errors
    assert history(tmp_path / "p.history.csv") == []


def test_tell_before_ask(tmp_path):
    write(tmp_path / "p.ini", LAB)
    assert "direct ask" in run_direct("tell", "p.ini", cwd=tmp_path, code=2, input="evaluation,f").stderr


MILL = "[variables]\nrpm = 10000, 30000\nfeed = 0.01, 1\n[direct]\nmethod = direct\n"


def told(folder, sheet, problem=MILL, code=0):
    """Ask, and tell this sheet. Returns what is on stderr, and each row of the history from its variables on."""
    write(folder / "p.ini", problem)
    ask(folder)
    errors = run_direct("tell", "p.ini", cwd=folder, input=sheet, code=code).stderr
    return errors, [list(row.values())[2:] for row in history(folder / "p.history.csv")]


def test_a_rounded_point_is_the_asked_one_and_another_is_stored_as_it_is(tmp_path):
    errors, rows = told(tmp_path, "evaluation,rpm,feed,f\n1,25000,0.9,3.5\n2,26667,0.505,4\n")
    assert rows[0] == ["25000.0", "0.9", "3.5", "ok"]
    assert float(rows[1][0]) == pytest.approx(80000 / 3, rel=1e-14)
    assert "line 2: this row has another point" in errors
    assert "line 3" not in errors


def test_without_a_number_a_point_near_one_that_waits_is_stored_as_it_is(tmp_path):
    for _ in range(2):
        assert told(tmp_path, "rpm,feed,f\n20000,0.5,3.5\n")[1] == [["20000.0", "0.5", "3.5", "ok"]]


def test_a_variable_called_capital_f_is_never_the_result(tmp_path):
    problem = "[variables]\nF = 0, 10\n"
    assert "has no f" in told(tmp_path, "evaluation,F\n1,5\n", problem, code=2)[0]
    assert told(tmp_path, "evaluation,F,f\n1,5,0.25\n", problem)[1] == [["5.0", "0.25", "ok"]]


@pytest.mark.parametrize(
    ("sheet", "cause"), [("evaluation,f\n1,7,25\n", "3 values for 2 columns"), ("evaluation;f\n1;1.500\n", "may be")]
)
def test_what_could_mean_two_numbers_is_refused(tmp_path, sheet, cause):
    errors, rows = told(tmp_path, sheet, code=2)
    assert (cause in errors, rows) == (True, [])


def test_units_thousands_and_a_spreadsheets_errors(tmp_path):
    errors, rows = told(tmp_path, 'evaluation,f\n,kg\n1,"1,250.5"\n2,n/a\n3,#DIV/0!\n')
    assert [row[2:] for row in rows] == [["1250.5", "ok"], ["", "failed"], ["", "failed"]]
    assert "1 more like it" in errors


def test_a_value_replaces_the_failure_of_a_half_filled_sheet(tmp_path):
    assert "2 more like it" in told(tmp_path, "evaluation,f\n1,1\n2,2\n3,\n4,\n5,\n")[0]
    rows = told(tmp_path, "evaluation,f\n1,1\n2,2\n3,3\n4,4\n5,5\n")[1]
    assert [row[2] for row in rows] == ["1.0", "2.0", "3.0", "4.0", "5.0"]


def test_count_keeps_so_many_points_waiting_and_new_points_may_be_told(tmp_path):
    write(tmp_path / "p.ini", LAB)
    first = ask(tmp_path, "--count", 7)
    assert (len(first), ask(tmp_path, "--count", 7)) == (7, first)
    sheet = "evaluation,heat,runs,cost,waste\n2,,,5,1\n,0.125,3,-1,1\n"
    assert run_json("tell", "p.ini", cwd=tmp_path, input=sheet)["x"] == [0.125, 3]
    second = ask(tmp_path, "--count", 7)
    assert second[:6] == [first[0], *first[2:]]
    assert len({(row["heat"], row["runs"]) for row in (*first, *second)}) == 8
    assert second[6]["evaluation"] == "9"


def test_steps_named_choices_and_a_goal_over_a_vector(tmp_path):
    variables = '[variables]\nt = 0.1, 0.7, step 0.1\nmetal = steel, "brass, red", choice\n'
    write(tmp_path / "p.ini", variables + "[objective]\noutputs = r[2]\ngoal = log(sum(r))\n[direct]\nmaxf = 99\n")
    seen = []
    while rows := ask(tmp_path, "--count", 5):
        seen += [(row["t"], row["metal"]) for row in rows]
        lines = [f"{row['evaluation']},{row['t']},{-0.2 if row['metal'] == 'steel' else 1}" for row in rows]
        run_direct("tell", "p.ini", cwd=tmp_path, input="\n".join(["evaluation,r[1],r[2]", *lines]))
    assert sorted(seen) == [(f"0.{tenths}", metal) for tenths in range(1, 8) for metal in ("brass, red", "steel")]
    result = run_json("tell", "p.ini", cwd=tmp_path, input="evaluation,r[1],r[2]")
    assert (result["x"], result["outputs"], result["failed"]) == ([0.3, "steel"], {"r": [0.3, -0.2]}, 2)
    failed = [row for row in history(tmp_path / "p.history.csv") if row["status"] != "ok"]
    assert sorted((row["f"], row["r[1]"], row["r[2]"]) for row in failed) == [("", "0.1", "-0.2"), ("", "0.2", "-0.2")]
