"""What holds for each entry of the table of methods. A new one is covered without a new test."""

import numpy as np
import pytest
from support import bowl, trace, wavy

from direct_cli import Search, minimize
from direct_cli.search.methods import METHODS
from direct_cli.search.protocol import Learner

pytestmark = pytest.mark.parametrize("method", METHODS)
SQUARE = [(0, 1)] * 2
# A line search can come back to a point. The paper's counts include those visits.
WITH_LINE_SEARCH = [name for name, recipe in METHODS.items() if recipe.source.startswith("Liuzzi")]


def assert_best_is_an_evaluated_point(points, result, function, bounds):
    lower, upper = np.array(bounds).T
    assert ((lower <= points) & (points <= upper)).all()
    assert (points == result.x).all(axis=1).any()
    with np.errstate(all="ignore"):
        values = function(points)
    assert result.fun == values[np.isfinite(values)].min()
    assert (result.nfev, result.failed) == (len(points), (~np.isfinite(values)).sum())


@pytest.mark.parametrize("settings", [{}, {"divide": "one"}, {"batch": 16}, {"max_boxes": 15}], ids=str)
def test_a_shorter_run_is_a_prefix_of_a_longer_one(method, settings):
    function, bounds = wavy(1, 3), [(0, 1)] * 3
    short, _ = trace(function, bounds, method=method, maxf=137, **settings)
    long, result = trace(function, bounds, method=method, maxf=1500, **settings)
    assert len(short) == 137
    assert (long[:137] == short).all()
    assert_best_is_an_evaluated_point(long, result, function, bounds)


@pytest.mark.parametrize("maxf", [1, 50, 777])
def test_the_boxes_fill_the_domain(method, maxf):
    search, function = Search([(0, 1), (-1, 1), (2, 5)], method=method, maxf=maxf), wavy(2, 3)
    while not search.done:
        search.tell(function(search.ask()))
    boxes = search._session.method.snapshot()
    if maxf == 777 or len(boxes.values):
        assert (boxes.upper - boxes.lower).prod(axis=1).sum() == pytest.approx(6)


def test_a_wide_batch_widens_the_rounds(method):
    def mean_round(batch):
        search, function, rounds = Search([(0, 1)] * 4, method=method, maxf=4000, batch=batch), wavy(3, 4), 0
        while not search.done:
            search.tell(function(search.ask()))
            rounds += 1
        return search.result.nfev / rounds

    assert mean_round(512) > 1.5 * mean_round(1)


def test_a_soft_budget_finishes_the_iteration(method):
    result = minimize(bowl, SQUARE, method=method, maxf=50, budget="soft")
    assert result.nfev > 50
    assert result.flag == 1


@pytest.mark.parametrize(
    ("function", "bounds"),
    [
        (lambda x: np.full(len(x), 7.0), [(10, 11)] * 2),
        (lambda x: -1e-21 * np.exp(-50 * bowl(x)), SQUARE),
        (lambda x: 1.7e308 * np.sin(9 * x[:, 0]) * np.cos(7 * x[:, 1]), SQUARE),
        (lambda x: 1e300 * (bowl(x) - 0.4), SQUARE),
        (lambda x: bowl(x / 1e300), [(-1e300, 1e300)] * 2),
        (lambda x: bowl(x / 1e308), [(-1.7e308, 1.7e308)] * 2),
        (lambda x: bowl(x * 1e12), [(0, 1e-12)] * 2),
        (lambda x: bowl((x - 1) * 1e12), [(1, 1 + 1e-12)] * 2),
    ],
    ids=["constant", "tiny bump", "largest values", "huge values", "wide", "widest", "narrow", "narrow at 1"],
)
def test_extreme_values_and_bounds(method, function, bounds):
    points, result = trace(function, bounds, method=method, maxf=600)
    assert len(points) == 600
    assert_best_is_an_evaluated_point(points, result, function, bounds)
    if method not in WITH_LINE_SEARCH:
        assert len(np.unique(points, axis=0)) == 600


@pytest.mark.parametrize(
    ("function", "bounds", "minimum"),
    [
        (lambda x: np.where(x[:, 0] > 0.45, np.nan, bowl(x)), SQUARE, 0),
        (lambda x: np.exp((x**2).sum(axis=1)), [(-10, 100)] * 2, 1),
    ],
    ids=["the centre fails", "overflow"],
)
def test_failed_points_are_counted_and_searched_around(method, function, bounds, minimum):
    points, result = trace(function, bounds, method=method, maxf=3000)
    assert_best_is_an_evaluated_point(points, result, function, bounds)
    assert result.failed > 0
    assert result.fun == pytest.approx(minimum, abs=1e-3)


def test_an_objective_that_always_fails(method):
    result = minimize(lambda x: None, SQUARE, method=method, maxf=200)
    assert (result.flag, result.x, result.fun, result.nfev, result.success) == (-7, None, None, 200, False)


def test_a_domain_of_few_floats_is_exhausted(method):
    result = minimize(bowl, [(1, 1 + 1e-14)], method=method, maxf=100_000)
    assert result.flag == 8


def test_fixed_variables(method):
    points, _ = trace(bowl, [(0, 1), (0.7, 0.7)], method=method, maxf=30)
    assert (points[:, 1] == 0.7).all()
    points, result = trace(bowl, [(2, 2), (0.7, 0.7)], method=method, maxf=30)
    assert (points.tolist(), result.flag) == ([[2, 0.7]], 8)


def test_a_log_variable(method):
    result = minimize(lambda x: (np.log10(x[0]) + 6) ** 2, [(1e-8, 100, "log")], method=method, maxf=500)
    assert result.x[0] == pytest.approx(1e-6, rel=1e-2)


def test_maximize(method):
    low, _ = trace(wavy(4, 2), SQUARE, method=method, maxf=200)
    high, result = trace(lambda x: -wavy(4, 2)(x), SQUARE, method=method, maxf=200, sense="maximize")
    assert (low == high).all()
    assert result.fun == -wavy(4, 2)(high).min()


def test_integers_and_choices_are_each_tried_once_or_refused(method):
    bounds = [(0, 5, "integer"), (0, 5, "integer"), (0.5, 0.8, 2, "choice")]
    if not METHODS[method].takes_discrete:
        with pytest.raises(ValueError, match=r"x1\. Use auto or direct-l"):
            Search(bounds, method=method)
        return
    points, result = trace(bowl, bounds, method=method, maxf=500)
    assert sorted(map(tuple, points)) == [(a, b, c) for a in range(6) for b in range(6) for c in (0.5, 0.8, 2)]
    assert (result.flag, result.x.tolist()) == (8, [0, 0, 0.5])


def test_constraints_hold_points_back_or_are_refused(method):
    if not METHODS[method].takes_constraints:
        with pytest.raises(ValueError, match=r"constraints\. Use auto or direct-l"):
            Search(SQUARE, method=method, constraints="x1 + x2 >= 1.2")
        return
    points, result = trace(bowl, SQUARE, method=method, maxf=600, constraints="x1 + x2 >= 1.2")
    assert (points.sum(axis=1) >= 1.2).all()
    assert result.fun == pytest.approx(2 * 0.3**2, abs=2e-3)


def test_a_recipe_says_whether_its_method_learns(method):
    assert isinstance(Search(SQUARE, method)._session.method, Learner) == METHODS[method].learns
