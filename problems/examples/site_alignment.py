"""The plugin of site-alignment.ini: how far the atoms of one site lie from those of another."""

import sys
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from binding_sites import made_up_sites, read_site

CLOSE = 2.0  # Å
POINTS_AT_ONCE = 64


def mismatch(x: np.ndarray, **data: Any) -> np.ndarray:
    """For each row of `x`: the mean squared distance, the atoms within 2 Å, and their RMSD."""
    small, large = sites(**data)
    parts = (x[first : first + POINTS_AT_ONCE] for first in range(0, len(x), POINTS_AT_ONCE))
    squares = np.concatenate([nearest_squares(moved(small, part), large) for part in parts])
    close = squares <= CLOSE**2
    rmsd = np.sqrt((squares * close).sum(axis=1) / np.maximum(close.sum(axis=1), 1))
    return np.column_stack((squares.mean(axis=1), close.sum(axis=1), rmsd))


def moved(atoms: np.ndarray, x: np.ndarray) -> np.ndarray:
    """(points, atoms, 3) positions. A zero quaternion gives NaN, which is a failed point."""
    with np.errstate(invalid="ignore"):
        unit = x[:, :4] / np.linalg.norm(x[:, :4], axis=1, keepdims=True)
    scalar, vector = unit[:, None, :1], unit[:, None, 1:]
    twist = 2 * np.cross(vector, atoms)
    return atoms + scalar * twist + np.cross(vector, twist) + x[:, None, 4:]


def nearest_squares(positions: np.ndarray, atoms: np.ndarray) -> np.ndarray:
    return sum((positions[:, :, None, axis] - atoms[:, axis]) ** 2 for axis in range(3)).min(axis=2)


def sites(
    query: str, model: str, query_chain: object, model_chain: object, ligand: str | Sequence[str], radius: float
) -> list[np.ndarray]:
    """The smaller site and the larger one, each on its own axes."""
    names = (ligand,) if isinstance(ligand, str | int) else ligand
    return _sites(query, model, str(query_chain), str(model_chain), tuple(map(str, names)), radius)


@cache
def _sites(
    query: str, model: str, query_chain: str, model_chain: str, ligands: tuple[str, ...], radius: float
) -> list[np.ndarray]:
    if query and model:
        pair = read_site(query, query_chain, ligands, radius), read_site(model, model_chain, ligands, radius)
        print(f"The sites have {len(pair[0])} and {len(pair[1])} atoms.", file=sys.stderr)
    elif query or model:
        raise ValueError("give both files: --set data.query=FILE --set data.model=FILE")
    else:
        pair = made_up_sites()
        print("No files are given, so a made-up site is aligned with a moved, noisy copy of itself.", file=sys.stderr)
    return sorted(map(_on_principal_axes, pair), key=len)


def _on_principal_axes(atoms: np.ndarray) -> np.ndarray:
    """The same coordinates however the file was turned and moved."""
    centred = atoms - atoms.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1]
    axes *= np.where(((centred @ axes) ** 3).sum(axis=0) < 0, -1, 1)
    axes[:, 0] = np.cross(axes[:, 1], axes[:, 2])  # a rotation, never a mirror image
    return centred @ axes
