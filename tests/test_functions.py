"""The built-in functions and shipped problems, against their stated optima and other libraries."""

import math
import re
from importlib.util import find_spec

import numpy as np
import pytest
from support import ROOT

from direct_cli.config.load import load_case, select
from direct_cli.functions.catalogue import BUILTINS


@pytest.fixture(scope="module")
def shipped():
    paths = [p for p in (ROOT / "problems").rglob("*.ini") if p.name not in ("DIRECT.ini", "library.ini")]
    paths = [path for path in paths if "cec2013" not in path.name or find_spec("pygmo")]
    assert len({path.name for path in paths}) == len(paths) > 100
    paths = [path for path in paths if path.parent.name != "simulators"]  # their programs may not be installed
    return [load_case(select(str(path))).problem for path in paths]


@pytest.mark.parametrize("name", [b.name for b in BUILTINS.values() if not b.requires or find_spec(b.requires[0])])
def test_minimisers_minimum_and_batches(name, shipped):
    builtin, problems = BUILTINS[name], [each for each in shipped if each.objective_keys.get("builtin") == name]
    assert problems
    for problem in problems:
        space, least = problem.variables.space(), problem.fglobal
        points = np.random.default_rng(0).uniform(space.lower, space.upper, (50, space.n))
        values = builtin.function(points)
        singly = np.concatenate([builtin.function(point[None]) for point in points])
        assert np.array_equal(values, singly, equal_nan=True)
        if least is not None:
            assert np.nanmin(values) >= least - 1e-6
            at_minimisers = builtin.function(builtin.minimisers(space.n))
            assert at_minimisers == pytest.approx(least, abs=2e-6 * max(1, abs(least)))


@pytest.mark.parametrize(
    ("name", "point", "value"),
    [
        ("linear", [1, 2, 3], 17),
        ("goldprice", [0, 0], 600),
        ("goldprice", [1.2, 0.8], 840),
        ("sixhump", [1, 1], 4 - 2.1 + 1 / 3 + 1),
        ("branin", [0, 0], 36 + 10 * (1 - 1 / (8 * math.pi)) + 10),
        ("booth", [0, 0], 74),
        ("beale", [0, 0], 1.5**2 + 2.25**2 + 2.625**2),
        ("colville", [0, 0, 0, 0], 42),
        ("powell", [3, -1, 0, 1], 215),
        ("dixon_price", [1, 1, 1], 5),
        ("powersum", [0, 0, 0, 0], 8**2 + 18**2 + 44**2 + 114**2),
        ("perm1", [0, 0], 4**2 + 6**2),
        ("levy10", [0, 0], math.pi),
        ("levy15", [0, 0], 0.2),
        ("ackley", [1, 1], 20 - 20 * math.exp(-0.2)),
        ("griewank", [math.pi, 0], 2 + math.pi**2 / 500),
        ("double_well", [1, 2], 1.85),
        ("gomez3", [0, 0.25], math.nan),
    ],
)
def test_values_worked_out_from_the_definitions(name, point, value):
    assert BUILTINS[name].function(np.array([point], float))[0] == pytest.approx(value, nan_ok=True)


def test_every_shipped_problem_loads(shipped):
    assert all(problem.objective for problem in shipped)


def evaluate(problem, points):
    outputs = problem.objective.evaluate(points, np.arange(len(points)))[0]
    return outputs[:, 0], problem.excesses(points, outputs)


@pytest.mark.parametrize("name", ["g04", "g06", "g08", "g11", "g24", "spring", "pressure-vessel"])
def test_the_published_point_of_a_constrained_problem_gives_its_fglobal(name):
    problem = load_case(select(name)).problem
    stated = re.search(r"optimum(?: is at|:) ([\d., ]+\d)", problem.path.read_text())[1]
    f, excesses = evaluate(problem, np.array([stated.split(",")], float))
    assert f[0] == pytest.approx(problem.fglobal, rel=2e-5)
    assert excesses.max() < (0.1 if name == "pressure-vessel" else 1e-4)  # its volume is of the order 1e6


@pytest.mark.parametrize("number", [4, 6, 8, 11, 24])
def test_cec_2006_against_pygmo(number):
    pygmo = pytest.importorskip("pygmo")
    theirs, ours = pygmo.problem(pygmo.cec2006(number)), load_case(select(f"g{number:02d}")).problem
    assert [[v.lower for v in ours.variables], [v.upper for v in ours.variables]] == np.array(
        theirs.get_bounds()
    ).tolist()
    points = np.random.default_rng(0).uniform(*theirs.get_bounds(), (20, theirs.get_nx()))
    expected, (f, excesses) = np.array([theirs.fitness(point) for point in points]), evaluate(ours, points)
    assert f == pytest.approx(expected[:, 0])
    assert np.sort(excesses) == pytest.approx(np.sort(expected[:, 1:]))
    assert theirs.fitness(pygmo.cec2006(number).best_known())[0] == pytest.approx(ours.fglobal, rel=2e-4)
