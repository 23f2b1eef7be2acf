"""The atoms of a binding site, for site_alignment.py."""

from collections.abc import Collection
from typing import Any

import numpy as np


def read_site(path: str, chain_name: str, ligands: Collection[str], radius: float) -> np.ndarray:
    """The chain's protein atoms within `radius` of the ligand, without hydrogens or alternate locations."""
    try:
        import gemmi
    except ImportError:
        raise ImportError("reading a structure needs gemmi. Install it with: python -m pip install gemmi") from None
    structure = gemmi.read_structure(path)
    structure.remove_hydrogens()
    structure.remove_alternative_conformations()
    chains = list(structure[0]) if len(structure) else []
    ligand = _positions([residue for chain in chains for residue in chain if residue.name in ligands])
    for name in [chain_name] if chain_name else dict.fromkeys(chain.name for chain in chains):
        residues = (residue for chain in chains if chain.name == name for residue in chain)
        protein = _positions([residue for residue in residues if _is_amino_acid(gemmi, residue)])
        near = (np.linalg.norm(protein[:, None] - ligand, axis=2) <= radius).any(axis=1)
        if near.sum() >= 3:
            return protein[near]
    chain = f"chain {chain_name}" if chain_name else "protein"
    raise ValueError(f"{path} has no {chain} within {radius} Å of {' or '.join(ligands)}")


def made_up_sites() -> tuple[np.ndarray, np.ndarray]:
    """A random pocket, and most of it again: turned, moved and shaken by 0.3 Å along each axis."""
    rng = np.random.default_rng(0)
    directions = rng.standard_normal((70, 3))
    pocket = directions / np.linalg.norm(directions, axis=1, keepdims=True) * rng.uniform(0.7, 1, (70, 1)) * (10, 7, 5)
    turn = np.linalg.qr(rng.standard_normal((3, 3)))[0]
    return pocket, pocket[:55] @ (turn * np.linalg.det(turn)) + (12, -30, 7) + 0.3 * rng.standard_normal((55, 3))


def _is_amino_acid(gemmi: Any, residue: Any) -> bool:
    known = gemmi.find_tabulated_residue(residue.name)
    return known is not None and known.is_amino_acid()


def _positions(residues: list[Any]) -> np.ndarray:
    return np.array([atom.pos.tolist() for residue in residues for atom in residue]).reshape(-1, 3)
