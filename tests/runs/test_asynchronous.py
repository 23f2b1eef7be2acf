"""Points that are asked for and told at any time."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import STRAGGLER, bowl, calls, history, plugin_problem, run_direct, run_json, trace

from direct_cli import Search, minimize

BOX = [(0, 1)] * 2


def test_a_straggler_holds_up_nobody(tmp_path):
    plugin_problem(tmp_path, STRAGGLER, "timeout = 30")
    result = run_json("run", "p.ini", "--async", "--workers", 2, "--maxf", 30, cwd=tmp_path)
    assert (result["failed"], len(set(calls(tmp_path))), len(calls(tmp_path))) == (0, 30, 30)
    run_direct("run", "p.ini", "--resume", "--maxf", 40, cwd=tmp_path)
    assert [int(row["evaluation"]) for row in history(tmp_path / "p.history.csv")] == list(range(1, 41))
    assert len(set(calls(tmp_path))) == len(calls(tmp_path)) == 40


def test_other_methods_keep_their_rounds_and_notes_say_what_to_set(tmp_path):
    plugin_problem(tmp_path, "return bowl", "[direct]\nmaxf = 20")
    assert "keeps its rounds" in run_direct("run", "p.ini", "--async", "--method", "direct", cwd=tmp_path).stderr
    run_direct("run", "p.ini", "--method", "direct", "--out", "plain", cwd=tmp_path)
    assert history(tmp_path / "p.history.csv") == history(tmp_path / "plain/p.history.csv")
    assert "--async" in run_direct("run", "p.ini", "--workers", 2, cwd=tmp_path).stderr


def test_no_two_evaluations_at_once_have_one_worker_number(tmp_path):
    body = """
    seat = LOG.with_name(os.environ['DIRECT_WORKER'])
    seat.mkdir()
    time.sleep(0.02)
    seat.rmdir()
    return int(seat.name)
    """
    plugin_problem(tmp_path, body)
    run_direct("run", "p.ini", "--async", "--workers", 3, "--maxf", 20, cwd=tmp_path)
    assert {row["f"] for row in history(tmp_path / "p.history.csv")} == {"1.0", "2.0", "3.0"}


@settings(max_examples=15)
@given(st.sampled_from(["auto", "direct-l"]), st.booleans(), st.randoms(use_true_random=True))
def test_any_order_of_asking_telling_and_pickling(method, asynchronous, rng):
    search, pending, values = Search(BOX, method, 40, asynchronous=asynchronous), [], {}
    while not search.done:
        count = rng.randint(1, 6)
        asked = [tuple(point) for point in search.ask(count).tolist()]
        if asynchronous and method == "auto":
            assert len(asked) == min(count, max(40 - len(values) - len(pending), 0))
        assert not set(asked) & {*values, *(pending if asynchronous else ())}
        pending += [point for point in asked if point not in pending]
        rng.shuffle(pending)
        points, pending = pending[: (cut := rng.randint(0, len(pending)))], pending[cut:]
        points += [(rng.random(), rng.random())] * (rng.random() < 0.2)
        values |= {point: float(bowl(np.array(point))) for point in points}
        search.tell([values[point] for point in points], points=points)
        if rng.random() < 0.3:
            search = pickle.loads(pickle.dumps(search))
    result = search.result
    assert (result.nfev, result.fun, values[tuple(result.x)]) == (len(values), min(values.values()), result.fun)


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_a_pickled_search_goes_on_as_it_would_have(method):
    arguments = {"method": method, "maxf": 40, "constraints": [lambda x: 0.7 - x.sum()]}
    search, asked = Search(BOX, **arguments), []
    while not search.done:
        asked.append(search.ask())
        search = pickle.loads(pickle.dumps(search))
        search.tell(bowl(asked[-1]))
    assert np.array_equal(np.concatenate(asked), trace(bowl, BOX, **arguments)[0])


def test_a_told_point_outside_the_bounds_is_never_the_result_nor_the_answer_for_the_bound():
    search = Search([(0, 1)], maxf=20, asynchronous=True)
    search.tell(search.ask(3)[:, 0])
    search.tell([-5.0], points=[[-5.0]])
    while not search.done:
        search.tell(search.ask(1)[:, 0])
    assert (search.result.x.tolist(), search.result.fun) == ([0], 0)


def test_a_small_discrete_space_is_used_up():
    result = minimize(bowl, [(0, 2, "integer"), (0, 1, "step 0.5")], asynchronous=True)
    assert (result.nfev, result.stop.word, result.x.tolist()) == (9, "exhausted", [0, 0.5])
