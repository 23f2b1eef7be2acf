"""Which samples a model of the best point's surroundings is fitted to, and how precisely they were printed."""

import numpy as np

from direct_cli.arrays import Floats, Ints

NEAREST = 1e-7  # of the unit cube; samples nearer than this share one shell
_DIGITS = 13  # values with more are taken to be exact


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


def last_place(values: Floats, at: Floats) -> Floats:
    """For each column of `values`, one unit of the last digit that it prints of a value as large as `at`.

    A program prints either so many significant digits or so many decimals, and both are tried.
    """
    with np.errstate(all="ignore"):
        sizes = np.where(values == 0, np.nan, np.abs(values))
        leading = np.floor(np.log10(sizes))
        mantissas, digits = sizes / 10.0**leading, np.full(values.shape, _DIGITS)
        for count in range(_DIGITS - 1, 0, -1):
            shifted = mantissas * 10.0 ** (count - 1)
            digits[~(np.abs(shifted - np.rint(shifted)) > 1e-14 * shifted)] = count
        by_digits = np.floor(np.log10(np.abs(at))) + 1 - digits.max(axis=0)
        by_decimals = np.nan_to_num(leading + 1 - digits, nan=np.inf).min(axis=0)
        places = 10.0 ** np.maximum(by_digits, by_decimals)
    # A constant shows nothing of how it would be rounded.
    return np.where((values == values[0]).all(axis=0), 10.0**-_DIGITS * np.abs(at), places)
