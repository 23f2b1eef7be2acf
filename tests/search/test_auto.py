import numpy as np
import pytest
from scipy.optimize import minimize as scipy_minimize
from scipy.optimize import rosen
from support import bowl, trace, wavy
from threadpoolctl import threadpool_limits

from direct_cli import minimize

CUBE = [(0, 1)] * 3


def ellipsoid(n, condition):
    rng = np.random.default_rng(n)
    turn, centre = np.linalg.qr(rng.standard_normal((n, n)))[0], rng.uniform(0.2, 0.8, n)
    return lambda x: (((x - centre) @ turn) ** 2 * condition ** np.linspace(0, 1, n)).sum(axis=-1)


def test_it_is_the_default():
    assert (trace(bowl, CUBE, maxf=60)[0] == trace(bowl, CUBE, maxf=60, method="auto")[0]).all()


def test_the_seed_decides_all_randomness():
    first, again, other = (trace(wavy(0, 3), CUBE, maxf=250, seed=seed)[0] for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def test_scaling_and_units_change_only_the_rounding():
    function = wavy(1, 3)
    plain, first = trace(function, CUBE, maxf=300)
    scaled, second = trace(lambda x: 7e11 * function(x / 30), [(0, 30)] * 3, maxf=300)
    assert scaled[:25] / 30 == pytest.approx(plain[:25], abs=1e-6)
    assert second.fun / 7e11 == pytest.approx(first.fun)


def test_scaling_an_output_and_its_limit_changes_only_the_rounding():
    def visited(scale):
        points = []

        def outputs(x):
            points.append(x.copy())
            return np.cos(x) @ [1, 1.3, 0.8], scale * np.sinh(x).sum()

        minimize(outputs, CUBE, outputs="f, g", constraints=f"g <= {2 * scale}", maxf=13)
        return np.array(points)

    # Later it probes around a corner, where rounding decides between directions that are covered equally.
    assert visited(3e9) == pytest.approx(visited(1), abs=1e-4)


def test_the_number_of_blas_threads_changes_nothing():
    def points(threads):
        with threadpool_limits(threads):
            return trace(ellipsoid(16, 100), [(0, 1)] * 16, maxf=170)[0]

    assert (points(1) == points(2)).all()


def test_an_added_constant_changes_only_the_rounding():
    function = wavy(2, 3)
    plain, lifted = (minimize(lambda x, c=c: function(x) + c, CUBE, maxf=400) for c in (0, 1e5))
    assert lifted.x == pytest.approx(plain.x, abs=1e-3)


def test_start_is_the_first_point_and_leads_to_its_basin():
    def needle(x):
        return bowl(x) - 5 * np.exp(-1e4 * ((x - 0.87) ** 2).sum(axis=1))

    points, result = trace(needle, CUBE, maxf=200, start=[0.875, 0.866, 0.871])
    assert points[0].tolist() == [0.875, 0.866, 0.871]
    assert result.x == pytest.approx([0.87] * 3, abs=1e-3)


def test_samples_become_dense():
    points, _ = trace(bowl, [(0, 1)] * 2, maxf=4000)
    assert np.histogram2d(*points.T, bins=9, range=[(0, 1)] * 2)[0].min() > 0


def test_an_ill_conditioned_bowl_takes_few_evaluations():
    assert minimize(ellipsoid(6, 1e6), [(0, 1)] * 6, maxf=600).fun < 1e-8


@pytest.mark.parametrize(("n", "condition"), [(20, 10), (30, 1)])
def test_a_mild_bowl_in_many_variables_takes_ten_evaluations_for_each(n, condition):
    function = ellipsoid(n, condition)
    result = minimize(lambda x: float(f"{10 + 100 * function(x):.5e}"), [(0, 1)] * n, maxf=10 * n)
    assert 100 * function(result.x) < 0.004  # where NLopt's BOBYQA ends on such a bowl in 20 variables


def ridge(x):
    """BBOB's sharp ridge, turned. A fitted quadratic cannot follow it to the last digits."""
    along, *across = (x - [0.31, 0.62, 0.45, 0.7]) @ np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0]
    return along**2 + 10 * np.linalg.norm(across)


def rastrigin(x):
    z = 10 * x - [6.3, 2.9, 8.7, 5.4]
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum()


@pytest.mark.parametrize("limit", ["size <= 100", "x1 + x2 <= 100"])
@pytest.mark.parametrize("function", [ridge, rastrigin])
def test_a_limit_that_never_binds_turns_off_no_search(function, limit):
    result = minimize(lambda x: (function(x), x @ x), [(0, 1)] * 4, outputs="f, size", constraints=limit, maxf=450)
    assert result.fun < 1e-7


@pytest.mark.parametrize("limit", ["first <= 0.97", "x1 <= 0.97"])
def test_a_limit_that_binds_late_is_still_followed(limit):
    """Rosenbrock's valley meets it just before the minimum, when BFGS has taken over."""
    bounds = [(-2, 2.5)] * 5
    least = scipy_minimize(rosen, np.full(5, 0.9), bounds=[(-2, 0.97), *bounds[1:]], tol=1e-14).fun
    result = minimize(lambda x: (rosen(x), x[0]), bounds, outputs="f, first", constraints=limit, maxf=600)
    assert result.fun == pytest.approx(least, rel=1e-3)


def test_a_separable_function_with_many_minima():
    shift = np.array([1.3, -2.1, 3.7, 0.4, -4.2])
    result = minimize(lambda x: ((x - shift) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - shift))).sum(), [(-5, 5)] * 5)
    assert result.fun < 1e-8


@pytest.mark.parametrize("trouble", ["noise", "holes", "steps"])
def test_it_is_no_worse_than_direct_l_in_trouble(trouble):
    smooth = ellipsoid(4, 100)

    def true_best(method):
        rng = np.random.default_rng(0)
        troubled = {
            "noise": lambda x: smooth(x) * rng.normal(1, 0.01, len(x)),
            "holes": lambda x: np.where((3 * x.sum(axis=1) % 1 < 1 / 3) & (smooth(x) > 0.01), np.nan, smooth(x)),
            "steps": lambda x: smooth(x.round(3)),
        }[trouble]
        return smooth(trace(troubled, [(0, 1)] * 4, method=method, maxf=500)[1].x)

    assert true_best("auto") <= max(true_best("direct-l"), 1e-4)


def test_equalities_on_outputs():
    result = minimize(
        lambda x: (x.sum(), x @ x), [(-2, 2)] * 3, outputs="f, square", constraints="square == 3", maxf=150
    )
    assert result.x == pytest.approx([-1] * 3, abs=1e-3)
    assert abs(result.outputs["square"] - 3) <= 1e-6


def test_mixed_variables_against_enumeration():
    def cost(x):
        return (x[0] - x[1] / 7) ** 2 + (x[1] - 23.4) ** 2 / 50 + (x[0] * x[2] - 4) ** 2

    gauges = (0.5, 0.8, 1.2, 2.0)
    # For each discrete pair the best real value solves a linear equation.
    best = min(cost(((k / 7 + 4 * g) / (1 + g * g), k, g)) for k in range(100) for g in gauges)
    assert minimize(cost, [(0, 10), (0, 99, "integer"), (*gauges, "choice")], maxf=400).fun == pytest.approx(
        best, abs=1e-8
    )


@pytest.mark.parametrize("method", ["auto", "direct-l"])
def test_sixty_variables_that_must_ascend(method):
    rules = [f"x{i} + 0.01 <= x{i + 1}" for i in range(1, 60)]
    points, result = trace(bowl, [(0, 1)] * 60, method=method, maxf=100, constraints=rules)
    assert len(points) <= 100
    assert (points[:, :-1] + 0.01 <= points[:, 1:]).all()
    assert result.flag == (1 if len(points) else -7)


def test_twenty_variables_do_not_stop_early():
    result = minimize(bowl, [(-20, 20)] * 20, vectorized=True, maxf=600)
    assert (result.flag, result.nfev) == (1, 600)
    assert result.fun < 1e-12
