"""The functions of Liuzzi, Lucidi and Piccialli that have few local minima, mostly in long valleys."""

from itertools import permutations

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.functions.builtin import Builtin, columns, fourth, indices
from direct_cli.functions.multimodal import ROOT2


def _treccani(x: Floats) -> Floats:
    z1, z2 = columns(x + ROOT2 / 4)
    return z1**2 * (z1 + 2) ** 2 + z2**2


def _double_well(x: Floats) -> Floats:
    x1, x2 = columns(x)
    return fourth(x1) / 4 - x1**2 / 2 + x1 / 10 + x2**2 / 2


def _exponential(x: Floats) -> Floats:
    return -np.exp(-((x + ROOT2 / 2) ** 2).sum(axis=1) / 2)


def _dixon_price(x: Floats) -> Floats:
    return (x[:, 0] - 1) ** 2 + (indices(x.shape[1])[1:] * (2 * x[:, 1:] ** 2 - x[:, :-1]) ** 2).sum(axis=1)


def _dixon_price_minimisers(n: int) -> list[Floats]:
    """The minimisers. There are two if n > 1, because the last variable then appears only as its square."""
    point = 2 ** (2 ** (1 - indices(n)) - 1)
    return [point, np.append(point[:-1], -point[-1])][:n]


def _powers(x: Floats, highest: int) -> Floats:
    """The powers x, x², … of each variable, along a new axis before the last."""
    return x[..., None, :].repeat(highest, axis=-2).cumprod(axis=-2)


def _beale(x: Floats) -> Floats:
    return (((1.5, 2.25, 2.625) - x[:, :1] * (1 - _powers(x, 3)[:, :, 1])) ** 2).sum(axis=1)


def _booth(x: Floats) -> Floats:
    x1, x2 = columns(x)
    return (x1 + 2 * x2 - 7) ** 2 + (2 * x1 + x2 - 5) ** 2


def _colville(x: Floats) -> Floats:
    x1, x2, x3, x4 = columns(x)
    valleys = 100 * (x1**2 - x2) ** 2 + (x1 - 1) ** 2 + (x3 - 1) ** 2 + 90 * (x3**2 - x4) ** 2
    return valleys + 10.1 * ((x2 - 1) ** 2 + (x4 - 1) ** 2) + 19.8 * (x2 - 1) * (x4 - 1)


def _perm1(x: Floats) -> Floats:
    n = x.shape[1]
    i = indices(n)
    return (((_powers(i, n) + 0.5) * (_powers(x / i, n) - 1)).sum(axis=2) ** 2).sum(axis=1)


def _perm2(x: Floats) -> Floats:
    n = x.shape[1]
    i = indices(n)
    return (((i + 10) * (_powers(x, n) - _powers(1 / i, n))).sum(axis=2) ** 2).sum(axis=1)


def _powell(x: Floats) -> Floats:
    a, b, c, d = (x[:, first::4] for first in range(4))
    return ((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + fourth(b - 2 * c) + 10 * fourth(a - d)).sum(axis=1)


def _powersum(x: Floats) -> Floats:
    return ((_powers(x, 4).sum(axis=2) - (8, 18, 44, 114)) ** 2).sum(axis=1)


VALLEYS = (
    Builtin(
        "treccani_shifted", "Treccani: two global minima", _treccani, [-ROOT2 / 4, (-2 - ROOT2 / 4, -ROOT2 / 4)], (2,)
    ),
    Builtin("double_well", "Two wells of unequal depth", _double_well, [(-1.0466805318, 0)], (2,)),
    Builtin("exponential_shifted", "One Gaussian well", _exponential, [-ROOT2 / 2]),
    Builtin(
        "dixon_price", "Dixon and Price: a curved valley with a trap at 2/3", _dixon_price, _dixon_price_minimisers
    ),
    Builtin("beale", "Beale: flat valleys between steep corners", _beale, [(3, 0.5)], (2,)),
    Builtin("booth", "Booth: an oblique bowl", _booth, [(1, 3)], (2,)),
    Builtin("colville", "Colville: two coupled Rosenbrock valleys", _colville, [1], (4,)),
    Builtin("perm1", "Perm: badly scaled, lowest at 1, 2, … n", _perm1, lambda n: [indices(n)]),
    Builtin("perm2", "Perm: lowest at 1, 1/2, … 1/n", _perm2, lambda n: [1 / indices(n)]),
    Builtin("powell", "Powell: singular at its minimum", _powell, [0], block=4),
    Builtin("powersum", "Four sums of powers to match", _powersum, sorted(set(permutations((1, 2, 2, 3)))), (4,)),
)
