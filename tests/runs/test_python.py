"""Goals, interruptions and workers in `minimize`, and the limits of the settings."""

import subprocess
import sys

import numpy as np
import pytest
from support import bowl, environment, history, plugin_problem, run_direct, run_json, write

from direct_cli import minimize
from direct_cli.run.executors import local

BOX = [(0, 1)] * 2
TIMES = np.linspace(0, 1, 1000)


def curve(x):
    return x[0] * np.exp(-x[1] * TIMES)


@pytest.mark.parametrize("goal", ["sum((v - seen)^2)", lambda outputs: ((outputs["v"] - curve([0.8, 0.3])) ** 2).sum()])
def test_a_calibration_on_a_thousand_outputs(goal):
    result = minimize(curve, BOX, outputs=["v[1000]"], goal=goal, data={"seen": curve([0.8, 0.3])}, maxf=25)
    assert result.x == pytest.approx([0.8, 0.3], abs=1e-3)
    assert result.outputs["v"] == curve(result.x).tolist()


def test_a_goal_over_a_vector_is_stored_resumed_and_run_in_a_suite(tmp_path):
    rest = "outputs = r[1000]\ngoal = sqrt(sum(r))\n[direct]\nmethod = direct-l"
    plugin_problem(tmp_path, "return np.full(1000, (x[0] - 0.4) / 1000)", rest)
    run_direct("run", "p.ini", "--maxf", 6, cwd=tmp_path)
    result, rows = run_json("run", "p.ini", "--maxf", 12, "--resume", cwd=tmp_path), history(tmp_path / "p.history.csv")
    assert result["f"] == pytest.approx((result["x"][0] - 0.4) ** 0.5)
    assert [row["status"] != "ok" for row in rows] == [float(row["x1"]) < 0.4 for row in rows]
    assert [float(row["r[1000]"]) for row in rows] == [(float(row["x1"]) - 0.4) / 1000 for row in rows]
    assert run_json("suite", "p.ini", "--maxf", 12, "--out", "suite", cwd=tmp_path)[0]["f"] == result["f"]


def test_named_choices_are_text_for_the_function_in_known_points_and_in_the_result():
    def cost(x):
        return x[0] + {"steel": 2, "brass": 0}[x[1]]

    bounds = {"t": (1, 2, "step 0.25"), "metal": ("steel", "brass", "choice")}
    result = minimize(cost, bounds, known=([[1.25, "steel"]], [3.25]))
    assert (result.x.tolist(), result.nfev) == ([1.0, "brass"], 9)


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_ctrl_c_is_raised_with_the_result_so_far(method):
    values = []

    def cost(x):
        if len(values) == 17:
            raise KeyboardInterrupt
        values.append(float(bowl(x)))
        return values[-1]

    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(cost, BOX, method=method)
    assert (caught.value.result.nfev, caught.value.result.fun, caught.value.result.flag) == (17, min(values), 9)


def test_an_objective_with_a_pool_of_its_own_under_a_long_temporary_folder(tmp_path):
    script = """
        import multiprocessing
        from direct_cli import minimize

        def square(value):
            return value**2

        def cost(x):
            with multiprocessing.Pool(2) as pool:
                return sum(pool.map(square, x))

        if __name__ == "__main__":
            print(minimize(cost, [(1, 3)] * 2, maxf=1, workers=2).fun)
    """
    (long := tmp_path / ("t" * 95)).mkdir()
    command = [sys.executable, write(tmp_path / "script.py", script)]
    assert subprocess.check_output(command, env=environment({"TMPDIR": str(long)}), timeout=60).strip() == b"8.0"


def test_more_workers_than_the_system_can_wait_on(monkeypatch):
    def wait(ends, seconds, wait=local.wait):
        assert len(ends) <= 3
        return wait(ends, seconds)

    monkeypatch.setattr(local, "wait", wait)
    monkeypatch.setattr(local, "MOST_HANDLES", 3)
    serial, spread = (minimize(lambda x: x.sum(), BOX, method="direct", maxf=30, workers=count) for count in (1, 4))
    assert (spread.nfev, spread.fun) == (30, serial.fun)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"batch": 1e9}, "limit of 100,000"),
        ({"workers": 1e6}, "limit of 10,000"),
        ({"Max_Evals": 5}, "Did you mean maxf?"),
        ({"maxfun": 5}, "Did you mean maxf?"),
        ({"maxiter": 5}, "Did you mean maxT?"),
    ],
)
def test_a_setting_out_of_reach_or_from_another_library(setting, cause):
    with pytest.raises(ValueError, match=cause):
        minimize(bowl, BOX, **setting)


def test_the_cap_on_held_back_points_names_itself():
    result = minimize(bowl, BOX, method="direct", maxf=60, constraints=["abs(x1 - 0.5) + abs(x2 - 0.5) <= 1e-300"])
    assert result.stop.word == "held_back"
    assert "held back" in result.message
