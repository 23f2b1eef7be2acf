"""The parts of DIRECT against their definitions, by brute force or another code."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import bowl, trace, wavy

from direct_cli import Search, minimize
from direct_cli.search.direct.box_index import BoxIndex, Entries
from direct_cli.search.direct.grid import CELLS
from direct_cli.search.direct.queues import Queues
from direct_cli.search.direct.selection import hull


def snapshots(function, n, **settings):
    """After each iteration: the boxes, and the value at each centre."""
    search = Search([(0, 1)] * n, **settings)
    seen = 0
    while not search.done:
        search.tell(function(search.ask()))
        if search.result.nit > seen:
            seen, boxes = search.result.nit, search._session.method.snapshot()
            yield boxes, function((boxes.lower + boxes.upper) / 2)


@given(st.lists(st.integers(-20, 20), min_size=1, max_size=12), st.integers(0, 6))
def test_the_hull_is_the_set_of_potentially_optimal_sizes(values, margin):
    sizes, target = list(range(len(values), 0, -1)), min(values) - margin - Fraction(1, 1009)
    expected = []
    for j, (d, f) in enumerate(zip(sizes, values, strict=True)):
        slopes = [Fraction(value - f, size - d) for size, value in zip(sizes, values, strict=True) if size != d]
        larger, smaller = slopes[:j], slopes[j:]
        if not larger or (min(larger) > 0 and max(smaller, default=0) <= min(larger) and f - min(larger) * d <= target):
            expected.append(j)
    assert hull(sizes, values, float(target)) == expected
    # Sizes with no box, before each of these, change nothing.
    sizes, values = [size + step for size in sizes for step in (0.5, 0)], [v for f in values for v in (np.inf, f)]
    assert hull(sizes, values, float(target)) == [2 * j + 1 for j in expected]


@given(st.lists(st.tuples(st.integers(0, 2), st.floats(allow_nan=False) | st.sampled_from([0.0, -0.0, 1.0]))))
def test_queues_give_boxes_by_value_and_then_by_age(entries):
    queues = Queues(3)
    groups, values = np.array([g for g, _ in entries], np.int64), np.array([v for _, v in entries], float)
    queues.push(groups, values, np.arange(len(entries)))
    for group, value, box in sorted((group, value, box) for box, (group, value) in enumerate(entries)):
        assert (min(queues.heads()), queues.least[group], queues.pop(group)) == ((group, value, box), value, box)
    assert queues.heads() == []


@pytest.mark.parametrize("distinct_values", [1, 7, 10**6])
def test_long_queues_agree_with_sorted_lists(distinct_values):
    rng, queues, lists = np.random.default_rng(distinct_values), Queues(3), [[], [], []]
    for step in range(300):
        count = 3000 if step % 100 == 50 else int(rng.integers(60))
        groups, boxes = rng.integers(0, 3, count), 300 * rng.permutation(5000)[:count] + step
        values = rng.integers(0, distinct_values, count) / distinct_values
        queues.push(groups, values, boxes)
        for group, value, box in zip(groups.tolist(), values.tolist(), boxes.tolist(), strict=True):
            lists[group].append((value, box))
        for group, entries in enumerate(lists):
            entries.sort()
            for _ in range(min(int(rng.integers(12)), len(entries))):
                assert queues.pop(group) == entries.pop(0)[1]
            if step % 70 == 69:
                limit = 3 + 2 * rng.random() * (group + 1) / 3
                low = [(box, value) for value, box in entries if 2 * value + 3 <= limit]
                assert list(zip(*queues.pop_up_to(group, limit, 2, 3), strict=True)) == low
                del entries[: len(low)]
        assert sorted(queues.heads()) == [(group, *entries[0]) for group, entries in enumerate(lists) if entries]
        least = [entries[0][0] if entries else np.inf for entries in lists]
        assert queues.least + [np.inf] * (3 - len(queues.least)) == least
    assert sorted(queues.contents()[2]) == sorted(box for entries in lists for _, box in entries)


@pytest.mark.parametrize("method", ["direct", "direct-gl"])
@pytest.mark.parametrize("options", [{}, {"constraints": "x1 + x2 <= 1.2", "relax_constraints": True}])
@pytest.mark.parametrize("last_bound", [(0, 1), (0, 4, "integer"), (0, 1, "integer")])
def test_an_iteration_in_pieces_samples_the_same_points(monkeypatch, method, options, last_bound):
    def terraces(x):
        return np.where(x[:, 0] > 0.8, np.nan, np.floor(5 * bowl(x)))

    arguments = terraces, [(0, 1), (0, 1), last_bound]
    whole, _ = trace(*arguments, method=method, maxf=1500, **options)
    monkeypatch.setattr("direct_cli.search.direct.method.MOST_POINTS", 6)
    monkeypatch.setattr("direct_cli.search.direct.box_index.PAIRS_AT_ONCE", 5)
    monkeypatch.setattr("direct_cli.search.direct.hidden.COORDINATES_AT_ONCE", 30)
    assert np.array_equal(trace(*arguments, method=method, maxf=1500, **options)[0], whole)


@pytest.mark.parametrize("n", [1, 3])
def test_the_box_index_agrees_with_a_scan(n):
    rng, index, stored = np.random.default_rng(n), BoxIndex(n), []

    def random_entries(count, cuts, first_label=0):
        """Boxes on a coarse grid, so that many touch, moved by up to one side of a box with this many cuts."""
        centres = rng.integers(-39, 40, (count, n)) * CELLS[4] + rng.integers(-1, 2, (count, n)) * CELLS[cuts]
        reach = rng.integers(0, 1 + n**2, (count, n)) * CELLS[4]
        return Entries.of(centres, reach, np.sort(rng.random(count))[::-1], first_label + np.arange(count))

    for step in range(25):
        stored.append(random_entries(int(rng.integers(400)), 4 + step // 3 * 3, 1000 * step))
        index.add(stored[-1])
        boxes, queries = Entries.joined(stored), random_entries(300 if step == 20 else 10, int(rng.choice([4, 30])))
        meets = (boxes.corners <= -np.roll(queries.corners, n, axis=1)[:, None]).all(axis=2)
        least = np.where(meets, boxes.keys, np.inf).min(axis=1, initial=np.inf)
        assert (index.least_keys(queries) == np.minimum(least, queries.keys)).all()
        highest = np.where(meets, queries.keys[:, None], -1).max(axis=0)
        taken = {label: key for part in index.take_below(queries) for key, label in zip(*part[1:], strict=True)}
        assert taken == dict(zip(boxes.labels[highest > boxes.keys], highest[highest > boxes.keys], strict=True))
        stored = [boxes.part(highest <= boxes.keys)]


@pytest.mark.parametrize("method", ["direct", "direct-l", "direct-gl"])
@pytest.mark.parametrize("n", [1, 2, 4])
def test_a_failed_box_has_the_value_of_a_full_rescan(method, n):
    smooth, holes = wavy(n, n), wavy(n + 10, n)
    level = np.median(holes(np.random.default_rng(0).random((99, n))))

    def function(x):
        return np.where(holes(x) > level, np.nan, smooth(x))

    checked = 0
    for boxes, values in snapshots(function, n, method=method, maxf=700, budget="soft"):
        centres, sides, feasible = (boxes.lower + boxes.upper) / 2, boxes.upper - boxes.lower, ~np.isnan(values)
        ranked = ~boxes.selected | (method != "direct-gl")  # its second front takes boxes whatever their rank
        for box in np.flatnonzero(~feasible & ranked & (sides.min(axis=1) > 1e-8)) if feasible.any() else ():
            near = values[feasible & (np.abs(centres - centres[box]) <= sides[box] + 1e-14).all(axis=1)]
            expected = near.min() + 1e-6 * abs(near.min()) if len(near) else np.nanmax(values) + 1
            assert boxes.values[box] == pytest.approx(expected, abs=1e-10)
            checked += 1
    assert checked > 20


def test_a_violating_box_has_the_rank_of_direct_glce():
    function, checked = wavy(3, 2), 0
    options = {"constraints": "x1 + x2 <= 0.6", "relax_constraints": True}
    for boxes, values in snapshots(function, 2, method="direct", maxf=400, budget="soft", **options):
        violations = np.maximum((boxes.lower + boxes.upper).sum(axis=1) / 2 - 0.6, 0)
        expected = violations
        if (violations == 0).any():
            expected = values + (violations > 0) * (violations + np.abs(values - values[violations == 0].min()))
            checked += 1
        assert boxes.values == pytest.approx(expected, abs=1e-10)
    assert checked > 5


@pytest.mark.parametrize(("method", "algorithm"), [("direct", "GN_ORIG_DIRECT"), ("direct-l", "GN_ORIG_DIRECT_L")])
@pytest.mark.parametrize(("seed", "n"), [(0, 2), (1, 3), (2, 4), (3, 6), (4, 2)])
def test_the_same_points_as_nlopt(method, algorithm, seed, n):
    nlopt = pytest.importorskip("nlopt")
    function, theirs = wavy(seed, n), []
    solver = nlopt.opt(getattr(nlopt, algorithm), n)
    solver.set_lower_bounds(0)
    solver.set_upper_bounds(1)
    solver.set_param("magic_eps", 1e-4)
    solver.set_maxeval(1000)
    solver.set_min_objective(lambda x, gradient: theirs.append(x.copy()) or float(function(x)))
    solver.optimize(np.full(n, 0.5))
    ours, _ = trace(function, [(0, 1)] * n, method=method, maxf=600)
    assert ours == pytest.approx(np.array(theirs[:600]), abs=1e-12)


def test_divide_one_cuts_the_longest_side_that_has_been_cut_least():
    search, cuts = Search([(0, 1)] * 3, method="direct", divide="one", maxT=3), []
    while not search.done:
        points = search.ask()
        cuts.append([int(np.abs(plus - minus).argmax()) for plus, minus in points[len(points) % 2 :].reshape(-1, 2, 3)])
        search.tell(bowl(points))
    # The third iteration has a large box, long in x2 and x3, of which x2 has been cut before.
    assert cuts == [[0], [1], [2, 2]]


def test_a_round_cuts_a_fixed_number_of_sides(monkeypatch):
    monkeypatch.setattr("direct_cli.search.direct.method.MOST_POINTS", 4)
    search, rounds = Search([(0, 1, "integer")] * 3 + [(0, 1)] * 2, method="direct", maxT=1), []
    while not search.done:
        rounds.append(len(points := search.ask()))
        search.tell(bowl(points))
    # Two sides a round, and the centre in the first. A side with two values has one sample, and a real one has two.
    assert rounds == [1 + 1 + 1, 1 + 2, 2]


def test_aggressive_divides_the_best_box_of_every_size():
    for boxes, values in snapshots(wavy(5, 3), 3, method="direct-aggressive", maxT=8):
        expected = [values[boxes.measures == size].min() for size in np.unique(boxes.measures)]
        assert sorted(values[boxes.selected]) == pytest.approx(sorted(expected))


def test_direct_gl_divides_both_pareto_fronts():
    steps = list(snapshots(wavy(6, 2), 2, method="direct-gl", maxT=7))
    for (boxes, values), (after, _) in pairwise(steps):
        centres = (boxes.lower + boxes.upper) / 2
        kept = {tuple(corners) for corners in np.hstack((after.lower, after.upper))}
        divided = np.array([tuple(corners) not in kept for corners in np.hstack((boxes.lower, boxes.upper))])
        allowed = np.zeros(len(values), bool)
        for score in (values, np.linalg.norm(centres - centres[values.argmin()], axis=1)):
            for size in np.unique(boxes.measures):
                least, larger = score[boxes.measures == size].min(), score[boxes.measures > size].min(initial=np.inf)
                front = (boxes.measures == size) & (score <= least + 1e-12)
                allowed |= front & (least <= larger + 1e-12)
                assert divided[front].any() or least >= larger - 1e-12
        assert not (divided & ~allowed).any()


@pytest.mark.parametrize(
    ("settings", "flag", "evaluations"),
    [
        # The bowl's minimum stays in the middle box, which is cut once in each iteration.
        ({"maxT": 1}, 2, 3),
        ({"maxT": 2}, 2, 5),
        ({"volper": 100 / 9 + 1e-9}, 4, 5),
        ({"sigmaper": 0.5 / 9 + 1e-9}, 5, 5),
        ({"min_diameter": 1 / 9 + 1e-9}, 5, 5),
        ({"fglobal": 1}, 3, 5),
        ({"maxf": 4}, 1, 4),
        ({"maxf": 4, "budget": "soft"}, 1, 5),
        ({"maxf": -4}, 1, 4),
        ({"fglobal": 1, "volper": 50, "maxT": 2}, 4, 5),
    ],
)
def test_stop_rules(settings, flag, evaluations):
    result = minimize(lambda x: 1 + (x[0] - 0.5) ** 2, [(0, 1)], method="direct", **settings)
    assert (result.flag, result.nfev) == (flag, evaluations)


def test_ftol_stops_at_the_first_small_improvement():
    result = minimize(bowl, [(0, 1)] * 2, method="direct", ftol=1e-4)
    values = np.array([row.f for row in result.improvements])
    gains = -np.diff(values) / (1 + np.abs(values[:-1]))
    assert result.flag == 6
    assert gains[-1] < 1e-4 <= gains[:-1].min()


def test_a_soft_budget_counts_from_the_first_feasible_point():
    points, result = trace(
        lambda x: np.where(x.min(axis=1) > 0.9, bowl(x), np.nan), [(0, 1)] * 2, method="direct", maxf=30, budget="soft"
    )
    first = int((points.min(axis=1) > 0.9).argmax())
    assert first > 30
    assert (result.flag, result.nfev > first + 30) == (1, True)
    assert minimize(lambda x: None, [(0, 1)] * 2, method="direct", maxf=30, budget="soft").nfev == 300
