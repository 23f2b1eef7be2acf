"""Signals, kills, damaged histories and changed problems, with real processes."""

import json
import resource
import shlex
import signal

import pytest
from support import (
    BOWL,
    CRASHING,
    WAVY,
    calls,
    has_ended,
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

from direct_cli.search.methods import METHODS

# Its 25th call, and any that starts after it, hang while the file `hold` exists.
HELD = "while call >= 25 and LOG.with_name('hold').exists():\n    time.sleep(0.01)\n" + WAVY


def held_run(folder, *options):
    plugin_problem(folder, HELD)
    (folder / "hold").touch()
    process = start_direct("run", "p.ini", "--maxf", 90, *options, cwd=folder)
    wait_until(lambda: len(calls(folder)) >= 25 and len(lines_of(folder / "p.history.csv")) >= 22)
    return process


def finished_run(folder, *options):
    plugin_problem(folder, WAVY)
    run_direct("run", "p.ini", "--maxf", 60, *options, cwd=folder)
    return folder / "p.history.csv"


@pytest.mark.parametrize("method", METHODS)
def test_serial_parallel_and_killed_runs_give_one_history(tmp_path, method):
    process = held_run(tmp_path, "--method", method, "--workers", 4)
    process.kill()
    process.communicate()
    pids = {int(line.split()[0]) for line in lines_of(tmp_path / "calls.log")}
    wait_until(lambda: all(map(has_ended, pids)))
    stored = len(history(tmp_path / "p.history.csv"))
    for name in ("hold", "calls.log"):
        (tmp_path / name).unlink()
    run_direct("run", "p.ini", "--resume", cwd=tmp_path)
    assert len(calls(tmp_path)) == 90 - stored
    run_direct("run", "p.ini", "--maxf", 90, "--method", method, "--out", "whole", cwd=tmp_path)
    assert history(tmp_path / "whole/p.history.csv") == history(tmp_path / "p.history.csv")


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_ends_the_run_cleanly(tmp_path, number, code, workers):
    process = held_run(tmp_path, "--workers", workers)
    process.send_signal(number)
    out, errors = process.communicate(timeout=30)
    assert (process.returncode, "Best point" in out, "Traceback" in errors) == (code, True, False)
    assert all(has_ended(int(line.split()[0])) for line in lines_of(tmp_path / "calls.log"))
    result = json.loads((tmp_path / "p.run.json").read_text())["result"]
    assert (result["flag"], result["evaluations"]) == (9, len(history(tmp_path / "p.history.csv")))
    assert "Time needed" in (tmp_path / "direct.out").read_text()
    (tmp_path / "hold").unlink()
    assert run_json(*shlex.split(errors.rpartition("To go on: direct")[2]), cwd=tmp_path)["evaluations"] == 90


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_programs_children_end_with_the_run(tmp_path, number, workers):
    problem_with(tmp_path, f"""command = sh -c 'sleep 999 & echo $! >> "$0"; wait' {tmp_path}/pids""")
    process = start_direct("run", "p.ini", "--workers", workers, cwd=tmp_path)
    wait_until(lambda: len(lines_of(tmp_path / "pids")) == workers and lines_of(tmp_path / "p.history.csv"))
    process.send_signal(number)
    process.communicate(timeout=30)
    wait_until(lambda: all(has_ended(int(pid)) for pid in lines_of(tmp_path / "pids")), 10)
    assert history(tmp_path / "p.history.csv") == []


def test_a_plugin_that_swallows_the_signal_does_not_store_a_false_value(tmp_path):
    plugin_problem(tmp_path, "try:\n    time.sleep(60)\nexcept BaseException:\n    return -1")
    process = start_direct("run", "p.ini", cwd=tmp_path)
    wait_until(lambda: calls(tmp_path))
    process.terminate()
    process.communicate(timeout=30)
    assert (process.returncode, history(tmp_path / "p.history.csv")) == (143, [])


def test_extending_a_run_and_resuming_a_finished_one(tmp_path):
    plugin_problem(tmp_path, WAVY)
    for budget in (30, 60, 120, 120):
        extended = run_json("run", "p.ini", "--resume", "--maxf", budget, cwd=tmp_path)
        assert len(calls(tmp_path)) == budget
    whole = run_json("run", "p.ini", "--maxf", 120, "--out", "whole", cwd=tmp_path)
    assert history(tmp_path / "p.history.csv") == history(tmp_path / "whole/p.history.csv")
    assert {**extended, "seconds": 0} == {**whole, "seconds": 0}


def test_a_long_replay_shows_its_progress(tmp_path):
    write(tmp_path / "model.py", "import direct_cli.cli.opening as opening\nopening.SILENT_SECONDS = 0\ncost = sum")
    problem_with(tmp_path, "plugin = model.py:cost")
    run_direct("run", "p.ini", "--maxf", 20, cwd=tmp_path)
    assert "of 20 rows" in run_direct("run", "p.ini", "--maxf", 21, "--resume", cwd=tmp_path).stderr


def test_max_time_and_then_resume(tmp_path):
    plugin_problem(tmp_path, "time.sleep(0.05)\nreturn bowl", n=20)
    assert run_json("run", "p.ini", "--set", "max_time=0.2", "--workers", 2, cwd=tmp_path)["flag"] == 7
    assert len(history(tmp_path / "p.history.csv")) == len(calls(tmp_path)) < 41
    run_direct("run", "p.ini", "--resume", "--set", "max_time=none", "--maxf", 41, "--workers", 4, cwd=tmp_path)
    assert len(set(calls(tmp_path))) == len(calls(tmp_path)) == 41


def test_a_torn_last_row_is_dropped(tmp_path):
    path = finished_run(tmp_path)
    whole = path.read_bytes()
    path.write_bytes(whole[:-25])
    assert "torn" in run_direct("run", "p.ini", "--resume", cwd=tmp_path).stderr
    assert (path.read_bytes(), len(calls(tmp_path))) == (whole, 61)


def resaved(text, digits, columns):
    header, *rows = (line.split(",") for line in text.splitlines())
    rows = [[f"{float(c):.{digits}g}" if k in columns and c else c for k, c in enumerate(row)] for row in rows]
    return "\ufeff" + "\r\n".join(map(",".join, [header, *rows]))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: resaved(text, 15, (2, 3, 4)), "rounded"),
        (lambda text: resaved(text, 6, (2, 3)), "line 3: 0.833333 is"),
        (lambda text: resaved(text, 10, (4,)), "rounded"),
        (lambda text: text.replace(",", ";"), "line 1: the columns"),
        (lambda text: text.replace("\n4,1,", "\n4,1,x"), "line 5: this row is damaged"),
        (lambda text: text.replace("\n4,1,", "\n4,"), "line 5: this row is damaged"),
        (lambda text: text.replace("\n4,1,", "\n3,1,"), "line 5: evaluation 3 is here twice"),
    ],
)
def test_a_damaged_history_is_refused_and_left_alone(tmp_path, damage, cause):
    path = finished_run(tmp_path, "--method", "direct")
    path.write_bytes(content := damage(path.read_text()).encode())
    assert cause in run_direct("run", "p.ini", "--resume", "--maxf", 70, cwd=tmp_path, code=2).stderr
    assert (path.read_bytes(), len(calls(tmp_path))) == (content, 60)


def test_a_history_saved_again_without_loss_is_accepted(tmp_path):
    path = finished_run(tmp_path, "--method", "direct")
    path.write_bytes(resaved(path.read_text(), 17, (2, 3, 4)).encode())
    for budget in (70, 80):
        run_direct("run", "p.ini", "--resume", "--maxf", budget, cwd=tmp_path)
    assert len(calls(tmp_path)) == 80


def test_a_changed_objective_needs_force(tmp_path):
    finished_run(tmp_path)
    resume = ["run", "p.ini", "--resume", "--maxf", 70]
    with open(tmp_path / "model.py", "a") as file:
        file.write("# edited\n")
    assert "model.py has changed" in run_direct(*resume, cwd=tmp_path, code=2).stderr
    assert run_json(*resume, "--force", cwd=tmp_path)["evaluations"] == len(calls(tmp_path)) == 70


def test_when_replay_parts_from_the_history_nothing_is_lost_or_repeated(tmp_path):
    path = finished_run(tmp_path, "--method", "direct")
    before = history(path)
    record = tmp_path / "p.run.json"  # as if another version had stored other points under these settings
    record.write_text(record.read_text().replace('"divide": "all"', '"divide": "one"'))
    done = run_direct("run", "p.ini", "--resume", "--set", "divide=one", "--maxf", 100, cwd=tmp_path)
    assert "other points" in done.stderr
    result, rows = run_json("run", "p.ini", "--resume", "--maxf", 120, cwd=tmp_path), history(path)
    assert rows[:60] == before
    assert result["evaluations"] == len(rows) == len(set(calls(tmp_path))) == len(calls(tmp_path)) == 120
    assert result["f"] == min(float(row["f"]) for row in rows if row["f"])


def test_an_earlier_costly_run_moves_aside_and_a_cheap_one_does_not(tmp_path):
    before = finished_run(tmp_path).read_bytes()
    write(tmp_path / "p.ini", BOWL)
    assert "p.1.history.csv" in run_direct("run", "p.ini", "--maxf", 9, cwd=tmp_path).stderr
    run_direct("run", "p.ini", "--maxf", 9, cwd=tmp_path)
    assert (tmp_path / "p.1.history.csv").read_bytes() == before
    assert sorted(path.name for path in tmp_path.glob("*.json")) == ["p.1.run.json", "p.run.json"]


def test_a_second_run_on_one_history_is_refused_until_the_first_dies(tmp_path):
    process = held_run(tmp_path)
    for resume in ([], ["--resume"]):
        assert "in use" in run_direct("run", "p.ini", *resume, cwd=tmp_path, code=2).stderr
    process.kill()
    process.communicate()
    (tmp_path / "hold").unlink()
    assert run_json("run", "p.ini", "--resume", cwd=tmp_path)["evaluations"] == 90


@pytest.mark.parametrize("options", [["--workers", 3], []], ids=["workers", "serial"])
def test_a_segfault_and_a_time_out_cost_one_point_each(tmp_path, options):
    plugin_problem(tmp_path, CRASHING, "timeout = 1")
    assert run_json("run", "p.ini", "--maxf", 7, "--method", "direct", *options, cwd=tmp_path)["evaluations"] == 7
    statuses = [row["status"] for row in history(tmp_path / "p.history.csv")][:5]
    assert statuses == [
        "ok",
        "failed: the worker crashed: killed by SIGSEGV",
        "ok",
        "failed: timed out after 1 s",
        "ok",
    ]


def test_a_folder_that_cannot_be_written_is_found_before_evaluating(tmp_path):
    plugin_problem(tmp_path, WAVY)
    (tmp_path / "taken/direct.out").mkdir(parents=True)
    for options in (["--out", "p.ini/below"], ["--out", "taken"], ["--plot", "p.ini/a.png"]):
        assert "cannot be written" in run_direct("run", "p.ini", *options, cwd=tmp_path, code=1).stderr
    assert calls(tmp_path) == []


def test_a_disk_that_fills(tmp_path):
    write(tmp_path / "model.py", "def cost(x):\n    return ((x - 0.3) ** 2).sum()")
    problem_with(tmp_path, "plugin = model.py:cost")
    limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))}
    done = run_direct(
        "run", "p.ini", "--maxf", 400, cwd=tmp_path, code=1, env={"PYTHONDONTWRITEBYTECODE": "1"}, **limit
    )
    assert "p.history.csv cannot be written" in done.stderr
    assert "Best point" in done.stdout
    evaluation, _, *point, f, _ = done.stderr.partition("status\n")[2].splitlines()[0].split(",")
    assert float(f) == pytest.approx(sum((float(x) - 0.3) ** 2 for x in point))
    assert int(evaluation) == (tmp_path / "p.history.csv").read_text().count("\n")
    assert run_json("run", "p.ini", "--resume", cwd=tmp_path)["evaluations"] == 400


def test_workers_that_wait_get_advice(tmp_path):
    plugin_problem(tmp_path, "time.sleep(0.01)\nreturn bowl")
    assert "--set batch=16" in run_direct("run", "p.ini", "--maxf", 30, "--workers", 16, cwd=tmp_path).stdout


def test_a_failure_at_an_asked_point_outlives_a_kill(tmp_path):
    plugin_problem(tmp_path, "if call == 3:\n    os.kill(os.getpid(), 9)\nreturn None if call == 1 else bowl")
    run_direct("ask", "p.ini", "--maxf", 5, cwd=tmp_path)
    run_direct("run", "p.ini", "--resume", cwd=tmp_path, code=-signal.SIGKILL)
    assert (run_json("run", "p.ini", "--resume", cwd=tmp_path)["failed"], len(calls(tmp_path))) == (1, 6)
