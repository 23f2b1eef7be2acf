"""The shipped examples for ngspice, CalculiX and XFOIL, against what theory says of them."""

import math
import re
import shutil

import numpy as np
import pytest
from support import ROOT, run_json

from direct_cli.config.load import load_case, select

SIMULATORS = ROOT / "problems" / "simulators"


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def outputs_at(name, point, folder):
    problem = load_case(select(name)).problem
    problem.objective.prepare(folder, 0)
    evaluated = problem.objective.evaluate(problem.variables.read(point)[None], np.array([1]))
    return evaluated.reasons.get(0) or dict(zip(problem.outputs, evaluated.outputs[0].tolist(), strict=True))


def test_they_need_no_script_and_no_long_pattern():
    assert {path.suffix for path in SIMULATORS.iterdir()} == {".ini", ".tmpl", ".csv"}
    patterns = [p for path in SIMULATORS.glob("*.ini") for p in re.findall(r'pattern "(.*)"', path.read_text("utf-8"))]
    assert 0 < max(map(len, patterns)) <= 40


@needs("ngspice")
def test_the_amplifier_follows_the_square_law(tmp_path):
    pair, tail, drive, miller = 20, 20, 200, 5
    outputs = outputs_at("op-amp", [pair, 10, tail, drive, miller], tmp_path)
    transconductance = math.sqrt(110e-6 * pair * tail * 1e-6)
    assert outputs["unity"] == pytest.approx(transconductance / (2 * math.pi * miller * 1e-12), rel=0.1)
    assert outputs["power"] == pytest.approx(3.3 * (2 + tail + drive), rel=0.05)


@needs("ngspice")
def test_the_calibration_finds_the_diode_that_the_curve_was_made_from(tmp_path):
    result = run_json("run", "diode", cwd=tmp_path)
    assert result["x"] == pytest.approx([2.5e-9, 1.8, 0.6], rel=0.05)
    assert result["f"] < 21 * 1e-3**2


@needs("ccx")
def test_the_beam_follows_beam_theory(tmp_path):
    width, outer, inner = 12.5, 40, 60
    outputs = outputs_at("hoist-beam", ["titanium", width, outer, inner], tmp_path)
    bending = 300**3 / outer**3 + (600**3 - 300**3) / inner**3
    assert outputs["volume"] == pytest.approx(300 * width * (outer + inner))
    assert outputs["uy"] == pytest.approx(-5000 / 3 * 12 / (114000 * width) * bending, rel=0.05)
    along, above = 550 + 50 / math.sqrt(3), 0.906 * inner / 2  # the outermost of two Gauss points, and of five
    assert outputs["stress[6]"] == pytest.approx(-5000 * along * above * 12 / (width * inner**3), rel=0.05)


@needs("ccx")
def test_calculix_gets_the_exponent_of_a_long_number(tmp_path):
    """With a load of 1.333333333333334e-05, a field of 20 characters would end before the exponent."""
    folder = shutil.copytree(SIMULATORS, tmp_path / "copy")
    problem, point = folder / "hoist-beam.ini", ["steel", 10, 50, 50]
    whole = outputs_at(str(problem), point, tmp_path)["uy"]
    problem.write_text(problem.read_text("utf-8").replace("load / 2", "load / 2 / 3.75e8"), "utf-8")
    assert outputs_at(str(problem), point, tmp_path)["uy"] == pytest.approx(whole / 3.75e8, rel=1e-5)


@needs("xfoil")
def test_the_airfoil_follows_thin_airfoil_theory(tmp_path):
    camber, alpha = 0.02, 3
    outputs = outputs_at("airfoil", [camber, 0, 0.1, 0, alpha], tmp_path)
    assert outputs["lift"] == pytest.approx(2 * math.pi * (math.radians(alpha) + 2 * camber), rel=0.1)
    assert outputs["moment"] == pytest.approx(-math.pi * camber, rel=0.2)
    assert 0.004 < outputs["drag"] < 0.012


@needs("xfoil")
def test_a_flow_that_does_not_converge_is_a_failed_point(tmp_path):
    folder = shutil.copytree(SIMULATORS, tmp_path / "copy")
    session = folder / "airfoil-session.tmpl"
    session.write_text(session.read_text().replace("ITER 100", "ITER 2"))
    assert "Convergence failed" in outputs_at(str(folder / "airfoil.ini"), [0.02, 0, 0.1, 0, 3], tmp_path)
