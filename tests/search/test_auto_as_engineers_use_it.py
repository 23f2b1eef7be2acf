"""Printed digits, limits, goals, known points and workers. Each optimum is known in closed form."""

import numpy as np
import pytest

from direct_cli import Search, minimize
from direct_cli.search.auto.trust_region import output_models

LOADS = np.array([61, 37, 19, 7, 1.0])


def printed(values, digits=5):
    return np.array([float(f"{value:.{digits - 1}e}") for value in np.atleast_1d(values)])


def cantilever(x):
    return printed([x.sum(), LOADS @ x**-3.0])


def lightest(sag):
    """By Lagrange's conditions, each size goes as the fourth root of its load."""
    return (LOADS**0.25).sum() ** (4 / 3) / sag ** (1 / 3)


@pytest.mark.parametrize("trouble", ["digits", "jitter"])
@pytest.mark.parametrize("seed", range(3))
def test_rounding_and_jitter_are_not_read_as_slope(trouble, seed):
    rng = np.random.default_rng(seed)
    turn, centre = np.linalg.qr(rng.standard_normal((4, 4)))[0], rng.uniform(0.2, 0.8, 4)

    def true(x):
        return 10 + (np.expm1((x - centre) @ turn) ** 2) @ [1, 10, 30, 100]

    def seen(x):
        return printed(true(x))[0] if trouble == "digits" else true(x) * (1 + 1e-5 * rng.standard_normal())

    assert true(minimize(seen, [(0, 1)] * 4, maxf=100).x) < 10.005


@pytest.mark.parametrize("upper", [10, 25, 60])
def test_a_limit_that_spans_decades_is_met_by_the_true_values(upper):
    result = minimize(cantilever, [(0.5, upper)] * 5, outputs="mass, sag", constraints="sag <= 1", maxf=75)
    assert result.fun == pytest.approx(lightest(1), rel=2e-3)
    assert LOADS @ result.x**-3.0 <= 1 + 5e-5


@pytest.mark.parametrize("sign", [1, -1])
def test_a_greatest_stress_that_the_simulator_works_out_itself(sign):
    def design(x):
        return printed([x.sum(), sign * max(8 / (x[0] * x[1]), 27 / x[2] ** 3)])

    limit = "stress <= 1" if sign == 1 else "stress >= -1"
    result = minimize(design, [(0.5, 10), (1, 7), (1, 12)], outputs="mass, stress", constraints=limit, maxf=75)
    assert result.fun == pytest.approx(2 * 8**0.5 + 3, rel=2e-3)


def test_a_calibration_converges_like_gauss_newton():
    times, truth = np.linspace(0, 4, 1000), np.array([2.0, 0.7, 0.3])

    def curve(b):
        return b[0] * np.exp(-b[1] * times) + b[2]

    more = {"outputs": ["y[1000]"], "goal": "sum((y - measured)^2)", "data": {"measured": curve(truth)}}
    assert minimize(curve, [(0.5, 8), (0.1, 3), (-1, 1)], maxf=24, **more).x == pytest.approx(truth, rel=1e-4)


def test_max_and_abs_in_a_goal_are_no_kink():
    """The monic cubic that is least on [-1, 1] is Chebyshev's, x³ - 3x/4."""
    x = np.linspace(-1, 1, 9)
    result = minimize(lambda c: x**3 + np.polyval(c, x), [(-2, 3)] * 3, outputs=["e[9]"], goal="max(abs(e))", maxf=15)
    assert result.x == pytest.approx([0, -0.75, 0], abs=1e-5)


@pytest.mark.parametrize("bounds", [(0, 12), (0, 12, "integer")])
def test_every_point_of_a_mixture_adds_up(bounds):
    points, wanted = [], np.array([2, 9, 4, 5])

    def cost(x):
        points.append(x.copy())
        return ((x - wanted) ** 2).sum()

    result = minimize(cost, [bounds] * 4, constraints="x1 + x2 + x3 + x4 == 20", maxf=30)
    assert len(points) == 30
    assert np.sum(points, axis=1) == pytest.approx(20, abs=1e-6)
    assert result.x == pytest.approx(wanted, abs=1e-3)


def test_a_step_of_one_variable_moves_another_along_the_limit():
    more = {"constraints": "x1 / 4 + x2 <= 1.2", "start": [2, 0.7], "maxf": 25}
    result = minimize(lambda x: (x[0] / 4 - 1.2) ** 2 + (x[1] - 1) ** 2, [(0, 4, "integer"), (0, 1)], **more)
    assert result.x == pytest.approx([3, 0.45], abs=1e-5)


def test_an_optimum_at_the_edge_of_where_the_simulator_works():
    result = minimize(lambda x: x @ x if x.sum() > 0.9 else np.nan, [(0, 1)] * 3, maxf=150)
    assert result.fun == pytest.approx(0.27, rel=0.02)


def test_it_goes_on_from_known_points_after_a_tightened_limit():
    points = []
    bounds, outputs = [(0.5, 20)] * 5, "mass, sag"
    minimize(
        lambda x: points.append(x.copy()) or cantilever(x), bounds, outputs=outputs, constraints="sag <= 1", maxf=70
    )
    known = np.array(points), np.array([cantilever(x) for x in points])
    result = minimize(cantilever, bounds, outputs=outputs, constraints="sag <= 0.6", known=known, maxf=25)
    assert result.fun == pytest.approx(lightest(0.6), rel=0.01)


def test_it_proposes_new_points_while_others_are_pending():
    rng, seen = np.random.default_rng(0), set()
    search = Search([(0.5, 20)] * 5, outputs="mass, sag", constraints="sag <= 1", asynchronous=True, maxf=1000)
    pending = list(search.ask(8))
    for _ in range(150):
        x = pending.pop(rng.integers(8))
        seen.add(x.tobytes())
        search.tell([cantilever(x)], points=[x])
        pending.extend(search.ask(1))
    assert len(seen) == 150
    assert search.result.fun == pytest.approx(lightest(1), rel=0.01)


def test_a_model_that_cannot_be_fitted_never_ends_a_run(monkeypatch):
    def broken(*arguments):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(output_models, "fit", broken)
    result = minimize(cantilever, [(0.5, 20)] * 5, outputs="mass, sag", constraints="sag <= 1", maxf=200)
    assert (result.nfev, result.success) == (200, True)


def test_min_diameter_measures_the_local_search():
    result = minimize(lambda x: printed(1 + np.cosh(x - 0.3).sum(), 7)[0], [(0, 1)] * 3, min_diameter=1e-4, maxf=2000)
    assert result.nfev < 100
    assert result.x == pytest.approx([0.3] * 3, abs=5e-3)


@pytest.mark.parametrize("densities", [(7.8, 2.7, 4.4), (2.7, 8.5, 1.2), (1.5, 2.7, 4.4)])
def test_each_named_choice_gets_sizes_of_its_own(densities):
    metals = dict(zip(("steel", "aluminium", "titanium"), zip(densities, (210, 70, 114), strict=True), strict=True))

    def beam(x):
        density, modulus = metals[x[0]]
        return printed([density * x[1] * x[2], 4e4 / (modulus * x[1] * x[2] ** 3), x[2] / x[1]])

    bounds, limits = [(*metals, "choice"), (0.5, 6), (1, 12)], ["sag <= 1", "slenderness <= 4"]
    result = minimize(beam, bounds, outputs="mass, sag, slenderness", constraints=limits, maxf=60)
    # With both limits active, the area is the root of 10⁴ / modulus.
    assert result.fun == pytest.approx(
        min(density * 100 / modulus**0.5 for density, modulus in metals.values()), rel=2e-3
    )
