"""The shipped examples and the two applications."""

import json
import math
import runpy
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import EXAMPLES, run_direct, run_json

RADIO = runpy.run_path(str(EXAMPLES / "radio_model.py"))


def draws(script, run, folder):
    subprocess.run([sys.executable, EXAMPLES / script, run, "answer.png"], cwd=folder, check=True)
    return (folder / "answer.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["builtin", "formula", "nomad", "dakota"])
def test_an_example_reaches_its_known_optimum(tmp_path, name):
    assert run_json("run", name, cwd=tmp_path)["flag"] == 3


@pytest.mark.parametrize(("name", "output", "limit"), [("plugin", "stress", 250), ("command", "mass", 250)])
def test_an_example_meets_its_constraint(tmp_path, name, output, limit):
    assert 0.8 * limit < run_json("run", name, cwd=tmp_path)["outputs"][output] <= limit


def test_a_made_up_site_is_aligned_to_within_its_noise(tmp_path):
    done = run_direct("run", "site-alignment", "--maxf", 2000, "--json", cwd=tmp_path)
    assert "made-up" in done.stderr
    assert json.loads(done.stdout)["f"] <= 3 * 0.3**2
    assert draws("draw_alignment.py", "site-alignment.run.json", tmp_path)


@pytest.mark.parametrize(
    ("entry", "atoms", "best"), [("1csn", 60, 0.79673), ("1jkk", 70, 0.94319), ("1jst", 67, 2.09019)]
)
def test_real_sites_however_the_file_is_turned(tmp_path, structures, entry, atoms, best):
    """`best` is from 3000 starts of iterated closest points."""
    gemmi = pytest.importorskip("gemmi")
    model = gemmi.read_structure(str(structures / f"{entry}.pdb"))
    turn = gemmi.Mat33(Rotation.from_rotvec([atoms, 2, -1]).as_matrix().tolist())
    model[0].transform_pos_and_adp(gemmi.Transform(turn, gemmi.Vec3(40, -70, 15)))
    model.make_mmcif_document().write_file(str(tmp_path / "turned.cif"))
    files = ["--set", f"data.query={structures / '1atp.pdb'}", "--set", "data.model=turned.cif"]
    done = run_direct("run", "site-alignment", *files, "--maxf", 5000, "--json", cwd=tmp_path)
    assert f"82 and {atoms} atoms" in done.stderr
    assert json.loads(done.stdout)["f"] == pytest.approx(best, rel=0.01)


def test_the_radio_model_by_hand():
    def power(*walls):
        return RADIO["received_power"]([0, 0, 1], 10 + 0j, [RADIO["Wall"](*wall) for wall in walls])

    assert power() == pytest.approx(-25 - 20)
    assert power((5 - 1j, 2j, 4)) == pytest.approx(-45 - 4)
    assert power((5 - 1j, 2j, 30), (5j, 10, 15)) == pytest.approx(-25 - 20 * math.log10(math.hypot(10, 10)) - 6)


def test_the_base_station_beats_a_grid_with_five_times_the_points(tmp_path):
    """A grid of 15 × 15 here; benchmarks/applications.py has the whole one."""
    result = run_json("run", "base-station", "--maxf", 45, cwd=tmp_path)
    walls = RADIO["read_walls"](EXAMPLES / "office.plan")
    grid = [[x, y, 2.5] for x in np.linspace(0, 36, 15).tolist() for y in np.linspace(0, 20, 15).tolist()]
    assert result["f"] <= min(
        RADIO["shortfall"](RADIO["coverage"]([place], RADIO["receivers"](walls), walls)) for place in grid
    )
    assert draws("draw_coverage.py", "base-station.run.json", tmp_path)
