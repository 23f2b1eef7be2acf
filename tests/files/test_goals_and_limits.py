"""Goals, derived values, constraints and data in a problem file."""

import numpy as np
import pytest
from support import write

from direct_cli.config.load import load_case, select
from direct_cli.config.sections.data import read_column
from direct_cli.errors import InputError

HEAD = "[variables]\na = 0, 1\nb = 0, 1\n[objective]\nformula = a, a * x\noutputs = mass, v[2]\n"  # six lines
POINTS = np.array([[0.5, 0.25], [1, 0]])


def problem_of(folder, text):
    return load_case(select(str(write(folder / "p.ini", text)))).problem


def outputs_of(problem):
    return problem.objective.evaluate(POINTS, np.array([1, 2])).outputs


def test_a_goal_over_outputs_data_and_derived_values_in_any_order(tmp_path):
    write(tmp_path / "lab.csv", "Run 7\ntime;volts\ns;V\n0;0,5\n1;1,5\n")
    rest = "goal = misfit + mass\n[derived]\nmisfit = sum(r^2)\nr = v - seen\n[data]\nseen = column volts in lab.csv"
    problem = problem_of(tmp_path, HEAD + rest)
    expected = [(0.25 - 0.5) ** 2 + (0.125 - 1.5) ** 2 + 0.5, 0.5**2 + 1.5**2 + 1]
    assert problem.values(POINTS, outputs_of(problem)).tolist() == expected


@pytest.mark.parametrize(
    ("rule", "violations"),
    [
        ("abs(v) <= 0.1", [0.15 + 0.025, 0.9]),
        ("0.6 <= mass <= 0.75", [0.1, 0.25]),
        ("0.75 >= mass >= 0.6", [0.1, 0.25]),
        ("0.2 <= v <= 0.5", [0.075, 0.5 + 0.2]),
        ('1000 * mass <= limit\n[data]\nlimit = "250.5"', [249.5, 749.5]),
    ],
)
def test_how_far_a_limit_is_violated(tmp_path, rule, violations):
    problem = problem_of(tmp_path, f"{HEAD}[constraints]\nc = {rule}")
    assert problem.violations(problem.excesses(POINTS, outputs_of(problem)), 0)[:, 0] == pytest.approx(violations)


@pytest.mark.parametrize(("other", "is_equality"), [("2 * b <= 2 - 2 * a", True), ("a + b <= 1.001", False)])
def test_opposite_inequalities_are_an_equality(tmp_path, other, is_equality):
    problem = problem_of(tmp_path, f"{HEAD}[constraints]\nlow = a + b >= 1\nhigh = {other}")
    assert [constraint.equality for constraint in problem.constraints] == [is_equality] * 2


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        (HEAD + "goal = mas + 1", "p.ini, line 7", "unknown name 'mas'. Did you mean mass"),
        (HEAD + "goal = a + b", "p.ini, line 7", "names no output"),
        (HEAD + "goal = v^2", "p.ini, line 7", "is a vector"),
        (HEAD + "goal = sum(v - d)\n[data]\nd = 1, 2, 3", "p.ini, line 7", "3"),
        (HEAD + "goal = sum(v - d)\n[data]\nd = 1, , 3", "p.ini, line 9", "gap after value 1"),
        (HEAD + "goal = sum(v - d)\n[data]\nd = 1, nan", "p.ini, line 7", "gap"),
        (HEAD + "goal = sum(v - d)\n[data]\nd = column v in gap.csv", "gap.csv, line 3", "gap"),
        (HEAD + "[data]\nd = column v in none.csv", "none.csv", "cannot be read"),
        (HEAD.replace("v[2]", "v[3]"), "p.ini, line 5", "3"),
        (HEAD.replace("mass, v[2]", "v[2], mass"), "p.ini, line 6", "Add a `goal`"),
        (HEAD + "[derived]\np = q + 1\nq = 2 * p", "p.ini, line 8", "circle"),
        (HEAD + "[derived]\nmass = 2 * a", "p.ini, line 8", "already"),
        (HEAD + "[constraints]\nc = 2 <= mass <= 1", "p.ini, line 8", "nothing can meet"),
        (HEAD + "[constraints]\nc = 0 <= mass >= 1", "p.ini, line 8", "range"),
        (HEAD.replace("b = 0, 1", "b = 0, 1, step 0.3"), "p.ini, line 3", "0.9 or 1.2"),
        (HEAD.replace("b = 0, 1", "b = 10k, 1M"), "p.ini, line 3", "Write 10e3"),
        (HEAD.replace("b = 0, 1", "b = 1, steel, choice"), "p.ini, line 3", "mix numbers and names"),
        ("[variables]\nwall width = 0, 1\n[objective]\nformula = 1", "p.ini, line 2", "wall_width"),
        ("[variables]\nwall width = 0, 1\nwall height = 0, 1", "p.ini, line 2", "wall_width"),
    ],
)
def test_what_is_refused_with_its_place_and_cause(tmp_path, text, place, cause):
    write(tmp_path / "gap.csv", "t,v\n0,1\n1,\n2,3\n")
    with pytest.raises(InputError) as error:
        problem_of(tmp_path, text)
    assert any(str(fault.place).endswith(place) and cause in fault.cause for fault in error.value.faults), error.value


@pytest.mark.parametrize("column", ["volts", "2"])
@pytest.mark.parametrize(
    "sheet",
    [
        "Sample,3\ntime,volts\n-,-\n0,1.5\n1,2.5\nMax,2.5\n",
        'time,volts,note\n0,1.5,"two\nlines"\n1,2.5,\n',
        "time\tvolts (V)\n0\t1,5\n1\t2,5\n",
    ],
)
def test_a_column_of_a_sheet(tmp_path, sheet, column):
    write(tmp_path / "s.csv", sheet)
    assert read_column(f"column {column} in s.csv", tmp_path) == [1.5, 2.5]


@pytest.mark.parametrize("column", ["volts", "2"])
@pytest.mark.parametrize("row", [0, 1, 2])
def test_a_row_with_a_typing_error_in_another_column_is_never_dropped(tmp_path, row, column):
    write(tmp_path / "s.csv", "time,volts\n" + "".join(f"{'ca. ' * (at == row)}{at},{at}.5\n" for at in range(3)))
    with pytest.raises(InputError, match=f"line {row + 2}"):
        read_column(f"column {column} in s.csv", tmp_path)


def test_a_missing_value_beside_a_remark_is_named_as_such(tmp_path):
    write(tmp_path / "s.csv", "time,volts,note\n0,1\n1,n/a,lost\n2,3\n")
    with pytest.raises(InputError, match="line 3: 'n/a' is not a number"):
        read_column("column 2 in s.csv", tmp_path)
