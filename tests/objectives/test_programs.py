"""External programs."""

import json
import os

import pytest
from support import has_ended, history, lines_of, problem_with, run_direct, run_json, wait_until, write

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the stand-in simulators are shell scripts")


def program(folder, script, keys="", arguments=""):
    write(folder / "sim", f"#!/bin/sh\n{script}\n").chmod(0o755)
    return problem_with(folder, f"command = ./sim {arguments}\n{keys}", "[direct]\nmethod = direct")


def first_row(folder, code=0):
    run_direct("run", "p.ini", "--maxf", 1, cwd=folder, code=code)
    return history(folder / "p.history.csv")[0]


def test_a_program_that_cannot_be_started(tmp_path):
    problem_with(tmp_path, "command = ./sim")
    assert "missing" in run_direct("run", "p.ini", cwd=tmp_path, code=2).stderr
    write(tmp_path / "sim", "#!/no/such/interpreter")
    assert "not executable" in run_direct("run", "p.ini", cwd=tmp_path, code=2).stderr
    (tmp_path / "sim").chmod(0o755)
    assert run_json("run", "p.ini", cwd=tmp_path, code=1)["flag"] == -5


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("true", "empty"),
        ("echo 1", "expected 2 numbers but found 1"),
        ("echo 1 2 3", "found 3"),
        ("echo 1 2; exit 7", "exit status 7"),
        ("kill -SEGV $$", "SIGSEGV"),
        ("echo nan 2", "not finite"),
    ],
)
def test_a_failed_point_has_its_reason(tmp_path, script, reason):
    program(tmp_path, script, "outputs = mass, stress")
    row = first_row(tmp_path, code=1)
    assert row["f"] == ""
    assert reason in row["status"]


@pytest.mark.parametrize(
    ("script", "keys"),
    [
        ("yes chatter 9 | head -n 120000; echo 1.5D-02", ""),
        (r"printf '\377\376\n0.015\n\n'", ""),
        ("printf 0.015", ""),
        ("cat; echo f = 0.015", ""),
        ("echo 9; echo 0.015 > out.txt", "result = out.txt"),
        ("echo mass: 9; echo mass: 0.015 kg; echo done in 3 s", r"pattern = mass: (\S+)"),
        ("echo 1.015", "offset = -1"),
    ],
)
def test_the_value_is_found(tmp_path, script, keys):
    program(tmp_path, script, keys)
    assert float(first_row(tmp_path)["f"]) == pytest.approx(0.015)


def test_the_first_failure_is_shown_once_and_twenty_folders_are_kept(tmp_path):
    program(tmp_path, 'echo "no \033[31mlicence" >&2; exit 3')
    errors = run_direct("run", "p.ini", "--maxf", 25, cwd=tmp_path, code=1).stderr
    assert [errors.count(part) for part in ("licence", "sim 0.5 0.5", "\033")] == [1, 1, 0]
    assert len(list((tmp_path / "p.evaluations").iterdir())) == 20


def test_from_another_folder_with_spaces_in_the_path(tmp_path):
    program(tmp_path / "my models", 'cat "$1" mesh > /dev/null && echo "$2"', "copy = mesh", "beside.txt")
    write(tmp_path / "my models/beside.txt", "1")
    write(tmp_path / "my models/mesh", "1")
    assert run_json("run", "my models/p.ini", "--maxf", 5, cwd=tmp_path)["f"] == pytest.approx(1 / 6)
    assert not (tmp_path / "p.evaluations").exists()


def test_four_workers_that_write_one_file_name(tmp_path):
    program(tmp_path, 'test ! -e out.txt && echo "$1" > out.txt; sleep 0.02', "result = out.txt")
    run_direct("run", "p.ini", "--maxf", 40, "--workers", 4, cwd=tmp_path)
    rows = history(tmp_path / "p.history.csv")
    assert len(rows) == 40
    assert all(row["f"] == row["x1"] for row in rows)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_time_out_ends_the_whole_tree_and_is_not_tried_again(tmp_path, workers):
    program(tmp_path, f"(trap '' TERM; exec sleep 999) & echo $! >> '{tmp_path}/pids'; wait", "timeout = 1")
    for again in ([], ["--resume"]):
        run_direct("run", "p.ini", "--maxf", 1, "--workers", workers, *again, cwd=tmp_path, code=1)
    [pid] = lines_of(tmp_path / "pids")
    wait_until(lambda: has_ended(int(pid)), 5)
    assert "timed out" in history(tmp_path / "p.history.csv")[0]["status"]


def test_placeholders_and_templates(tmp_path):
    write(tmp_path / "deck.tmpl", "{ribs} {width} {other} {{label}} {evaluation}")
    write(
        tmp_path / "sim.py",
        "import json, os, sys\nseen = [*sys.argv[1:], os.environ['DIRECT_EVALUATION']]\n"
        "json.dump(seen, open('seen', 'w'))\nprint(1)",
    )
    text = """
        [variables]
        ribs = 3, 5, integer
        width = 0, 0.2
        [objective]
        command = {python} sim.py {label} --ribs={ribs} {problem_dir}
        template = deck.tmpl -> in/deck
        keep = all
        [data]
        label = "a b; $(touch x) {ribs}"
        """
    run_direct("run", write(tmp_path / "p.ini", text), "--maxf", 1, "--method", "direct", cwd=tmp_path)
    folder, label = tmp_path / "p.evaluations/000001", "a b; $(touch x) {ribs}"
    assert json.loads((folder / "seen").read_text()) == [label, "--ribs=4", str(tmp_path), "1"]
    assert (folder / "in/deck").read_text() == f"4 0.1 {{other}} {{{label}}} 1"


def test_nomad(tmp_path):
    program(tmp_path, 'read a b < "$1"; echo 1 "$b" "$a" 99', "protocol = nomad\noutputs = CNT_EVAL EB OBJ NOTHING")
    row = first_row(tmp_path, code=1)
    assert list(row.values())[2:] == ["0.5", "0.5", "0.5", "0.5", "infeasible: c1"]


def test_dakota(tmp_path):
    program(tmp_path, f'cp "$1" "{tmp_path}/seen"; echo 2.5 mass 7 > "$2"', "protocol = dakota\noutputs = mass, g")
    row = first_row(tmp_path)
    assert (row["f"], row["g"]) == ("2.5", "7.0")
    assert ", ".join(" ".join(line.split()) for line in lines_of(tmp_path / "seen")) == (
        "2 variables, 5.000000000000000e-01 x1, 5.000000000000000e-01 x2, 2 functions, 1 ASV_1:mass, 1 ASV_2:g,"
        " 2 derivative_variables, 1 DVV_1:x1, 2 DVV_2:x2, 0 analysis_components, 1 eval_id, 0 metadata"
    )
    program(tmp_path, 'echo "FAIL 1" > "$2"', "protocol = dakota")
    assert first_row(tmp_path, code=1)["status"].startswith("failed")


@pytest.mark.parametrize(("limit", "is_shown"), [(0.7, True), (2, False)])
def test_a_message_that_draws_the_search_to_it_is_shown_in_the_summary(tmp_path, limit, is_shown):
    write(tmp_path / "s.awk", f'BEGIN {{ if (a > {limit}) print "stopped at step 12"; else print "f =", 100 + a }}')
    problem_with(tmp_path, "command = awk -v a={x1} -f s.awk", n=1)
    summary = run_direct("run", "p.ini", "--maxf", 20, cwd=tmp_path).stdout
    assert ("The best value was read from" in summary) == ("stopped at step 12" in summary) == is_shown
