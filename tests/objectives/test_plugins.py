"""Plugins, entry points and libraries."""

import shutil
import subprocess

import pytest
from support import EXAMPLES, calls, history, plugin_problem, problem_with, run_direct, run_json, write


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("call", [1, 30])
def test_a_misspelt_name_shows_the_users_traceback_and_keeps_earlier_evaluations(tmp_path, call, workers):
    plugin_problem(tmp_path, f"return bowl if call < {call} else bwol")
    errors = run_direct("run", "p.ini", "--workers", workers, cwd=tmp_path, code=1).stderr
    assert all(part in errors for part in ("model.py", "NameError", "bwol", "x1 = "))
    assert call - workers <= len(history(tmp_path / "p.history.csv")) <= call - 1
    assert "flag :  -5" in (tmp_path / "direct.out").read_text()


def test_on_error_infeasible(tmp_path):
    plugin_problem(tmp_path, "return bowl if x[0] < 0.8 else 1 / 0", "on_error = infeasible")
    run_direct("run", "p.ini", "--maxf", 5, cwd=tmp_path)
    assert history(tmp_path / "p.history.csv")[1]["status"] == "failed: ZeroDivisionError: division by zero"


@pytest.mark.parametrize("workers", [1, 4])
def test_a_hard_budget_is_exact(tmp_path, workers):
    plugin_problem(tmp_path, "return bowl", n=10)
    run_direct("run", "p.ini", "--maxf", 10, "--workers", workers, cwd=tmp_path)
    assert len(calls(tmp_path)) == 10


@pytest.mark.parametrize("workers", [1, 2])
def test_stdout_holds_only_the_json_whatever_a_plugin_prints(tmp_path, workers):
    noise = "import atexit; print('a'); os.write(1, b'b'); os.system('echo c'); atexit.register(print, 'd')"
    plugin_problem(tmp_path, f"{noise}\nreturn bowl")
    assert run_json("run", "p.ini", "--maxf", 3, "--workers", workers, cwd=tmp_path)["evaluations"] == 3


def test_neighbours_packages_data_and_outputs(tmp_path):
    write(tmp_path / "deep/pack/__init__.py", "")
    write(tmp_path / "deep/scale.py", "FACTOR = 2")
    body = (
        "from scale import FACTOR\ndef cost(x, gain):\n    return {'extra': x[:, 1], 'profit': FACTOR * gain * x[:, 0]}"
    )
    write(tmp_path / "deep/pack/model.py", body)
    text = """
        sense = maximize
        [variables]
        ribs = 0, 5, integer
        length = 3
        [objective]
        plugin = pack.model:cost
        vectorized = true
        outputs = profit, extra
        [constraints]
        cap = profit <= limit
        [data]
        gain = 1
        limit = 25
        """
    write(tmp_path / "deep/p.ini", text)
    result = run_json("run", "deep/p.ini", "--set", "data.gain=3", "--workers", 2, cwd=tmp_path)
    assert (repr(result["x"]), result["outputs"], result["flag"]) == ("[4, 3]", {"profit": 24, "extra": 3}, 8)
    assert sorted(row["ribs"] for row in history(tmp_path / "p.history.csv")) == list("012345")


def test_a_function_offered_through_an_entry_point(tmp_path):
    write(tmp_path / "site/offered.py", "def slope(x):\n    return 5 + x[0]")
    write(tmp_path / "site/offered-1.dist-info/METADATA", "Name: offered\nVersion: 1")
    write(tmp_path / "site/offered-1.dist-info/entry_points.txt", "[direct.objectives]\nslope = offered:slope")
    problem_with(tmp_path, "builtin = slope")
    options = {"cwd": tmp_path, "env": {"PYTHONPATH": str(tmp_path / "site")}}
    assert run_json("run", "p.ini", "--maxf", 40, **options)["f"] == 5
    assert "slope" in run_direct("list", "functions", **options).stdout


def build(folder, source):
    compiler = "gfortran" if source.suffix == ".f" else "cc"
    if not shutil.which(compiler):
        pytest.skip(f"there is no {compiler}")
    subprocess.run([compiler, "-shared", "-fPIC", "-o", folder / f"lib{source.stem}.so", source], check=True)


@pytest.mark.parametrize("source", ["quadratic.c", "quadratic.f"])
def test_the_example_library_gives_the_run_of_the_builtin(tmp_path, source):
    build(tmp_path, EXAMPLES / source)
    shutil.copy(EXAMPLES / "library.ini", tmp_path)
    for name in ("library", "quadratic"):
        assert run_json("run", name, cwd=tmp_path)["evaluations"] == 139  # the guide's Table 4
    ours, builtin = (history(tmp_path / f"{name}.history.csv") for name in ("library", "quadratic"))
    assert ours == builtin


def test_the_released_order_flags_data_and_a_crash(tmp_path):
    code = """
        void model_(int *n, double *x, double *f, int *flag, int *ii, int *ni, double *d, int *nd, char *c, int *nc) {
            if (x[0] > 0.8) *(volatile int *)0 = 1;
            *flag = x[1] > 0.8;
            *f = *n + ii[*ni - 1] + d[*nd - 1] + (c[40 * (*nc - 1)] == 'z');
        }
        """
    build(tmp_path, write(tmp_path / "m.c", code))
    problem_with(
        tmp_path,
        "library = libm.so:model\narguments = n, x, f, flag",
        "[data]\niidata = 1, 10\nddata = 0.5\ncdata = a, z",
    )
    assert run_json("run", "p.ini", "--maxf", 5, cwd=tmp_path)["f"] == 13.5
    statuses = [row["status"] for row in history(tmp_path / "p.history.csv")]
    assert statuses == ["ok", "failed: the worker crashed: killed by SIGSEGV", "ok", "failed: flag = 1", "ok"]
    problem_with(tmp_path, "library = libm.so:model")
    done = run_direct("check", "p.ini", "--at", "0.3,0.3", cwd=tmp_path, code=1)
    assert "arguments = n, x, f, flag" in done.stdout + done.stderr
