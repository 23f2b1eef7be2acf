"""Prices, leeways and noise against their definitions, on outputs printed to six digits."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from support import environment

from direct_cli import Search, minimize

FIELDS = ("constraints", "at_bound", "leeway", "ranking", "noise", "expected_f", "converged", "last_gain", "closest")


def printed(*values):
    return [float(f"{value:.6g}") for value in values]


def analysed(function, bounds, points, **problem):
    """The result of given points, so that no method's habits enter."""
    known = np.array(points), [printed(*np.atleast_1d(function(x))) for x in points]
    return Search(bounds, method="direct", known=known, **problem).result


def closing_in(optimum, bounds, seed=0, count=90, nearest=1e-4):
    """Samples at all distances from a point, as a converging search leaves them, and the point itself."""
    random, (lower, upper) = np.random.default_rng(seed), np.array([pair[:2] for pair in bounds], float).T
    steps = random.normal(size=(count, len(bounds))) * np.geomspace(0.3, nearest, count)[:, None] * (upper - lower)
    return [*(optimum + steps).clip(lower, upper), np.array(optimum, float)]


def price(result, name):
    return result.constraints[name]["price"]


@pytest.mark.parametrize(("method", "maxf"), [("auto", 60), ("direct-l", 300), ("direct", 400)])
def test_any_method_gives_the_price_of_a_limit(method, maxf):
    # The least of (a - 2)² + 3 (b - 1)² with a + b <= s is 3 (3 - s)² / 4, whose slope at s = 1 is -3.
    def model(x):
        return printed((x[0] - 2) ** 2 + 3 * (x[1] - 1) ** 2, x[0] + x[1], x[0] * x[1])

    limits = {"total": "s <= 1", "loose": "p >= -5"}
    result = minimize(model, [(-1, 2.5)] * 2, method=method, maxf=maxf, outputs=["f", "s", "p"], constraints=limits)
    total, loose = result.constraints.values()
    assert (total["active"], loose["active"], result.at_bound, result.noise) == (True, False, {}, None)
    assert (total["price"], loose["price"]) == (pytest.approx(-3, rel=0.1), 0)
    assert (total["margin"], loose["margin"]) == pytest.approx((1 - result.outputs["s"], result.outputs["p"] + 5))


@pytest.mark.parametrize("seed", range(4))
def test_the_leeway_of_a_quadratic(seed):
    random = np.random.default_rng(seed)
    n, centre = 2 + seed, random.uniform(-1, 1, 2 + seed)
    root = np.eye(n) + random.normal(0, 0.2, (n, n))
    hessian = root @ root.T * np.outer(sizes := random.permutation(2.0 ** np.arange(n)), sizes)
    method = {"method": "direct-l", "maxf": 100 * n} if seed else {"maxf": 80}
    result = minimize(lambda x: printed(5 + (x - centre) @ hessian @ (x - centre)), [(-2, 2)] * n, **method)
    for axis, ends in enumerate(result.leeway.values()):
        moves = np.roots([hessian[axis, axis], 2 * hessian[axis] @ (result.x - centre), -0.01 * result.fun])
        assert ends - result.x[axis] == pytest.approx(np.sort(moves), rel=0.1)
    assert result.ranking == [f"x{axis + 1}" for axis in (-hessian.diagonal()).argsort()]


@pytest.mark.parametrize(
    ("sense", "limit", "expected"),
    [
        ("minimize", "g >= 2", 2),
        ("minimize", "2 <= g", 2),
        ("minimize", "2 <= g <= 3", 2),
        ("minimize", "g == 2", 2),
        ("minimize", "2 == g", 2),
        ("minimize", "-a - b <= -2", -2),
        ("minimize", "max(1 - g, 2 - g) <= 0", -2),
        ("maximize", "g >= 2", -2),
    ],
)
def test_a_price_is_the_slope_of_the_best_value_against_the_limit(sense, limit, expected):
    # The least of a² + b² with a + b = s is s² / 2.
    bounds, sign = {"a": (-1, 3), "b": (-1, 3)}, 1 if sense == "minimize" else -1
    problem = {"outputs": ["f", "g"], "constraints": {"c": limit}, "sense": sense}
    result = analysed(lambda x: (sign * x @ x, x.sum()), bounds, closing_in([1, 1], list(bounds.values())), **problem)
    assert price(result, "c") == pytest.approx(expected, rel=0.02)
    assert (result.constraints["c"]["active"], result.converged) == (True, True)


def test_a_vector_has_one_price_and_a_kinked_goal_none_of_its_own():
    # The least of max(3 - a, 2 (3 - b)) + (3 - c) with a, b, c <= s is 3 (3 - s), as b and c rise to s = 1.
    bounds = [(0, 2)] * 3
    problem = {"outputs": ["v[3]"], "goal": "max(3 - v[1], 2 * (3 - v[2])) + 3 - v[3]", "constraints": {"c": "v <= 1"}}
    result = analysed(lambda x: x, bounds, closing_in([0.5, 1, 1], bounds), **problem)
    assert price(result, "c") == pytest.approx(-3, rel=0.02)
    assert result.leeway["x1"] == pytest.approx([0, 1], abs=0.01)


def test_limits_that_say_the_same_have_no_price():
    bounds, limits = [(-1, 3)] * 2, {"one": "x1 + x2 >= 2", "other": "3 * x1 + 3 * x2 >= 6"}
    result = analysed(lambda x: x @ x, bounds, closing_in([1, 1], bounds), constraints=limits)
    assert [(each["active"], each["price"]) for each in result.constraints.values()] == [(True, None)] * 2


def test_the_prices_of_bounds_are_in_the_variables_units():
    bounds = {"a": (1, 4), "b": (0.1, 1000, "log"), "c": (0, 1), "k": 7}
    points = [(a, 10**b, c, 7) for a, b, c in closing_in([1, 3, 0.5], [(1, 4), (-1, 3), (0, 1)])]
    result = analysed(lambda x: x[0] ** 3 - 2 * math.log(x[1]) + (x[2] - 0.5) ** 2, bounds, points)
    assert result.at_bound == {"a": "lower", "b": "upper"}
    assert result.bound_prices == pytest.approx({"a": 3, "b": -2 / 1000}, rel=0.02)
    allowance = 0.01 * abs(result.fun)
    assert result.leeway.keys() == {"a", "b", "c"}
    assert result.leeway["b"] == pytest.approx([1000 * math.exp(-allowance / 2), 1000], rel=0.003)


def test_direct_presses_on_a_bound_that_it_never_samples():
    result = minimize(lambda x: 1 + x[0] + (x[1] - 0.01) ** 2, [(0, 1)] * 2, method="direct-l", maxf=200)
    assert (result.x[0] > 0, result.at_bound) == (True, {"x1": "lower"})


def test_a_variable_that_an_active_limit_ignores_keeps_its_leeway():
    bounds, problem = [(0, 2)] * 2, {"outputs": ["f", "g"], "constraints": {"c": "g >= 1"}}
    points = closing_in([1, 1], bounds)
    result = analysed(lambda x: (x[0] + (x[1] - 1) ** 2, x[0] ** 1.5), bounds, points, **problem)
    assert result.leeway == {"x1": pytest.approx([1, 1.01], abs=1e-3), "x2": pytest.approx([0.9, 1.1], abs=0.01)}


def test_steps_and_choices():
    def model(x):
        return 100 + (x[0] - 10) ** 2 / 8 + (x[1] - 2) ** 2 + 5 * (x[2] != "b")

    bounds = {"k": (0, 20, "integer"), "s": (0, 4, "step 0.4"), "c": ("a", "b", "choice")}
    result = minimize(model, bounds, method="direct", maxf=500)
    assert result.leeway == {"k": [8, 12], "s": [1.2, 2.8], "c": None}
    assert (result.at_bound, result.converged) == ({}, None)


@pytest.mark.parametrize(
    ("size", "method", "maxf"), [(0.06, "direct-l", 300), (1e-3, "direct", 400), (0.05, "auto", 150)]
)
def test_noise_and_the_value_to_expect(size, method, maxf):
    random = np.random.default_rng(maxf)

    def bowl(x):
        return 1 + ((x - 0.3) ** 2).sum()

    result = minimize(lambda x: printed(bowl(x) + size * random.normal()), [(-1, 1)] * 2, method=method, maxf=maxf)
    assert result.noise == pytest.approx(size, rel=0.3)
    assert abs(result.expected_f - bowl(result.x)) < size / 2 < bowl(result.x) - result.fun


ROUGH = {
    "kinks": lambda x: 2 + abs(x - 0.31).sum(),
    "ripples": lambda x: 5 + ((x - 0.3) ** 2 + 0.3 * (1 - np.cos(70 * (x - 0.3)))).sum(),
    "a jump": lambda x: 1 + ((x - 0.3) ** 2).sum() + (x[0] < 0.32),
    "three digits": lambda x: float(f"{1 + ((x - 0.3) ** 2).sum():.2f}"),
}


@pytest.mark.parametrize("name", ROUGH)
@pytest.mark.parametrize("maxf", [60, 400])
def test_roughness_is_not_noise_and_gives_no_wrong_leeway(name, maxf):
    function = ROUGH[name]
    result = minimize(lambda x: printed(function(x)), [(0, 1)] * 3, method="direct-l", maxf=maxf)
    assert (result.noise, result.expected_f) == (None, None)
    for axis, ends in enumerate(result.leeway.values() if name != "three digits" else ()):
        for move in np.subtract(ends, result.x[axis]) if ends else ():
            inside, outside = (function(result.x + share * move * np.eye(3)[axis]) for share in (0.9, 1.1))
            assert inside <= 1.01 * result.fun <= outside


def test_what_the_samples_cannot_support_is_null():
    def model(x):
        return 1 + np.exp(3 * x).sum() - 6 * x.sum(), x.sum()

    bounds, problem = [(0, 1)] * 3, {"outputs": ["f", "g"], "constraints": {"c": "g >= 1.5"}}
    on_a_line = [np.full(3, along) for along in np.linspace(0.5, 1, 40)]
    few = [*np.random.default_rng(0).uniform(0.5, 1, (5, 3)), np.full(3, 0.5)]
    for points in (on_a_line, few, few[-1:]):
        result = analysed(model, bounds, points, **problem)
        assert result.constraints["c"] == {"value": 1.5, "limit": 1.5, "margin": 0, "active": True, "price": None}
        assert (set(result.leeway.values()), result.ranking, result.noise, result.converged) == ({None}, [], None, None)


def test_a_leeway_does_not_reach_into_failures():
    bounds = [(0, 1)] * 2
    result = analysed(
        lambda x: 9 + ((x - 0.5) ** 2).sum() if x[0] < 0.6 else math.nan, bounds, closing_in([0.5] * 2, bounds)
    )
    assert result.leeway == {"x1": None, "x2": pytest.approx([0.2, 0.8], abs=0.03)}


def test_a_search_that_stopped_early_has_not_converged():
    results = [
        minimize(lambda x: 1 + ((x - 0.3) ** 2).sum(), [(0, 9)] * 2, method="direct-l", maxf=m) for m in (25, 300)
    ]
    assert [result.converged for result in results] == [False, True]
    gains = [each.evaluations for each in results[1].improvements]
    enough = next(at for at, each in enumerate(results[1].improvements) if each.f <= 1.0001 * results[1].fun)
    assert gains[enough - 1] < results[1].last_gain <= gains[enough]


def test_the_closest_point_does_not_depend_on_units():
    points, outputs = [[0.1], [0.2], [0.3]], [[1, 1100, 0.9], [2, 1000, 0.5], [3, 2000, 1]]
    problem = {"outputs": ["f", "mass", "gain"], "constraints": {"light": "mass <= 1000", "loud": "gain >= 1"}}
    result = Search([(0, 1)], method="direct", known=(points, outputs), **problem).result
    assert (result.x, result.fun, result.converged) == (None, None, None)
    assert (result.closest["x"], result.closest["f"], result.closest["missed"]) == ([0.1], 1, ["light", "loud"])
    assert [each["margin"] for each in result.constraints.values()] == pytest.approx([-100, -0.1])


def test_a_python_constraint_that_takes_only_evaluable_points_does_no_harm():
    def rule(x):
        return {0: -1.0, 1: -1.0, 2: 1.0}[x[0]]

    bounds = [(0, 2, "integer"), (0, 1)]
    result = minimize(lambda x: 5 - x[0] + (x[1] - 0.5) ** 2, bounds, method="direct", maxf=60, constraints=[rule])
    assert (result.leeway["x1"], result.leeway["x2"]) == (None, pytest.approx([0.3, 0.7], abs=0.02))


def test_the_analysis_waits_to_be_asked_and_evaluates_nothing():
    code = """if True:
        import sys, direct_cli
        calls = []
        result = direct_cli.minimize(lambda x: calls.append(0) or 1 + x @ x, [(-1, 2)] * 2, method="direct", maxf=90)
        repr(result)
        assert "direct_cli.analysis" not in sys.modules and "scipy" not in sys.modules
        assert result.leeway["x1"] and len(calls) == result.nfev
    """
    subprocess.run([sys.executable, "-c", code], check=True, env=environment())


def test_a_pickled_result_keeps_the_figures_that_were_read():
    result = minimize(lambda x: 1 + x @ x, [(-1, 2)] * 2, method="direct", maxf=90)
    read = {name: getattr(result, name) for name in FIELDS}
    copy = pickle.loads(pickle.dumps(result))
    assert read["leeway"]["x1"] is not None
    assert {name: getattr(copy, name) for name in FIELDS} == read


def test_samples_whose_distances_span_ten_decades_still_give_a_leeway():
    def cost(x):
        return {"steel": 2, "brass": 1}[x[2]] + (x[0] - 1.3) ** 2 + (x[1] - 6.4) ** 2 / 4 + 0.1 * x[0] * x[1]

    result = minimize(cost, {"a": (0, 3), "k": (1, 12, "integer"), "m": ("steel", "brass", "choice")}, maxf=150)
    reach = (0.01 * 1.73) ** 0.5  # with k = 6 and brass, the cost is 1.73 + (a - 1)²
    assert result.leeway["a"] == pytest.approx([1 - reach, 1 + reach], abs=1e-3)
