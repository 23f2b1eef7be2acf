"""The models and the subproblems of `auto`, each alone, against definitions and brute force."""

import numpy as np
import pytest

from direct_cli.numerics.frame import Frame
from direct_cli.numerics.least_distance import separating_plane
from direct_cli.numerics.max_affine_fit import piece_labels
from direct_cli.numerics.minimax import Minimax
from direct_cli.numerics.regression import fit, whole_grid
from direct_cli.numerics.trust_step import least_behind_planes, least_in_ball
from direct_cli.search.auto.trust_region.output_models import OutputFitter
from direct_cli.search.auto.tuning import TUNING
from direct_cli.text.digits import last_digits


@pytest.fixture(params=range(4))
def rng(request):
    return np.random.default_rng(request.param)


def quadratic(rng, n):
    slope, half = rng.standard_normal(n), rng.standard_normal((n, n))
    return slope, half + half.T, lambda x: x @ slope + ((x @ half) * x).sum(axis=-1)


def disc():
    radii, angles = np.meshgrid(np.linspace(0, 1, 300), np.linspace(0, 2 * np.pi, 1200))
    return np.column_stack(((radii * np.cos(angles)).ravel(), (radii * np.sin(angles)).ravel()))


def test_a_quadratic_is_recovered_even_with_gaps(rng):
    (slope, hessian, function), points = quadratic(rng, 4), rng.standard_normal((30, 4))
    values = np.column_stack((function(points), 1e200 * function(points)))
    values[:5, 1] = np.nan
    model = fit(points, values, TUNING.prior, whole_grid())
    assert model.slopes == pytest.approx(np.outer([1, 1e200], slope), rel=1e-4)
    assert model.hessians[0] == pytest.approx(hessian, abs=1e-4)


def test_a_diagonal_hessian_needs_far_fewer_points_than_a_full_one(rng):
    curvatures, points = rng.uniform(1, 50, 20), rng.standard_normal((60, 20))  # a full quadratic has 231 coefficients
    model = fit(points, (points.sum(axis=1) + points**2 @ curvatures / 2)[:, None], TUNING.prior, whole_grid())
    assert model.hessians[0] == pytest.approx(np.diag(curvatures), abs=2)


@pytest.mark.parametrize("noise", [1e-3, 0.2])
def test_the_noise_is_found(rng, noise):
    function, points = quadratic(rng, 3)[2], rng.standard_normal((150, 3))
    assert fit(points, rng.normal(function(points), noise)[:, None], TUNING.prior, whole_grid()).noises[
        0
    ] == pytest.approx(noise, rel=0.3)


def test_the_expansion_is_the_derivative_of_the_model(rng):
    points, at = rng.standard_normal((25, 3)), rng.standard_normal(3)
    model, moves = fit(points, np.abs(points).sum(axis=1, keepdims=True), TUNING.prior, whole_grid()), 1e-4 * np.eye(3)
    slope, hessian = model.expansion(at, points)
    assert slope == pytest.approx((model(at + moves, points) - model(at - moves, points))[:, 0] / 2e-4, abs=1e-5)
    bends = [(model.expansion(at + move, points)[0] - model.expansion(at - move, points)[0]) / 2e-4 for move in moves]
    assert hessian == pytest.approx(np.array(bends), abs=1e-4)


def test_a_power_law_and_a_sum_are_both_modelled_far_beyond_their_points(rng):
    def outputs(points):
        sizes = points + 0.1
        return np.column_stack((sizes.sum(axis=1), 5 / (sizes[:, 0] * sizes[:, 1] ** 3)))

    frame = Frame(np.array([0.3, 0.6]), np.arange(2), 0.1 * np.eye(2), 10 * np.eye(2), np.full(2, -0.1))
    steps, far = rng.standard_normal((10, 2)), np.array([[-6.0, -8.0]])
    assert frame.steps(frame.points(far)) == pytest.approx(far)
    models = OutputFitter(True).fit(
        frame, steps, outputs(frame.points(steps)), outputs(frame.centre[None])[0], TUNING.prior
    )
    assert models(far) == pytest.approx(outputs(frame.points(far)), rel=1e-4)


def test_the_last_printed_digit(rng):
    values = rng.uniform(100, 999, 8)
    columns = np.column_stack((values.round(2), (values * 1e-9).round(10), values, np.full(8, 3.0)))
    with np.errstate(all="ignore"):
        assert last_digits(columns, columns[0]) == pytest.approx([0.01, 1e-10, 0, 0], abs=1e-15)


@pytest.mark.parametrize("count", [1, 2])
def test_points_are_shared_out_among_the_planes_that_they_lie_on(rng, count):
    points = rng.standard_normal((40, 3))
    heights = points @ rng.standard_normal((3, count))
    labels, truth = piece_labels(points, heights.max(axis=1), np.full(40, -1), 4, 0.5), heights.argmax(axis=1)
    assert ((labels[:, None] == labels) == (truth[:, None] == truth)).all()


@pytest.mark.parametrize("has_slope", [True, False])
def test_the_step_in_a_ball_against_brute_force(rng, has_slope):
    slope, hessian, _ = quadratic(rng, 2)
    step = least_in_ball(slope := slope * has_slope, hessian, 1.0)
    values = (points := np.vstack((step, disc()))) @ slope + ((points @ hessian) * points).sum(axis=1) / 2
    assert np.linalg.norm(step) <= 1 + 1e-12
    assert values[0] <= values.min() + 5e-3


def test_the_step_behind_a_plane_against_brute_force(rng):
    slope, root = rng.standard_normal(2), rng.standard_normal((2, 2))
    normal, hessian = -slope / np.linalg.norm(slope), root @ root.T
    step = least_behind_planes(slope, hessian, normal[None], np.array([0.05]))
    points = np.vstack((step, disc()[disc() @ normal <= 0.05]))
    values = points @ slope + ((points @ hessian) * points).sum(axis=1) / 2
    assert step @ normal <= 0.05 + 1e-9
    assert values[0] <= values.min() + 5e-3


@pytest.mark.parametrize("distance", [0.5, 3])
def test_the_step_with_goals_and_a_limit_against_brute_force(rng, distance):
    slopes, middle = rng.standard_normal((2, 3)), distance * np.array([0.6, -0.8])

    def functions(moves):
        return moves @ slopes + [0, 0.2, -0.1], ((moves - middle) ** 2).sum(axis=1, keepdims=True) - 0.16

    goals, limits = functions(np.vstack((Minimax(functions, np.empty((0, 2)), np.empty(0), 1.0).solve(), disc())))
    assert limits[0] <= max(limits[1:].min(), 0) + 1e-3
    assert goals[0].max() <= goals[1:].max(axis=1)[limits[1:, 0] <= 0].min(initial=np.inf) + 1e-3


def test_a_plane_parts_the_failed_points_from_the_others(rng):
    points, normal = rng.standard_normal((40, 3)), rng.standard_normal(3)
    good, bad = points[points @ normal < 0.3], points[points @ normal > 0.5]
    found, last_good, first_bad = separating_plane(good, bad)
    assert (good @ found).max() <= last_good < first_bad <= (bad @ found).min()
    assert separating_plane(good, np.vstack((bad, good.mean(axis=0)))) is None
