"""Whatever the text, a reader gives a result or one of our errors."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import EXAMPLES

from direct_cli.config.load import Selection, load_case
from direct_cli.config.points.tell_sheet import TellSheet
from direct_cli.errors import InputError
from direct_cli.problem.arithmetic.parser import Names
from direct_cli.problem.model import Problem
from direct_cli.problem.objectives.formula import Formula
from direct_cli.problem.variables.collection import Variable, Variables
from direct_cli.run.rows import Batch, Rows
from direct_cli.text.numbers import read_number

VARIABLES = Variables([Variable("a", -2, 2), Variable("b", -2, 2)])
POINT = np.array([[0.25, -1.5]])


def soup(*words):
    return st.lists(st.sampled_from(words) | st.text(max_size=3), max_size=14).map("".join)


def value_of(text, **data):
    return Formula(text, Names(VARIABLES, (), data), ["f"]).evaluate(POINT, np.array([1]))[0][0, 0]


@settings(max_examples=600)
@given(soup(*"abxine()[],+-*/^.:'9 ", "**", "sum(", "max(", "sqrt(", "1e308", "__import__", "lambda", "0", "d"))
def test_a_formula(text):
    with contextlib.suppress(InputError):
        assert isinstance(value_of(text, d=[1, 2, 3]), float)


sums = st.recursive(
    st.sampled_from(["a", "b", "2.0", "0.5", "pi"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from([" + ", " - ", " * ", " / ", " ** ", " * -"]), inner).map("".join)
        | st.tuples(st.sampled_from(["(", "-(", "abs(", "atan("]), inner, st.just(")")).map("".join)
    ),
    max_leaves=7,
)


@settings(max_examples=300)
@given(sums)
def test_a_formula_means_what_it_means_in_python(text):
    with np.errstate(all="ignore"):
        names = {"a": POINT[0, 0], "b": POINT[0, 1], "pi": np.float64(math.pi), "atan": np.arctan}
        expected = eval(
            text.replace("2.0", "two").replace("0.5", "half"), {**names, "two": np.float64(2), "half": np.float64(0.5)}
        )
    assert value_of(text.replace("**", "^")) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("max(a, b)", 0.25),
        ("min(x)", -1.5),
        ("sum(i * x) / n", -1.375),
        ("prod(x)", -0.375),
        ("e", 7),
        ("log(b)", math.nan),
    ],
)
def test_vectors_shadowing_and_domain_errors(text, value):
    assert value_of(text, e=7) == pytest.approx(value, nan_ok=True)


def loads_or_is_refused(path, content):
    path.write_bytes(content)
    try:
        assert len(load_case(Selection(path, None)).problem.variables) > 0
    except InputError as error:
        assert all(fault.place.source == str(path) for fault in error.faults), error


PIECES = soup(*"[]=:,#;\"'\n\\{}%- 019.", "inf", "nan", "1e999", "log", "integer", "choice", "[data]\n", "n = ", "\x00")


@settings(max_examples=500)
@given(st.sampled_from(["formula.ini", "builtin.ini", "../constrained/pressure-vessel.ini", "command.ini"]), st.data())
def test_a_damaged_problem_file(tmp_path, name, data):
    for helper in ("heat_sink.py", "heat_sink.tmpl"):
        (tmp_path / helper).write_text("{fins}")
    text = (EXAMPLES / name).read_text(encoding="utf-8")
    start = data.draw(st.integers(0, len(text)))
    text = text[:start] + data.draw(PIECES) + text[start + data.draw(st.integers(0, 12)) :]
    loads_or_is_refused(tmp_path / "p.ini", text.encode("utf-8", "replace"))


@settings(max_examples=300)
@given(st.binary(max_size=60) | PIECES.map(lambda text: text.encode("utf-8", "replace")))
def test_any_bytes_as_a_problem_file(tmp_path, content):
    loads_or_is_refused(tmp_path / "branin.ini", content)


@settings(max_examples=300)
@given(soup(*'12,;"\t .', "\n", "evaluation,f\n", "nan", "1e999"))
def test_the_csv_of_tell(text):
    problem = Problem("p", VARIABLES, None, ("f",))
    told = TellSheet(problem, Batch.numbered(np.vstack((POINT, -POINT)), 1, 1), Rows.empty(problem), 3, 1)
    with contextlib.suppress(InputError):
        told.read(text.split("\n"), "t.csv", lambda note: None)
        assert set(told.rows.numbers) <= {1, 2}


@given(st.floats(allow_nan=False))
def test_a_float_reads_back_exactly(value):
    assert read_number(repr(value)) == read_number(f"{value:.17E}".replace("E", "D")) == value


@pytest.mark.parametrize(
    ("token", "value"), [("0.14-270", 0.14e-270), ("1.5D-02", 0.015), ("1-270", None), ("1_0", None), ("v2", None)]
)
def test_numbers_are_whole_tokens(token, value):
    assert read_number(token) == value
