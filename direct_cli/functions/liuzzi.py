"""The functions of Liuzzi, Lucidi and Piccialli: first those with many local minima, then those with long valleys.

The paper only names them. These are its authors' forms, often shifted so that no minimiser is a box centre.
"""

import math
from functools import partial
from itertools import permutations

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.functions.builtin import Builtin, columns, fourth, indices
from direct_cli.functions.guide import shubert
from direct_cli.functions.he import griewank

ROOT2 = math.sqrt(2)
_SHUBERT_TARGET = (-1.42513, -0.80032)
_MICHALEWICZ_AT = (
    2.2029055202,
    1.5707963268,
    1.2849915706,
    1.9230584699,
    1.7204697726,
    1.5707963268,
    1.4544139714,
    1.7560865209,
    1.6557174168,
    1.5707963268,
)


def _shubert_penalised(weight: float, x: Floats) -> Floats:
    return shubert(x) + weight * ((x - _SHUBERT_TARGET) ** 2).sum(axis=1)


def _cosine_mixture(x: Floats) -> Floats:
    z = x + ROOT2 / 2
    return (z**2 - 0.1 * np.cos(5 * np.pi * z)).sum(axis=1)


def _levy10(y: Floats) -> Floats:
    ripples, squares = 10 * np.sin(np.pi * y) ** 2, (y - 1) ** 2
    chain = (squares[:, :-1] * (1 + ripples[:, 1:])).sum(axis=1)
    return np.pi / y.shape[1] * (ripples[:, 0] + chain + squares[:, -1])


def _levy5(x: Floats) -> Floats:
    return _levy10(1 + (x - 1) / 4)


def _levy15(x: Floats) -> Floats:
    ripples, squares = np.sin(3 * np.pi * x) ** 2, (x - 1) ** 2
    chain = (squares[:, :-1] * (1 + ripples[:, 1:])).sum(axis=1)
    return 0.1 * (ripples[:, 0] + chain + squares[:, -1] * (1 + np.sin(2 * np.pi * x[:, -1]) ** 2))


def _griewank_shifted(x: Floats) -> Floats:
    return griewank(x + 5 * ROOT2, 4000)


def _rotated_minimiser(n: int) -> Floats:
    return np.where(indices(n) % 2, np.e, np.pi / 4)


def _reflected(z: Floats, normal: Floats) -> Floats:
    return z - 2 * (z * normal).sum(axis=1, keepdims=True) / (normal**2).sum() * normal


def _griewank_rotated(x: Floats) -> Floats:
    """Griewank's function under a matrix of condition 3, which reflects, stretches by 1 to 3 and reflects again."""
    n = x.shape[1]
    z = _reflected(x - _rotated_minimiser(n), np.sin(indices(n))) * np.linspace(1, 3, n)
    return griewank(_reflected(z, np.cos(indices(n))), 4000) - 180


def _pinter_minimiser(n: int) -> Floats:
    return np.where(indices(n) % 2, -1, 1) * (4 * indices(n) / n - 0.5)


def _pinter(x: Floats) -> Floats:
    z = x - _pinter_minimiser(x.shape[1])
    bowl = 0.025 * x.shape[1] * (z**2).sum(axis=1)
    return bowl + np.sin((z + z**2).sum(axis=1)) ** 2 + np.sin(z.sum(axis=1)) ** 2


def _ackley(x: Floats) -> Floats:
    funnel = np.exp(-0.2 * np.sqrt((x**2).mean(axis=1)))
    return 20 + np.e - 20 * funnel - np.exp(np.cos(2 * np.pi * x).mean(axis=1))


def _easom(x: Floats) -> Floats:
    return -np.cos(x).prod(axis=1) * np.exp(-((x - np.pi) ** 2).sum(axis=1))


def _michalewicz(x: Floats) -> Floats:
    return -(np.sin(x) * (np.sin(indices(x.shape[1]) * x**2 / np.pi) ** 2) ** 10).sum(axis=1)


def _michalewicz_minimisers(n: int) -> list[tuple[float, ...]]:
    return [_MICHALEWICZ_AT[:n]] if n <= len(_MICHALEWICZ_AT) else []


def _rastrigin(x: Floats) -> Floats:
    z = x + 2.56 * ROOT2
    return (10 + z**2 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)


def _bohachevsky1(x: Floats) -> Floats:
    z1, z2 = columns(x + 5 * ROOT2)
    return z1**2 + 2 * z2**2 - 0.3 * np.cos(3 * np.pi * z1) - 0.4 * np.cos(4 * np.pi * z2) + 0.7


def _bohachevsky2(x: Floats) -> Floats:
    z1, z2 = columns(x + 5 * ROOT2)
    return z1**2 + 2 * z2**2 - 0.3 * np.cos(3 * np.pi * z1) * np.cos(4 * np.pi * z2) + 0.3


def _bohachevsky3(x: Floats) -> Floats:
    z1, z2 = columns(x + 5 * ROOT2)
    return z1**2 + 2 * z2**2 - 0.3 * np.cos(3 * np.pi * z1 + 4 * np.pi * z2) + 0.3


def _schwefel(x: Floats) -> Floats:
    return 418.9828873 * x.shape[1] - (x * np.sin(np.sqrt(np.abs(x)))).sum(axis=1)


MULTIMODAL = (
    *(
        Builtin(
            f"shubert_penalised{number}",
            f"Shubert in a bowl of weight {weight}, which leaves one global minimum",
            partial(_shubert_penalised, weight),
            [_SHUBERT_TARGET],
            (2,),
        )
        for number, weight in ((1, 0.5), (2, 1))
    ),
    Builtin("cosine_mixture_shifted", "A bowl under cosines", _cosine_mixture, [-ROOT2 / 2]),
    Builtin("levy5", "Levy and Montalvo: about 5^n local minima", _levy5, [1]),
    Builtin("levy10", "Levy and Montalvo: about 10^n local minima", _levy10, [1]),
    Builtin("levy15", "Levy and Montalvo: about 15^n local minima", _levy15, [1]),
    Builtin("griewank_shifted", "A wide bowl under ripples", _griewank_shifted, [-5 * ROOT2]),
    Builtin("griewank_rotated", "Griewank, turned and stretched", _griewank_rotated, lambda n: [_rotated_minimiser(n)]),
    Builtin("pinter", "Pintér: a bowl under two oblique waves", _pinter, lambda n: [_pinter_minimiser(n)]),
    Builtin("ackley", "Ackley: a funnel in a rippled plain", _ackley, [0]),
    Builtin("easom", "Easom: one small hole in a wide plain", _easom, [np.pi], (2,)),
    Builtin("michalewicz", "Michalewicz: steep, narrow valleys", _michalewicz, _michalewicz_minimisers),
    Builtin("rastrigin_shifted", "Rastrigin: a lattice of local minima", _rastrigin, [-2.56 * ROOT2]),
    *(
        Builtin(f"bohachevsky{number}", f"Bohachevsky's rippled bowl number {number}", formula, [-5 * ROOT2], (2,))
        for number, formula in enumerate((_bohachevsky1, _bohachevsky2, _bohachevsky3), 1)
    ),
    Builtin("schwefel", "Schwefel: the best minima lie far apart", _schwefel, [420.968746]),
)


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
