"""Runs that earlier releases stored."""

import json
import shutil
import sys
from operator import itemgetter
from pathlib import Path

import pytest
from support import BOWL, bowl, history, run_direct, run_json, write

from direct_cli import Search
from direct_cli.run.store.record import FORMAT

STORED = Path(__file__).with_name("stored")
RUNS = [path for path in sorted(STORED.glob("*/*.ini")) if path.stem not in ("oven", "mesh")]


def test_every_format_has_stored_runs():
    formats = {(path.parent.name, json.loads(path.read_bytes())["format"]) for path in STORED.glob("*/*.run.json")}
    assert formats == {(f"format-{number}", number) for number in range(1, FORMAT + 1)}


@pytest.mark.parametrize("problem", RUNS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_run_opens_whole_and_resumes(tmp_path, problem):
    shutil.copytree(problem.parent, tmp_path, dirs_exist_ok=True)
    path, record = (tmp_path / f"{problem.stem}.{suffix}" for suffix in ("history.csv", "run.json"))
    before, stored = history(path), json.loads(record.read_bytes())["result"]
    run_direct("report", record.name, cwd=tmp_path)
    same = run_json("run", problem.name, "--resume", "--maxf", stored["evaluations"], cwd=tmp_path)
    assert [same[key] for key in ("x", "f", "evaluations")] == [stored[key] for key in ("x", "f", "evaluations")]
    result = run_json("run", problem.name, "--resume", "--maxf", stored["evaluations"] + 10, cwd=tmp_path)
    after = history(path)
    assert (result["evaluations"], len(after)) == (stored["evaluations"] + 10, len(before) + 10)
    assert [row for row in after if row in before] == before
    points = [tuple(row[name] for name in result["variables"]) for row in after]
    assert len(set(points)) == len(points)


@pytest.mark.parametrize("folder", ["format-2", "format-3"])
def test_outdated_rows_stay_whole_and_never_count(tmp_path, folder):
    """The mesh went from 0.2 to 1 after ten evaluations. The record of format 2 has a stale known row as its result."""
    shutil.copytree(STORED / folder, tmp_path, dirs_exist_ok=True)
    path, facts = tmp_path / "mesh.history.csv", itemgetter("evaluation", "iteration", "a", "b", "f")
    before = history(path)
    run_direct("report", "mesh.run.json", cwd=tmp_path)
    assert "<td>0.2001" not in (tmp_path / "mesh.html").read_text(encoding="utf-8")
    for arguments in (["--known", "mesh.run.json", "--out", "other"], ["--resume"], ["--resume", "--maxf", 26]):
        result = run_json("run", "mesh.ini", "--maxf", 16, *arguments, cwd=tmp_path)
        a, b = result["x"]
        assert result["f"] == pytest.approx((a - 0.7) ** 2 + (b - 0.2) ** 0.5 + 1)
    after = history(path)
    assert (list(map(facts, after[:17])), len(after)) == (list(map(facts, before)), 27)
    assert [row["objective version"] == after[-1]["objective version"] for row in after] == [False] * 11 + [True] * 16
    assert run_json("run", "mesh.ini", "--resume", "--same-objective", cwd=tmp_path)["f"] == 0.2001


@pytest.mark.parametrize("folder", ["format-1", "format-2"])
def test_a_half_told_round_still_takes_its_values(tmp_path, folder):
    shutil.copytree(STORED / folder, tmp_path, dirs_exist_ok=True)
    result = run_json("tell", "oven.ini", cwd=tmp_path, input="evaluation,f,waste\n3,1,1\n")
    assert (result["x"], result["evaluations"]) == ([pytest.approx(20 + 70 / 6), 32], 4)
    assert run_direct("ask", "oven.ini", cwd=tmp_path).stdout.splitlines()[1].startswith("5,55.0,")


def test_a_number_that_format_1_may_have_given_out_never_means_another_point(tmp_path):
    shutil.copytree(STORED / "format-1", tmp_path, dirs_exist_ok=True)
    record = json.loads((tmp_path / "vessel.run.json").read_bytes())
    record["result"] |= {"stop": None, "flag": None}  # as `ask --maxf 60` leaves it
    record["settings"]["maxf"], record["command_line"]["maxf"] = 60, "60"
    write(tmp_path / "vessel.run.json", json.dumps(record))
    assert run_direct("ask", "vessel.ini", cwd=tmp_path).stdout.splitlines()[1].startswith("61,")
    run_direct("tell", "vessel.ini", cwd=tmp_path, code=2, input="evaluation,f,volume,stress\n46,0.5,5,5\n")
    sheet = "evaluation,radius,height,plates,f,volume,stress\n46,1,2,3,0.5,5,5\n"
    assert run_json("tell", "vessel.ini", cwd=tmp_path, input=sheet)["x"] == [1, 2, 3]


@pytest.mark.parametrize(
    ("method", "least", "code"), [("dirfob", 50, 0), ("dirfob", 200, 2), ("ddf-dirmin", 200, 2), ("dirmin", 200, 0)]
)
def test_an_untold_round_of_format_1_is_trusted_only_where_its_method_is_unchanged(tmp_path, method, least, code):
    search = Search([(0, 1)] * 2, method=method)
    while (told := search.result.nfev) < least:
        search.tell(bowl(search.ask()))
    write(tmp_path / "p.ini", BOWL)
    run_direct("run", "p.ini", "--method", method, "--maxf", told, "--quiet", cwd=tmp_path)
    record = json.loads((tmp_path / "p.run.json").read_bytes()) | {"format": 1}
    record["result"] |= {"stop": None, "flag": None}  # as `ask --maxf 400` leaves it
    record["settings"]["maxf"], record["command_line"]["maxf"] = 400, "400"
    write(tmp_path / "p.run.json", json.dumps(record))
    run_direct("tell", "p.ini", "--quiet", cwd=tmp_path, code=code, input=f"evaluation,f\n{told + 1},0.5\n")


def test_a_newer_format_is_refused(tmp_path):
    shutil.copytree(STORED / "format-1", tmp_path, dirs_exist_ok=True)
    write(tmp_path / "beam.run.json", json.dumps({"format": sys.maxsize}))
    assert "Upgrade" in run_direct("run", "beam.ini", "--resume", cwd=tmp_path, code=2).stderr
