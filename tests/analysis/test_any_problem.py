"""Whatever the problem and the samples, the figures agree with each other and with the best point."""

import json
import os

import numpy as np
import pytest

from direct_cli import minimize
from direct_cli.analysis.findings import FIELDS
from direct_cli.report.terminal.summary import describe_outcome
from direct_cli.run.result import findings_of
from direct_cli.settings import Settings

KINDS = [
    (0, 1),
    (-3, 5),
    (1, 1 + 1e-9),
    (1e-3, 1e3, "log"),
    (0, 4, "integer"),
    (0, 1, "step 0.125"),
    (1, 2, 7, "choice"),
    2,
]
LIMITS = ["v[1] <= 1", "v >= 0", "0.5 <= abs(v) <= 3", "v[2] == 1", "x1 + v[1] >= 1", "sqrt(v[1]) <= 2", "x1 <= 2"]
GOALS = ["v[1]", "sum(v^2)", "max(abs(v))", "-log(v[2])", "0 * v[1]", "1e300 * v[1]"]


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 20))))
def test_the_figures_are_consistent(seed):
    random = np.random.default_rng(seed)
    bounds = {f"x{at}": KINDS[kind] for at, kind in enumerate(random.integers(len(KINDS), size=1 + seed % 4), 1)}
    weights, digits = random.normal(size=(2, len(bounds))), random.choice([2, 6, 16])
    noise, failing = random.choice([0, 0, 0.05], 2)

    def model(x):
        values = 1 + np.sin(weights @ np.tanh(x)) + noise * random.normal()
        return None if random.random() < failing else [float(f"{value:.{digits}g}") for value in values]

    limits = {f"c{at}": LIMITS[at] for at in random.choice(len(LIMITS), random.integers(3), replace=False)}
    problem = {"goal": str(random.choice(GOALS)), "constraints": limits, "sense": ("minimize", "maximize")[seed % 2]}
    result = minimize(
        model, bounds, method="direct-l", maxf=int(random.choice([1, 12, 60, 150])), outputs=["v[2]"], **problem
    )
    json.dumps({name: getattr(result, name) for name in FIELDS}, allow_nan=False)
    built = findings_of(result).evaluations.problem
    assert len(describe_outcome(built, Settings(method="direct-l"), result).splitlines()) <= 24
    assert all(
        (each["margin"] >= 0) == (name not in (result.closest or {}).get("missed", ()))
        for name, each in result.constraints.items()
    )
    assert all(each["active"] or not each["price"] for each in result.constraints.values())
    for at, variable in enumerate(built.variables):
        if ends := result.leeway.get(variable.name):
            assert ends[0] <= result.x[at] <= ends[1]
            moved = np.tile(np.array(result.x, float), (2, 1))
            moved[:, at] = ends
            assert built.variables.admitted(moved).all()
