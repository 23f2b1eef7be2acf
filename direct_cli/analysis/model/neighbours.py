"""Which samples a model of the best point's surroundings is fitted to."""

import numpy as np

from direct_cli.arrays import Floats, Ints

NEAREST = 1e-7  # of the unit cube; samples nearer than this share one shell


def spread_over_scales(distances: Floats, is_repeat: "np.ndarray", count: int) -> Ints:
    """Up to `count` rows, nearest first, drawn evenly from shells whose radii grow threefold.

    A converged search has most of its samples in one tiny cluster, so the nearest ones alone would show no curvature.
    Rows that repeat the best point's outputs say little, and share a shell wherever they lie.
    """
    shells = np.floor(np.log(np.maximum(distances, NEAREST) / NEAREST) / np.log(3)).astype(np.int16)
    shells[is_repeat] = -1
    random, rows, ranks = np.random.default_rng(0), [], []
    for shell in np.flatnonzero(np.bincount(shells + 1)) - 1:
        members = np.flatnonzero(shells == shell)
        rows.append(random.choice(members, min(len(members), count), replace=False))
        ranks.append(np.arange(len(rows[-1])) * (4 if shell < 0 else 1))
    chosen = np.concatenate(rows)[np.concatenate(ranks).argsort(kind="stable")[:count]]
    return chosen[distances[chosen].argsort(kind="stable")]
