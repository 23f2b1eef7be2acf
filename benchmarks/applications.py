"""The two applications against their yardsticks."""

import argparse
import sys
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from harness import direct_json, print_headings, print_row, scratch

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "problems" / "examples"))
import radio_model

# Against 1atp, from 3000 starts of iterated closest points.
BEST_KNOWN = {"1csn": 0.79673, "1jkk": 0.94319, "1ir3": 1.35908, "3q60": 1.94822, "1jst": 2.09019}
WALLS = radio_model.read_walls(str(Path(radio_model.__file__).with_name("office.plan")))


def alignments(structures: Path) -> None:
    """Each model is turned and moved at random first."""
    import gemmi
    from scipy.spatial.transform import Rotation

    print_headings(
        ["Model", "Best known", "Method", "Found", "Within 2 Å", "Their RMSD", "Evaluations to 1 %", "Seconds"]
    )
    rng = np.random.default_rng(0)
    with scratch() as folder:
        for entry, best in BEST_KNOWN.items():
            model = gemmi.read_structure(str(structures / f"{entry}.pdb"))
            turn = gemmi.Mat33(Rotation.from_quat(rng.standard_normal(4)).as_matrix().tolist())
            model[0].transform_pos_and_adp(gemmi.Transform(turn, gemmi.Vec3(*rng.uniform(-50, 50, 3))))
            model.write_pdb(str(folder / "model.pdb"))
            files = ["--set", f"data.query={structures.resolve() / '1atp.pdb'}", "--set", "data.model=model.pdb"]
            for method in ("auto", "dirfob"):
                run = direct_json("run", "site-alignment", *files, "--method", method, cwd=folder)
                near = next((f"{count:,}" for _, count, f in run["improvements"] if f <= 1.01 * best), "-")
                _, atoms, rmsd = run["outputs"].values()
                print_row(entry, str(best), method, f"{run['f']:.5f}", int(atoms), rmsd, near, round(run["seconds"]))


def shortfall_at(place: list[float]) -> float:
    return radio_model.shortfall(radio_model.coverage([place], radio_model.receivers(WALLS), WALLS))


def base_station() -> None:
    with scratch() as folder:
        run = direct_json("run", "base-station", cwd=folder)
    grid = [[x, y, run["x"][2]] for x in np.linspace(0, 36, 50).tolist() for y in np.linspace(0, 20, 50).tolist()]
    with Pool() as pool:
        best = min(pool.map(shortfall_at, grid))
    passed = next((count for _, count, f in run["improvements"] if f <= best), None)
    print(f"\nBase station: {run['f']:.0f} in {run['evaluations']} evaluations, {best:.0f} on a 50 × 50 grid.")
    print(f"The search passed the grid after {passed} evaluations." if passed else "The grid is better.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--structures", type=Path, help="a folder with 1atp.pdb, 1csn.pdb and the others")
    if structures := parser.parse_args().structures:
        alignments(structures)
    base_station()
