import itertools
import os
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import Bounds
from support import bowl, write

from direct_cli import Infeasible, Search, minimize

SQUARE = [(0, 1)] * 2


def test_it_writes_and_prints_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    result = minimize(lambda x, a, b: bowl(x - a) + b, Bounds([0, 0], [1, 1]), args=(0.1, 5), maxf=100)
    assert (result.x, result.fun) == (pytest.approx([0.4, 0.4], abs=1e-6), pytest.approx(5))
    assert (result.nfev, result.flag, result.success, "maxf" in result.message) == (100, 1, True, True)
    assert (list(tmp_path.iterdir()), capfd.readouterr()) == ([], ("", ""))


@pytest.mark.parametrize("wrap", [lambda f: np.array([f]), np.float32, lambda f: int(1000 * f), lambda f: {"f": f}])
def test_kinds_of_number_that_a_function_may_return(wrap):
    assert minimize(lambda x: wrap(bowl(x)), SQUARE, method="direct", maxf=99).x == pytest.approx([0.3, 0.3], abs=0.03)


@pytest.mark.parametrize(("answer", "cause"), [("1.5", "not a number"), ([1, 2], "2 values"), (1j, "not a number")])
def test_what_it_may_not_return(answer, cause):
    with pytest.raises(Exception, match=rf"x1 = 0\.5, x2 = 0\.5.*{cause}"):
        minimize(lambda x: answer, SQUARE)


def raising(error):
    def function(x):
        if np.any(x[..., 0] > 0.8):
            raise error
        return bowl(x)

    return function


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("vectorized", [False, True])
def test_exceptions(workers, vectorized):
    options = {"method": "direct", "maxf": 5, "workers": workers, "vectorized": vectorized}
    with pytest.raises(KeyError, match="mine"):
        minimize(raising(KeyError("mine")), SQUARE, **options)
    assert minimize(raising(KeyError("mine")), SQUARE, on_error="infeasible", **options).failed == 1
    assert minimize(raising(Infeasible()), SQUARE, **options).failed == 1


def test_a_function_may_change_its_argument():
    def spoiling(x):
        value, x[:] = bowl(x), 99
        return value

    assert (minimize(spoiling, SQUARE, maxf=80).x == minimize(bowl, SQUARE, maxf=80).x).all()


def test_the_callback_sees_each_iteration_and_can_stop_the_run():
    seen = []
    result = minimize(bowl, SQUARE, method="direct", callback=lambda x: seen.append(x) or len(seen) == 4)
    assert (result.nit, result.flag, result.success) == (4, 9, False)
    assert (seen[-1] == result.x).all()


def test_max_time_stops_inside_a_batch():
    result = minimize(lambda x: time.sleep(0.02) or bowl(x), [(0, 1)] * 500, method="direct", max_time=0.2)
    assert result.flag == 7
    assert 1 <= result.nfev < 1001


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"bounds": [(1, 0)]}, "x1: the lower bound 1 is above"),
        ({"bounds": [(0, np.inf)]}, "finite"),
        ({"bounds": []}, "1 to 10000"),
        ({"bounds": (0, 1)}, "pairs"),
        ({"method": "direkt"}, "Did you mean direct"),
        ({"maxfun": 5}, "Did you mean maxf"),
        ({"maxf": 2.5}, "whole"),
        ({"start": [2, 0]}, "x1"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        minimize(bowl, **{"bounds": SQUARE, **arguments})


def test_search_is_unchanged_by_a_bad_tell():
    search = Search(SQUARE, method="direct-l", maxf=40)
    points = search.ask()
    with pytest.raises(ValueError, match="expected 5 answers"):
        search.tell([1, 2])
    assert (search.ask() == points).all()
    while not search.done:
        search.tell(bowl(point) for point in search.ask())
    assert search.result.fun == minimize(bowl, SQUARE, method="direct-l", maxf=40).fun
    assert search.ask().shape == (0, 2)


def test_a_constant_spends_a_large_budget():
    result = minimize(lambda x: np.ones(len(x)), [(0, 1)] * 4, method="direct", maxf=50_000, vectorized=True)
    assert (result.nfev, result.fun, result.x.tolist()) == (50_000, 1, [0.5] * 4)


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_memory_follows_the_work_and_not_the_budget(method):
    minimize(bowl, SQUARE, method=method, maxf=200)
    tracemalloc.start()
    result = minimize(bowl, SQUARE, method=method, maxf=1_000_000_000, fglobal=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.flag == 3
    assert peak < 5e6


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_crash_or_a_time_out_costs_one_point(vectorized):
    def fragile(x):
        if np.any(x[..., 0] > 0.8):
            os._exit(3)
        time.sleep(60 * np.any(x[..., 1] > 0.8))
        return bowl(x)

    result = minimize(fragile, SQUARE, method="direct", maxf=5, workers=2, timeout=1, vectorized=vectorized)
    assert (result.nfev, result.failed) == (5, 2)


def test_workers_need_no_main_guard_and_take_closures(tmp_path):
    script = """
        from direct_cli import minimize
        print("once")
        centre = 0.25
        print(round(minimize(lambda x: (x[0] - centre) ** 2, [(0, 1)], maxf=40, workers=2).x[0], 4))
        """
    assert subprocess.check_output([sys.executable, write(tmp_path / "s.py", script)], text=True) == "once\n0.25\n"


def test_a_function_that_cannot_reach_a_worker():
    counter = (number for number in itertools.count())
    with pytest.raises(ValueError, match="cannot be sent to a worker"):
        minimize(lambda x: next(counter), SQUARE, workers=2)
