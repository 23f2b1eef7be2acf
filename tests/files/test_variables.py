"""Steps, named choices and short numbers."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from direct_cli.errors import InputError
from direct_cli.problem.variables.collection import Variable, Variables


@given(st.integers(-9999, 9999), st.integers(1, 999), st.integers(1, 40), st.integers(-30, 25))
def test_steps_are_the_decimal_numbers_that_one_would_write(first, step, count, exponent):
    expected = [float(Decimal(first + k * step).scaleb(exponent)) for k in range(count + 1)]
    variables = Variables([Variable.checked("a", [expected[0], expected[-1]], "step", float(f"{step}e{exponent}"))])
    positions = np.arange(count + 1.0)[:, None]
    assert variables.to_user(positions)[:, 0].tolist() == expected
    assert (variables.to_search(np.array(expected)[:, None]) == positions).all()
    assert variables.space().upper == count


def test_values_that_a_variable_cannot_take_lie_between_or_beyond():
    variables = Variables(
        [
            Variable.checked("a", [8, 40], "step", 0.5),
            Variable.checked("b", [1, 2, 6], "choice"),
            Variable.named("c", ["steel", "brass"]),
        ]
    )
    points = np.array([[8.25, 4, 2], [41, 10, 3], [7, 0, np.nan], [40, 6, 1]])
    expected = [[0.5, 1.5, 1], [66, 3, np.nan], [-2, -1, np.nan], [64, 2, 0]]
    np.testing.assert_array_equal(variables.to_search(points), expected)
    assert variables.admitted(points).tolist() == [[False, False, True], [False] * 3, [False] * 3, [True] * 3]
    assert variables.to_user(np.array([[0.5, 1.5, 1]]), exact=False).tolist() == [[8.25, 4, 2]]
    assert variables.space().unordered == (2,)


def test_a_name_goes_out_and_comes_back():
    variable = Variable.named("flag", ["-O2", "=1+1", "Steel", "07"])
    assert [variable.cell(at) for at in (1, 2, 3, 4)] == ["'-O2", "'=1+1", "Steel", "07"]
    assert [variable.read(text) for text in ("'-O2", "=1+1", " STEEL ", "7")] == [1, 2, 3, 4]
    with pytest.raises(InputError, match="Did you mean Steel"):
        variable.read("stel")


@given(st.floats(-1, 1), st.integers(-40, 40))
def test_a_shortened_number_has_twelve_digits(value, exponent):
    size = 10.0**exponent
    value = round(value, 17) * size
    [[short]] = Variables([Variable("a", -2 * size, 2 * size)]).shortened(np.array([[value]])).tolist()
    assert short == float(f"{short:.12g}")
    assert short == pytest.approx(value, rel=1e-11, abs=0)


def test_a_narrow_range_keeps_its_digits():
    point = np.array([[1e9 + 1 / 3]])
    assert Variables([Variable("a", 1e9, 1e9 + 1)]).shortened(point) == point
