"""Real MPI ranks and a real Dask cluster, both on this machine."""

import os
import shutil
import signal

import psutil
import pytest
from support import (
    CRASHING,
    STRAGGLER,
    WAVY,
    calls,
    environment,
    history,
    lines_of,
    plugin_problem,
    problem_with,
    run_direct,
    run_json,
    start_direct,
    wait_until,
    write,
)

METHODS = ("auto", "direct", "dirfob")


@pytest.fixture
def ranks():
    pytest.importorskip("mpi4py")
    launcher = shutil.which("mpiexec", path=environment()["PATH"]) or pytest.skip("there is no mpiexec")
    return {"launcher": [launcher, "-n", "3"]}


@pytest.fixture(params=["mpi", "dask"])
def cluster(request):
    """The arguments and options of `run_direct`."""
    if request.param == "mpi":
        return ["--set", "executor=mpi"], request.getfixturevalue("ranks")
    pytest.importorskip("distributed")
    return ["--set", "executor=dask", "--workers", 2], {}


@pytest.fixture
def scheduler(tmp_path):
    """A cluster whose workers run in a folder of their own."""
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield ["--set", "executor=dask", "--set", f"scheduler={cluster.scheduler_address}"]


def assert_methods_run_as_in_series(folder, arguments, options):
    plugin_problem(folder, WAVY)
    suite = ["suite", "p.ini", "--methods", ",".join(METHODS), "--maxf", 30]
    run_direct(*suite, "--out", "serial", cwd=folder)
    assert len(run_json(*suite, *arguments, cwd=folder, **options)) == len(METHODS)
    for name in (f"p.{method}.history.csv" for method in METHODS):
        assert history(folder / name) == history(folder / "serial" / name)


def test_methods_under_mpi(tmp_path, ranks):
    assert_methods_run_as_in_series(tmp_path, ["--set", "executor=mpi"], ranks)


def test_methods_under_dask(tmp_path, scheduler):
    assert_methods_run_as_in_series(tmp_path, scheduler, {})


def test_a_straggler_holds_up_nobody_and_the_environment_is_that_of_local_workers(tmp_path, cluster, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    checks = [
        "assert not {'PMI_RANK', 'PMI_FD', 'OMP_NUM_THREADS'} & set(os.environ)",
        "assert os.environ['DIRECT_WORKER'] in ('1', '2')",
        # In the process of a Dask worker, a plugin that holds the GIL would stop the worker's heartbeat.
        "assert 'distributed' not in os.sys.modules",
    ]
    plugin_problem(tmp_path, "\n".join(checks) + STRAGGLER)
    result = run_json("run", "p.ini", "--maxf", 25, "--async", *cluster[0], cwd=tmp_path, **cluster[1])
    assert (result["failed"], len(set(calls(tmp_path))), len(calls(tmp_path))) == (0, 25, 25)


def test_a_plugin_that_starts_mpi_itself(tmp_path, ranks):
    plugin_problem(tmp_path, "from mpi4py import MPI\nreturn MPI.COMM_WORLD.size", "timeout = 30")
    assert run_json("run", "p.ini", "--maxf", 2, "--set", "executor=mpi", cwd=tmp_path, **ranks)["f"] == 1


def test_a_crash_and_a_time_out_cost_one_point_each(tmp_path, cluster):
    plugin_problem(tmp_path, CRASHING, "timeout = 1")
    result = run_json("run", "p.ini", "--maxf", 5, *cluster[0], cwd=tmp_path, **cluster[1])
    assert (result["evaluations"], result["failed"]) == (5, 2)


def test_a_fault_stops_the_run(tmp_path, cluster):
    plugin_problem(tmp_path, "return bwol")
    assert "NameError" in run_direct("run", "p.ini", *cluster[0], cwd=tmp_path, code=1, **cluster[1]).stderr


def test_sigterm_leaves_a_run_that_resumes(tmp_path, cluster):
    plugin_problem(tmp_path, "time.sleep(60 * (call > 12 and LOG.with_name('hold').exists()))\nreturn bowl")
    (tmp_path / "hold").touch()
    process = start_direct("run", "p.ini", "--maxf", 30, *cluster[0], cwd=tmp_path, **cluster[1])
    wait_until(lambda: len(calls(tmp_path)) > 12)
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    if "executor=dask" in cluster[0]:
        listeners = [c.laddr.ip for member in family for c in member.net_connections() if c.status == "LISTEN"]
        assert set(listeners) == {"127.0.0.1"}
    process.terminate()
    assert "Best point" in process.communicate(timeout=50)[0]
    wait_until(lambda: not any(m.is_running() and m.status() != psutil.STATUS_ZOMBIE for m in family), 20)
    (tmp_path / "hold").unlink()
    assert run_json("run", "p.ini", "--resume", cwd=tmp_path)["evaluations"] == 30


def test_the_executor_may_stand_in_the_problem_file(tmp_path, ranks):
    problem_with(tmp_path, "command = echo {x1}", "[direct]\nexecutor = mpi\nmaxf = 5")
    assert run_json("run", "p.ini", cwd=tmp_path, **ranks)["f"] == pytest.approx(1 / 6)
    assert "mpiexec -n" in run_direct("run", "p.ini", cwd=tmp_path, code=2).stderr


def test_a_dask_worker_that_is_killed_loses_nothing(tmp_path, scheduler):
    plugin_problem(tmp_path, "time.sleep(3 * (call == 15))\n" + WAVY)
    process = start_direct("run", "p.ini", "--maxf", 40, *scheduler, cwd=tmp_path)
    wait_until(lambda: len(calls(tmp_path)) >= 15)
    os.kill(int(lines_of(tmp_path / "calls.log")[14].split()[0]), signal.SIGKILL)
    process.communicate(timeout=100)
    run_direct("run", "p.ini", "--maxf", 40, "--out", "serial", cwd=tmp_path)
    assert history(tmp_path / "p.history.csv") == history(tmp_path / "serial/p.history.csv")


def test_a_plugin_reaches_workers_that_cannot_see_its_files(tmp_path):
    from direct_cli.config.load import load_case, select
    from direct_cli.run.executors.local import LocalWorkers
    from direct_cli.run.executors.workers import packed

    write(tmp_path / "here/late_neighbour.py", "VALUE = 7.0")
    problem = load_case(
        select(str(plugin_problem(tmp_path / "here", "import late_neighbour\nreturn late_neighbour.VALUE")))
    ).problem
    problem.objective.pack()
    shutil.rmtree(tmp_path / "here")
    workers = LocalWorkers(packed(problem.objective.evaluate), 1)
    workers.start()
    workers.submit(1, (problem.variables.space().lower[None], [1]))
    assert workers.wait()[0][1].value.outputs.tolist() == [[7]]
    workers.close()


@pytest.mark.parametrize(("executor", "package"), [("mpi", "mpi4py"), ("dask", "distributed")])
def test_a_missing_extra_gets_its_install_command(tmp_path, executor, package):
    write(tmp_path / "hide/sitecustomize.py", f"import sys\nsys.modules['{package}'] = None")
    options = {"cwd": tmp_path, "code": 2, "env": {"PYTHONPATH": str(tmp_path / "hide")}}
    assert f"pip install {package}" in run_direct("run", "branin", "--set", f"executor={executor}", **options).stderr
