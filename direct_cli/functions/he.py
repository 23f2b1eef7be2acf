"""The two test functions of He et al. 2002."""

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.functions.builtin import Builtin, fourth, indices

_Words = np.ndarray[tuple[int, ...], np.dtype[np.uint64]]


def griewank(x: Floats, d: float) -> Floats:
    return 1 + (x**2).sum(axis=1) / d - np.cos(x / np.sqrt(indices(x.shape[1]))).prod(axis=1)


def _scrambled(words: _Words) -> _Words:
    """One step of the generator SplitMix64."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def _uniform_at(x: Floats, seed: int) -> Floats:
    """A random number in [0, 1) for each coordinate. It depends only on the seed and the point, so runs repeat."""
    salts = _scrambled(_scrambled(np.array([seed % 2**64], np.uint64)) + np.arange(x.shape[1], dtype=np.uint64))
    digest = _scrambled((x + 0.0).view(np.uint64) ^ salts).sum(axis=1, keepdims=True)
    return (_scrambled(digest ^ salts) >> np.uint64(11)) / 2.0**53


def _noisy_quartic(x: Floats, noise: float, seed: int = 0) -> Floats:
    z = x + (0.3 + noise * (2 * _uniform_at(x, seed) - 1))
    return (2.2 * z**2 - fourth(z)).sum(axis=1)


HE = (
    Builtin("griewank", "A bowl of width d under ripples", griewank, [0], data={"d": 500}),
    Builtin(
        "noisy_quartic",
        "A quartic with a random shift, lowest in a corner",
        _noisy_quartic,
        [2],
        data={"noise": 0.1},
        seeded=True,
    ),
)
