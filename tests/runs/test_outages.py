"""Failures that say nothing about the points, and the rules that stop a run that gets nowhere."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from support import (
    DIRECT,
    bowl,
    calls,
    environment,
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

from direct_cli import minimize

LICENSED = """
if call > 10 and LOG.with_name('down').exists():
    raise OSError('no licence')
return bowl
"""
TOLERANT = "on_error = infeasible\n[direct]\nmethod = direct-l"


def statuses(folder):
    return [row["status"].partition(":")[0] for row in history(folder / "p.history.csv")]


@pytest.mark.parametrize("options", [[], ["--method", "auto", "--async", "--workers", 2], ["--maxf", 30]])
def test_an_outage_stops_the_run_and_resuming_makes_up_for_it(tmp_path, options):
    plugin_problem(tmp_path, LICENSED, TOLERANT + "\nmaxf = 80")
    (tmp_path / "down").touch()
    result = run_json("run", "p.ini", *options, cwd=tmp_path, code=1)
    assert result["stop"] == "outage"
    assert len(calls(tmp_path)) == result["evaluations"] + 1 < 36
    assert run_json("run", "p.ini", "--resume", cwd=tmp_path, code=1)["stop"] == "outage"
    (tmp_path / "down").unlink()
    assert run_json("run", "p.ini", "--resume", "--maxf", 60, cwd=tmp_path)["failed"] == 0
    assert statuses(tmp_path) == ["ok"] * 60


def test_a_region_that_crashes_is_no_outage_and_the_streak_doubles():
    seen = []

    def cost(x):
        seen.append(x.tolist())
        return 1.0 if seen[-1] == [0.5, 0.5] else 1 / 0

    result = minimize(cost, [(0, 1)] * 2, method="direct", maxf=100, on_error="infeasible")
    assert (result.flag, result.nfev, result.failed) == (1, 100, 99)
    assert [call for call, x in enumerate(seen) if x == [0.5, 0.5]] == [0, 1 + 20, 2 + 20 + 40]


@pytest.mark.parametrize(("body", "setting"), [("return None if call > 10 else bowl", "20"), (LICENSED, "off")])
def test_failures_that_the_objective_chose_or_a_rule_that_is_off_spend_the_budget(tmp_path, body, setting):
    plugin_problem(tmp_path, body, f"{TOLERANT}\noutage = {setting}")
    (tmp_path / "down").touch()
    assert run_json("run", "p.ini", "--maxf", 50, cwd=tmp_path)["failed"] == len(calls(tmp_path)) - 10 == 40


@pytest.mark.parametrize("method", ["direct-l", "auto"])
def test_retry_failed_puts_values_in_place_of_the_failures(tmp_path, method):
    plugin_problem(tmp_path, LICENSED, TOLERANT)
    (tmp_path / "down").touch()
    run_direct("run", "p.ini", "--maxf", 20, "--method", method, cwd=tmp_path)
    (tmp_path / "down").unlink()
    assert run_json("run", "p.ini", "--resume", "--retry-failed", cwd=tmp_path)["failed"] == 0
    assert calls(tmp_path)[20:] == calls(tmp_path)[10:20]
    run_direct("run", "p.ini", "--resume", "--maxf", 30, cwd=tmp_path)
    assert (statuses(tmp_path), len(set(calls(tmp_path)))) == (["ok"] * 30, 30)


def test_max_failures_counts_only_while_nothing_has_had_a_value(tmp_path):
    plugin_problem(tmp_path, "return bowl if LOG.with_name('up').exists() and call < 9 else None")
    result = run_json("run", "p.ini", "--maxf", 30, "--set", "max_failures=4", cwd=tmp_path, code=1)
    assert (result["stop"], len(calls(tmp_path))) == ("failures", 4)
    (tmp_path / "up").touch()
    assert run_json("run", "p.ini", "--resume", cwd=tmp_path)["stop"] == "budget"


@pytest.mark.parametrize(("failure", "options"), [("raise OSError", []), ("os._exit(3)", ["--workers", 2])])
def test_retries_try_a_point_again(tmp_path, failure, options):
    body = f"if LOG.read_text().count(str(x.tolist())) < 3:\n    {failure}\nreturn bowl"
    plugin_problem(tmp_path, body, f"retries = 2\n{TOLERANT}")
    assert run_json("run", "p.ini", "--maxf", 3, *options, cwd=tmp_path)["failed"] == 0
    assert len(calls(tmp_path)) == 9


@pytest.mark.parametrize("settings", [{}, {"asynchronous": True}, {"method": "direct-l"}])
def test_patience_stops_soon_after_the_last_gain(settings):
    values = []

    def cost(x):
        values.append(1 + round(bowl(x), 3))
        return values[-1]

    result = minimize(cost, [(0, 1)] * 2, patience=25, **settings)
    assert result.stop.word == "patience"
    assert 25 <= result.nfev - (np.argmin(values) + 1) < 45


def test_a_closed_pipe_is_not_the_points_fault(tmp_path):
    plugin_problem(tmp_path, "print('x' * 9000, flush=True)\nreturn bowl", TOLERANT)
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*DIRECT, "run", "p.ini"], cwd=tmp_path, env=environment(), stdout=writer, stderr=writer)
    os.close(writer)
    assert (done.returncode, statuses(tmp_path)) == (1, [])


def test_a_full_temporary_folder_is_not_the_points_fault(tmp_path):
    plugin_problem(tmp_path, "if call > 3:\n    raise OSError(28, 'No space left on device')\nreturn bowl", TOLERANT)
    assert "Make room" in run_direct("run", "p.ini", cwd=tmp_path, code=1).stderr
    assert statuses(tmp_path) == ["ok"] * 3


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1])
def test_a_simulator_that_is_signalled_just_before_us_gets_no_row(tmp_path, number):
    script = '#!/bin/sh\ntrap "exit 1" TERM\necho $$ >> "$1/pids"\nfor _ in $(seq 6000); do sleep 0.01; done\n'
    write(tmp_path / "sim", script).chmod(0o755)
    problem_with(tmp_path, "command = ./sim {problem_dir} {x1}")
    process = start_direct("run", "p.ini", cwd=tmp_path)
    wait_until(lambda: lines_of(tmp_path / "pids"))
    os.kill(int(lines_of(tmp_path / "pids")[0]), signal.SIGTERM)
    wait_until(lambda: len(lines_of(tmp_path / "pids")) > 1)
    process.send_signal(number)
    process.communicate(timeout=30)
    assert (process.returncode, statuses(tmp_path)) == (143, [])
    wait_until(lambda: all(has_ended(int(pid)) for pid in lines_of(tmp_path / "pids")), 10)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_program_ends_with_a_run_that_is_signalled_while_it_starts_that_program(tmp_path, number):
    script = f"""
        import os, subprocess
        from direct_cli.cli.main import main

        class Signalled(subprocess.Popen):
            def __init__(self, arguments, **options):
                super().__init__(arguments, **options)
                if arguments[0].endswith("sleep"):
                    print(self.pid, file=open("pid", "w"), flush=True)
                    os.kill(os.getpid(), {number:d})

        subprocess.Popen = Signalled
        main()
    """
    problem_with(tmp_path, "command = sleep 30 {x1}")
    subprocess.run([sys.executable, write(tmp_path / "signalled.py", script), "run", "p.ini"], cwd=tmp_path, timeout=20)
    [pid] = lines_of(tmp_path / "pid")
    wait_until(lambda: has_ended(int(pid)), 10)
