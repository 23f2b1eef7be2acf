"""The papers' tables. The published figures are those in ini/suites/, each with its source."""

import statistics
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from support import run_json

from direct_cli import minimize
from direct_cli.config.load import load_case, select
from direct_cli.functions.catalogue import BUILTINS
from direct_cli.problem.search_space import space_of
from direct_cli.search.local.ddf_dirmin import WorkingSet
from direct_cli.search.methods import METHODS
from direct_cli.search.protocol import Outcome

JONES = "branin,shekel5,shekel7,shekel10,hartman3,hartman6,goldprice,sixhump,shubert"


def by_method(rows, method):
    return {row["row"]: row for row in rows if row["method"] == method}


def test_guide_table_4(tmp_path):
    rows = run_json("suite", cwd=tmp_path)
    assert len(rows) == 26
    for row in rows:
        tolerance = 0.25 if row["file"] == "gomez3.ini" else 0
        assert row["evaluations"] == pytest.approx(row["published"]["evaluations"], rel=tolerance, abs=0), row
        assert row["percent_error"] == pytest.approx(row["published"]["error"], rel=0.02, abs=1e-12), row
        assert row["flag"] == 3


def test_restart_beats_direct_on_the_shifted_jones_set(tmp_path):
    rows = run_json("suite", "restart", cwd=tmp_path)
    plain, restart = by_method(rows, "direct"), by_method(rows, "direct-restart")
    assert len(restart) == 9
    for name, row in restart.items():
        assert row["f"] < plain[name]["f"]
        # On Shubert the paper's point is one trisection further on, which our budget just fails to reach.
        allowed = 3 if name == "Shubert" else 1.25
        assert row["figures"]["distance"] <= allowed * row["published"]["distance"], name


@pytest.mark.parametrize(("eps", "reaches"), [(0, True), (1e-4, False)])
def test_only_eps_zero_solves_finkel_and_kelleys_example(eps, reaches):
    result = minimize(
        lambda x: np.abs(x).sum(axis=1) + 1, [(-2, 3)] * 4, method="direct", eps=eps, maxf=100_000, vectorized=True
    )
    assert (result.fun - 1 <= 1e-13) == reaches


def test_he_et_al_table_1(tmp_path):
    rows = run_json("suite", "eps", cwd=tmp_path)
    for row in rows[:7]:
        assert row["evaluations"] == row["published"]["evaluations"]
        assert row["f"] == pytest.approx(row["published"]["f"], rel=0.01)
    assert [(len(row["x"]), row["iterations"]) for row in rows[-2:]] == [(50, 70), (50, 90)]


def test_quasi_newton_solves_all_six_within_1100(tmp_path):
    rows = run_json("suite", "quasi-newton", cwd=tmp_path)
    assert sum(row["published"]["to_1e-4"] for row in rows) == 729
    assert all(row["figures"]["to_1e-2"] <= row["figures"]["to_1e-4"] <= row["evaluations"] for row in rows)
    assert sum(row["evaluations"] for row in rows) <= 1100


SMALL_ROWS = (
    "shubert,shubert_penalised1,shubert_penalised2,sixhump,goldprice,treccani_shifted,double_well,shekel5,shekel7,"
    "shekel10,hartman3,hartman6,levy5,levy15,pinter-2,pinter-5,ackley,rastrigin_shifted-10,beale,booth,powell,"
    "schwefel-2,griewank_shifted-2,perm2-2"
)


def test_liuzzi_lucidi_and_piccialli_on_the_small_rows(tmp_path):
    rows = run_json("suite", "local-search", "--only", SMALL_ROWS, "--maxf", "1e6", cwd=tmp_path)
    assert not [(row["row"], row["method"]) for row in rows if row["missed"]]
    tl = by_method(rows, "dirmin-tl")
    for row in tl.values():
        assert row["evaluations"] == pytest.approx(row["published"]["evaluations"], rel=0.03), row["row"]
    hard = [row for row in by_method(rows, "ddf-dirmin").values() if row["published"]]
    assert sum(row["evaluations"] < tl[row["row"]]["evaluations"] for row in hard) > len(hard) / 2
    ratios = [
        row["evaluations"] / row["published"]["evaluations"]
        for row in by_method(rows, "dirfob").values()
        if row["published"] and row["published"]["evaluations"] <= 1e6
    ]
    assert statistics.geometric_mean(ratios) <= 2


@pytest.mark.parametrize(("n", "evaluations"), [(30, 6145), (50, 10277)])
def test_dirfob_solves_rastrigin_as_in_table_3(n, evaluations):
    function, bounds = BUILTINS["rastrigin_shifted"].function, [(-5.12, 5.12)] * n
    assert minimize(function, bounds, method="dirfob", maxf=evaluations, vectorized=True).fun <= 1e-4


@pytest.mark.parametrize(
    ("method", "name", "budget"),
    [
        ("dirfob", "schwefel-5", 91_223),  # Table 3
        ("dirfob", "dixon_price-10", 137_441),  # Table 3
        ("dirfob", "michalewicz-10", 1_000_000),  # the budget of docs/suites.md; Table 3 has 30 times as many
        ("ddf-dirmin", "michalewicz-5", 9_538),  # Table 2
        ("ddf-dirmin", "michalewicz-10", 849_039),  # Table 2
    ],
)
def test_line_searches_leave_the_first_basin_within_the_published_counts(tmp_path, method, name, budget):
    [row] = run_json("suite", "local-search", "--only", name, "--method", method, "--maxf", budget, cwd=tmp_path)
    assert not row["missed"]


@pytest.mark.parametrize(
    ("entry", "best"), [("1csn", 0.79673), ("1jkk", 0.94319), ("1ir3", 1.35908), ("3q60", 1.94822), ("1jst", 2.09019)]
)
def test_dirfob_aligns_real_binding_sites(tmp_path, structures, entry, best):
    """`best` is from 3000 starts of iterated closest points. The second minimum of 3q60 is 0.7 % above it."""
    pytest.importorskip("gemmi")
    files = ["--set", f"data.query={structures / '1atp.pdb'}", "--set", f"data.model={structures / entry}.pdb"]
    run = run_json("run", "site-alignment", *files, "--method", "dirfob", "--maxf", 20_000, cwd=tmp_path)
    assert run["f"] <= 1.001 * best


@pytest.mark.parametrize("seed", range(3))
def test_dirfob_finds_a_deep_basin_that_has_poor_centres(seed):
    """Plain DIRECT refines a bowl of depth 0 in the middle. A steep one of depth -1 lies near two of the bounds."""
    rng = np.random.default_rng(seed)
    shallow, deep = rng.uniform(-0.1, 0.1, 7), rng.uniform(-0.1, 0.1, 7)
    deep[rng.choice(7, 2, replace=False)] = 0.95

    def bowls(x):
        return np.minimum(10 * ((x - shallow) ** 2).sum(axis=1), 40 * ((x - deep) ** 2).sum(axis=1) - 1)

    assert minimize(bowls, [(-1, 1)] * 7, method="dirfob", maxf=10_000, vectorized=True).fun <= -1 + 1e-4


@pytest.mark.parametrize(
    ("name", "boxes", "evaluations"),
    [("griewank_shifted-2", 3421, 8072), ("pinter-5", 1255, 1843), ("rastrigin_shifted-10", 817, 1188)],
)
def test_ddf_dirmin_as_printed_gives_table_2_without_its_sweeps(name, boxes, evaluations):
    case = load_case(select(f"{name}.ini"))
    problem, settings = case.problem, replace(case.settings, eps=1e-4)
    method = WorkingSet(space_of(problem, settings), METHODS["ddf-dirmin"].parts, settings)
    count = 0
    while method.fmin - problem.fglobal > 1e-4:
        rounds = method.iterate()
        with suppress(StopIteration):
            points = next(rounds)
            while True:
                count += len(points)
                points = rounds.send(Outcome(BUILTINS[name.split("-")[0]].function(points)))
    assert method.size == boxes
    assert count - method.sweep_trials == pytest.approx(evaluations, rel=0.15)
    assert count > 10 * evaluations


def test_auto_on_the_jones_problems(tmp_path):
    rows = run_json("suite", "--only", JONES, "--method", "auto", cwd=tmp_path)
    assert [row["flag"] for row in rows] == [3] * 9
    assert sum(row["evaluations"] for row in rows) <= 1500


@pytest.mark.parametrize("relax", ["true", "false"])
def test_auto_on_the_constrained_suite(tmp_path, relax):
    rows = run_json("suite", "constrained", "--set", f"relax_constraints={relax}", cwd=tmp_path)
    assert len(rows) == 7
    for row in rows:
        assert abs(row["percent_error"]) <= 0.01, row
        assert row["evaluations"] <= 1000 * len(row["x"])


def test_a_stated_constraint_costs_less_than_a_hidden_one(tmp_path):
    stated, hidden = run_json("suite", "formula.ini", "gomez3-true.ini", "--method", "direct-l", cwd=tmp_path)
    assert stated["flag"] == hidden["flag"] == 3
    assert stated["evaluations"] < hidden["evaluations"]
