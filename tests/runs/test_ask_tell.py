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
