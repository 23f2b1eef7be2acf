"""What Python functions may return: labelled outputs, and vectors of limits."""

from collections import namedtuple

import pytest

from direct_cli import minimize
from direct_cli.errors import ObjectiveError

pandas = pytest.importorskip("pandas")
CENTRE = {"bounds": [(0, 1)], "outputs": ["mass", "stress"], "method": "direct-l", "maxf": 1}


@pytest.mark.parametrize(
    ("function", "vectorized"),
    [
        (lambda x: pandas.Series({"stress": 7, "mass": x[0]}), False),
        (lambda x: pandas.DataFrame({"stress": [7], "mass": x}), False),
        (lambda x: pandas.DataFrame({"stress": 7, "mass": x[:, 0]}), True),
        (lambda x: namedtuple("Answer", "stress mass")(7, x[0]), False),
        (lambda x: pandas.Series([x[0], 7]), False),
    ],
)
def test_labelled_answers_are_read_by_label(function, vectorized):
    assert minimize(function, **CENTRE, vectorized=vectorized).outputs == {"mass": 0.5, "stress": 7}


def test_labels_that_fit_neither_by_name_nor_by_position():
    with pytest.raises(ObjectiveError, match="neither by name"):
        minimize(lambda x: pandas.Series({"stress": 7, "weight": x[0]}), **CENTRE)


def test_a_constraint_function_may_return_a_vector():
    result = minimize(sum, [(0, 1)] * 2, constraints=[lambda x: [0.3, 0.6] - x], method="direct-l", maxf=300)
    assert result.x == pytest.approx([0.3, 0.6], abs=0.01)
    assert (result.x >= [0.3, 0.6]).all()
