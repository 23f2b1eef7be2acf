"""Sheets of evaluations with statuses and totals, and the tables of other tools."""

import math
import random

import numpy as np
import pytest
from support import history, run_direct, run_json, write

from direct_cli.config.points.known_sheet import read_known_sheet
from direct_cli.config.points.matching import match_told
from direct_cli.config.points.tell_sheet import TellSheet
from direct_cli.errors import Faults, InputError
from direct_cli.problem.model import Goal, Problem
from direct_cli.problem.variables.collection import Variable, Variables
from direct_cli.run.rows import Batch, Rows

METAL = Variable.named("metal", ["steel", "brass"])
GOAL = Goal("the first output", lambda points, outputs, sign: sign * outputs[:, :1])


def problem_of(*variables, outputs=("f",), goal=None):
    variables = [Variable(each, 0, 10) if isinstance(each, str) else each for each in variables or "a"]
    return Problem("p", Variables(variables), None, outputs, goal=goal)


@pytest.fixture
def known(tmp_path):
    """Read a sheet, with ` / ` between its lines. Returns each row's numbers, with None for no value, and the notes."""

    def read(sheet, *variables, **keywords):
        (tmp_path / "s.csv").write_text(sheet.replace(" / ", "\n"), encoding="utf-8")
        faults, notes = Faults(), []
        rows = read_known_sheet(tmp_path / "s.csv", problem_of(*variables, **keywords), faults, notes.append)
        faults.raise_any()
        return [[None if math.isnan(v) else v for v in (*row.point, *row.outputs)] for row in rows], "\n".join(notes)

    return read


@pytest.mark.parametrize("heading", ["status", "State", "STATUS (solver)"])
def test_a_status_decides_what_a_row_is_worth(known, heading):
    rows, notes = known(
        f"a,f,{heading} / 1,5,ok / 2,0,failed / 3,0,PRUNED / 4,6, / 5,oops,Error: no mesh / 6,7,infeasible"
        " / 7,?,pending / 8,0,PRUNED / 9,0,timed-out / ,,FAIL"
    )
    assert rows == [[1, 5], [2, None], [4, 6], [5, None], [6, 7], [9, None]]
    assert "line 3, and 2 more like it: this row is marked as failed" in notes
    assert "line 4, and 1 more like it: this row is marked 'PRUNED'" in notes
    assert "line 11: this row failed before" in notes


@pytest.mark.parametrize("word", ["kaputt", "completed with errors", "not good", "1"])
def test_an_unknown_status_is_refused(known, word):
    with pytest.raises(InputError, match=f"line 3: status: '{word}' does not say .* rename the column"):
        known(f"a,f,status / 1,5,ok / 2,0,{word}")


def test_a_status_does_not_slip_into_an_empty_column(known):
    with pytest.raises(InputError, match="line 3: this row has 3 values for 4 columns"):
        known("a f note status / 1 5 fine ok / 2 0 failed")


def test_a_numbered_failure_without_a_point_is_left_out(known):
    assert known("evaluation,a,f,status / 1,2,5,ok / 2,,,failed")[0] == [[2, 5]]


def test_a_state_may_be_something_else(known):
    rows, notes = known("a,f,state / 1,5,solid / 2,3,liquid")
    assert (rows, "'solid'" in notes) == ([[1, 5], [2, 3]], True)
    assert known("State,f / failed,5", Variable.named("state", ["new", "failed"])) == ([[2, 5]], "")
    assert known("a,f,state,status / 1,5,2,ok / 2,3,4,failed", outputs=("f", "State"))[0] == [
        [1, 5, 2],
        [2, None, None],
    ]
    assert known("a,f,state,status / 1,5,done,failed / 2,3,running,ok")[0] == [[1, None]]


def test_a_history_keeps_its_outdated_rows_and_true_outputs(tmp_path):
    lines = ["1,1,1,5,5,1,outdated", "2,1,2,,-1,2,failed: the goal is not finite", "3,1,3,0,0,2,failed"]
    path = write(tmp_path / "h.csv", "\n".join(["evaluation,iteration,a,f,r,objective version,status", *lines]))
    rows = read_known_sheet(path, problem_of(outputs=("r",), goal=GOAL), Faults(), print)
    assert (rows[0].status, rows[0].version) == ("outdated", "1")
    np.testing.assert_equal([row.outputs[0] for row in rows], [5, -1, np.nan])


def test_a_failed_row_is_not_the_result_and_a_pruned_one_does_not_block_its_point(tmp_path):
    write(tmp_path / "p.ini", "[variables]\nn = 1, 4, integer\n[objective]\nformula = (n - 2)^2 + 1")
    write(tmp_path / "s.csv", "n,f,state\n4,0,FAIL\n2,-1,PRUNED\n")
    result = run_json("run", "p.ini", "--known", "s.csv", cwd=tmp_path)
    assert (result["x"], result["f"], result["evaluations"]) == ([2], 1, 3)


def test_tell_honours_statuses_and_totals(tmp_path):
    write(tmp_path / "p.ini", "[variables]\na = 0, 1\nb = 0, 1\n[direct]\nmethod = direct")
    run_direct("ask", "p.ini", cwd=tmp_path)
    sheet = "evaluation,f,status,note\n1,4,ok,\n2,0,crashed,\n3,1,running,\n4,5,,total\n,10,,\n"
    run_direct("tell", "p.ini", cwd=tmp_path, input=sheet)
    rows = [(row["evaluation"], row["f"]) for row in history(tmp_path / "p.history.csv")]
    assert rows == [("1", "4.0"), ("2", ""), ("4", "5.0")]
    assert "\n3," in run_direct("ask", "p.ini", cwd=tmp_path).stdout


BODY = ",1,2,-7 / ,2,6,-1 / ,6,1,-4"
ROWS = [[1, 2, -7], [2, 6, -1], [6, 1, -4]]


@pytest.mark.parametrize(
    "rows",
    [
        f"{BODY} / {foot}"
        for foot in (
            "Total,9,9,-12",
            "TOTAL:,5,5,-99",
            "Total,-12",
            ",Sum,,-12",
            ",9,9,-12",
            ",3,3,-4",
            ",3,3,-12",
            ",,,-3.3",
            "Average of all,3,3,-4",
            "Mean,3.5,3,-5",
            "Min,1,1,-7 / Max,6,6,-1",
            ",9,9,-12 / ,3,3,-4 / ,1,1,-7",
            "count,3,3,3 / mean,3,3,-4 / std,2.646,2.646,3 / 50%,2,2,-4",
        )
    ]
    + [
        f"Mean,3,3,-4 / {BODY}",
        f",9,9,-12 / {BODY}",
        ",1,2,-7 / ,2,6,-1 / Total,3,8,-8 / ,6,1,-4 / Total,9,9,-12",
        ",1,2,-7 / ,2,6,-1 / ,,,-8 / ,6,1,-4",
    ],
)
def test_totals_are_passed_over(known, rows):
    found, notes = known(f"name,a,b,f / {rows}", "a", "b")
    assert (found, "a row of totals" in notes) == (ROWS, True)


@pytest.mark.parametrize(
    "rows",
    [
        "min,1,1 / typ,2,2 / max,6,6",
        "typ,2,5 / max,6,7 / min,1,3",
        "min,1,3 / max,6,7 / mean,3,9",
        "a,1,3 / b,5.9,6.9 / max,6,7",
        "good,1,3 / average,2,8 / poor,5,7 / average,3,1",
        "sum,1,3 / sum,2,8 / sum,3,11 / max,4,1",
        ",0,1 / ,4,9 / ,1,3 / ,3,7 / ,2,5",  # the centre of a linear objective
        ",0,1 / ,1,0 / ,2,1 / ,3,2 / ,4,3",  # 3,2 is the sum of the rows above it by chance
        ",1,2 / ,2,4 / ,3,6",
        ",2,5.1 / ,2,5.3 / ,2,5.2 / ,2,5.2",
        "run 1,1,7 / run 2,2,1 / run 3,6,4 / run 4,3,4",
    ],
)
def test_rows_that_only_look_like_totals_stay(known, rows):
    expected = [[float(cell) for cell in row.split(",")[1:]] for row in rows.split(" / ")]
    assert known(f"name,a,f / {rows}")[0] == expected


def test_a_last_row_that_may_be_either_gets_a_note(known):
    rows, notes = known("name,a,f / ,1,5 / ,2,3 / Min,1,2")
    assert (len(rows), "line 4: this row counts as an evaluation" in notes) == (3, True)


def test_a_percent_sign_may_be_part_of_another_heading(known):
    assert known("%C C f / 1 2 3", "C")[0] == [[2, 3]]


def test_a_choice_may_be_called_sum(known):
    pooling = Variable.named("pooling", ["max", "mean", "sum"])
    assert known("pooling,f / max,1 / mean,2 / sum,7", pooling) == ([[1, 1], [2, 2], [3, 7]], "")


@pytest.mark.parametrize("rows", [",,,5 / ,2,6,1", ",2,6,1 / min,1,,5", ",2,6,1 / min,1,wide,5"])
def test_a_slip_is_not_taken_for_a_row_of_totals(known, rows):
    with pytest.raises(InputError, match=r"a value is missing|not a number"):
        known(f"name,a,b,f / ,1,2,7 / {rows}", "a", "b")


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("%eval_id interface ", "1  NO_ID "), ("%eval_id ", "1 "), ("%interface ", "SIM "), ("%   ", "  "), ("%", "")],
)
def test_dakotas_tabular_file(known, heading, cells):
    sheet = f"{heading}a  metal  obj_fn  nln_ineq_con_1  / {cells}0.5  brass  1e-05  3  / {cells}2  steel  nan  nan "
    rows, notes = known(sheet, "a", METAL, outputs=("mass",))
    assert rows == [[0.5, 2, 1e-5], [2, 1, None]]
    assert "the column obj_fn is read as mass" in notes


@pytest.mark.parametrize("headings", ["r_1 r_2", "response_fn_1 response_fn_2", "least_sq_term_1 least_sq_term_2"])
def test_dakotas_responses_as_a_vector(known, headings):
    assert known(f"%eval_id interface a {headings} / 1 NO_ID 2 3 4", outputs=("r[1]", "r[2]"), goal=GOAL)[0] == [
        [2, 3, 4]
    ]


def test_the_responses_of_the_same_driver_are_taken_in_order(tmp_path):
    write(tmp_path / "driver.py", "import sys\nopen(sys.argv[2], 'w').write('9\\n9\\n')")
    objective = "command = python driver.py\nprotocol = dakota\noutputs = mass, sag"
    write(tmp_path / "p.ini", f"[variables]\na = 0, 1\n[objective]\n{objective}")
    write(tmp_path / "t.dat", "%eval_id interface a obj_fn nln_ineq_con_1\n1 NO_ID 0.25 3 4\n")
    assert run_json("run", "p.ini", "--maxf", 1, "--known", "t.dat", cwd=tmp_path)["outputs"] == {"mass": 3, "sag": 4}


@pytest.mark.parametrize(
    ("sheet", "keywords", "cause"),
    [
        ("  0.5  3  / 0.7  4 ", {}, "freeform"),
        ("%eval_id interface a obj_fn other / 1 my sim 2 3 4", {}, "6 values for 5 columns"),
        ("% Run no a f note / 1 2 3 4", {}, "4 values for 5 columns"),
        ("%eval_id interface a obj_fn / 1 NO_ID 2 3", {"outputs": ("r",), "goal": GOAL}, "under obj_fn"),
        ("%eval_id a obj_fn nln_ineq_con_1 / 1 2 3 4", {"outputs": ("f", "sag")}, "under nln_ineq_con_1"),
        ("%eval_id a response_fn_1 response_fn_2 / 1 2 3 4", {}, "under response_fn_1, response_fn_2"),
        ("number,value,params_a,state / 0,1,2,COMPLETE", {"outputs": ("r",), "goal": GOAL}, "under value"),
        ("number,values_0,values_1,params_a / 0,1,2,3", {"outputs": ("mass", "sag")}, "under values_0, values_1"),
        ("number,value_cost,params_a / 0,1,2", {"outputs": ("mass",)}, "has no f or mass"),
        ("a,value / 1,2", {}, "has no f"),
    ],
)
def test_a_column_is_not_guessed(known, sheet, keywords, cause):
    with pytest.raises(InputError, match=cause):
        known(sheet, **keywords)


TRIALS = [
    "0,1.5,2026-01-05 10:00:00.5,0 days 00:00:01.25,3.0,brass,7.5,COMPLETE",
    "1,,2026-01-05 10:00:02.5,0 days 00:00:01.25,4.0,,,FAIL",
    "2,-5.0,2026-01-05 10:00:04.5,0 days 00:00:01.25,5.0,steel,,PRUNED",
    "3,,2026-01-05 10:00:06.5,0 days 00:00:01.25,6.0,steel,,FAIL",
    "4,,,,,,,WAITING",
]


@pytest.mark.parametrize("has_index", [False, True])
@pytest.mark.parametrize(
    "header",
    [
        ["number,value,datetime_start,duration,params_duration,params_metal,user_attrs_sag,state"],
        ["number,value_mass,datetime_start,duration,params_duration,params_metal,user_attrs_sag,state"],
        ["number,values_mass,datetime_start,duration,params_duration,params_metal,values_sag,state"],
        ["number,value,datetime_start,duration,params,params,user_attrs,state", ",,,,duration,metal,sag,"],
        ["number,value,datetime_start,duration,params,params,user_attrs,state", ",mass,,,duration,metal,sag,"],
    ],
)
def test_optunas_trials(known, header, has_index):
    lines = ["," * has_index + line for line in header] + [f"{line[0]}," * has_index + line for line in TRIALS]
    rows, _ = known("\n".join(lines), Variable("duration", 1, 9, "integer"), METAL, outputs=("mass", "sag"))
    assert rows == [[3, 2, 1.5, 7.5], [6, 1, None, None]]


def test_a_parameter_that_is_no_variable_gets_a_note(known):
    rows, notes = known("number,value,params_a,params_mesh,state / 0,1,2,3,COMPLETE")
    assert (rows, "params_mesh" in notes, "the column value is read as f" in notes) == ([[2, 1]], True, True)


def random_sheet(rng):
    """A sheet in one of many layouts, and the rows that it holds."""
    delimiter, mark = rng.choice([",.", ";,", ";.", "\t.", "\t,", "|.", " ."])
    status = rng.choice(["status", "State", None])
    words = {"ok": "counts", "COMPLETE": "counts", "FAIL": "fails", "error": "fails", "PRUNED": "", "running": ""}
    table, expected = [], []
    for number in range(rng.randint(3, 8)):
        a, b, f = (round(rng.uniform(low, 10), rng.choice([2, 3, 6])) for low in (0, 0, -10))
        word = rng.choice(list(words)) if status else "ok"
        table.append({"name": rng.choice([f"r{number}", "min", "typ", "max"]), "a": a, "b": b, "f": f, status: word})
        if words[word]:
            expected.append([a, b, f if words[word] == "counts" else None])
    body = table.copy()
    for label, statistic in rng.sample([("Total", sum), ("Average", np.mean)], rng.randint(0, 2)):
        row = {"name": rng.choice([label, ""])} | {key: round(statistic([r[key] for r in body]), 7) for key in "abf"}
        table.append(row | rng.choice([{}, {"a": "", "b": ""}, {"a": label, "name": ""}]))
    keys = ["name", "a", "b", "f", *[status] * bool(status)]
    rng.shuffle(keys)
    lines = [keys] + [[str(row.get(key, "")).replace(".", mark) for key in keys] for row in table]
    return rng.choice(["", "Bench 3\n\n"]) + "\n".join(map(delimiter.join, lines)), expected


def test_any_layout_gives_the_right_rows_or_is_refused(known):
    refused = 0
    for seed in range(300):
        sheet, expected = random_sheet(random.Random(seed))
        try:
            assert known(sheet, "a", "b")[0] == expected, sheet
        except InputError:
            refused += 1
    assert refused < 75


def test_many_rounded_points_find_those_that_wait():
    rng = np.random.default_rng(0)
    problem, points, order = problem_of("a", "b"), rng.uniform(0, 10, (2000, 2)), rng.permutation(2000)
    rounded = points[order].round(5)
    told, asked = match_told(problem.variables, rounded, points)
    assert (order[told].tolist(), asked.tolist()) == (list(range(2000)),) * 2
    lines = ["a,b,f", *(f"{a:.5f},{b:.5f},{f}" for (a, b), f in zip(rounded, order, strict=True))]
    sheet = TellSheet(problem, Batch.numbered(points, 1, 1), Rows.empty(problem), 2001, 1)
    sheet.read(lines, "s", print)
    assert (sheet.rows.points.tolist(), sheet.rows.outputs[:, 0].tolist()) == (points.tolist(), list(range(2000)))
    again = TellSheet(problem, Batch.empty(problem), sheet.rows, 2001, 1)
    again.read(lines, "s", print)
    assert again.rows.size == 0


@pytest.mark.parametrize(("is_hint", "numbers"), [(False, [2]), (True, [3, 4])])
def test_a_row_without_a_number_neither_repeats_nor_mends_a_hint(is_hint, numbers):
    problem = problem_of()
    stored = Rows(*Batch.numbered(np.array([[1.0], [2.0]]), 1, 1), np.array([[5.0], [np.nan]]), np.full(2, is_hint))
    sheet = TellSheet(problem, Batch.empty(problem), stored, 3, 1)
    sheet.read(["a,f", "1,5", "2,6"], "s", print)
    assert sheet.rows.numbers.tolist() == numbers
