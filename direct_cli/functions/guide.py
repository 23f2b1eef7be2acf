"""The problems of Gablonsky 2001, section 4, in the forms that its table of results was made with."""

from functools import partial

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.functions.builtin import Builtin, columns, fourth, indices

# The coefficients of the Shekel functions are from the guide's Table 1.
_SHEKEL_A = np.array(
    [
        [4, 4, 4, 4],
        [1, 1, 1, 1],
        [8, 8, 8, 8],
        [6, 6, 6, 6],
        [3, 7, 3, 7],
        [2, 9, 2, 9],
        [5, 5, 3, 3],
        [8, 1, 8, 1],
        [6, 2, 6, 2],
        [7, 3.6, 7, 3.6],
    ]
)
_SHEKEL_C = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])
_SHEKEL_MINIMISERS = {
    5: (4.0000371528, 4.0001332766, 4.0000371528, 4.0001332766),
    7: (4.0005729162, 4.0006893662, 3.9994897089, 3.9996061589),
    10: (4.0007465316, 4.0005929341, 3.999663398, 3.9995098006),
}

# Those of the Hartman functions are from its Table 2, which misprints the third weight of Hartman-3.
_HARTMAN_C = np.array([1, 1.2, 3, 3.2])
_HARTMAN3_A = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
_HARTMAN3_P = np.array(
    [[0.3689, 0.1170, 0.2673], [0.4699, 0.4387, 0.7470], [0.1091, 0.8732, 0.5547], [0.03815, 0.5743, 0.8828]]
)
_HARTMAN6_A = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
_HARTMAN6_P = np.array(
    [
        [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
        [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
        [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650],
        [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
    ]
)


def _constant(x: Floats) -> Floats:
    return np.full(len(x), 100.0)


def _linear(x: Floats) -> Floats:
    return 2 * x[:, 0] + (3 * x[:, 1:]).sum(axis=1)


def _quadratic(x: Floats) -> Floats:
    return 10 + ((x - 5.3) ** 2).sum(axis=1)


def _camel(x1: Floats, x2: Floats, damped: Floats) -> Floats:
    return (4 - 2.1 * damped**2 + fourth(x1) / 3) * x1**2 + x1 * x2 + (-4 + 4 * x2**2) * x2**2


def _sixhump(x: Floats) -> Floats:
    x1, x2 = columns(x)
    return _camel(x1, x2, x1)


def _gomez3(x: Floats, slip: bool = False) -> Floats:
    x1, x2 = columns(x)
    feasible = -np.sin(4 * np.pi * x1) + 2 * np.sin(2 * np.pi * x2) ** 2 <= 0
    return np.where(feasible, _camel(x1, x2, x2 if slip else x1), np.nan)


def _branin(x: Floats) -> Floats:
    x1, x2 = columns(x)
    valley = x2 - 5.1 / (4 * np.pi**2) * x1**2 + 5 / np.pi * x1 - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x1) + 10


def _shekel(wells: int, x: Floats) -> Floats:
    depths = 1 / (((x[:, None] - _SHEKEL_A[:wells]) ** 2).sum(axis=2) + _SHEKEL_C[:wells])
    return -depths.sum(axis=1)


def _hartman(a: Floats, p: Floats, x: Floats) -> Floats:
    return -(_HARTMAN_C * np.exp(-(a * (x[:, None] - p) ** 2).sum(axis=2))).sum(axis=1)


def _goldprice(x: Floats) -> Floats:
    x1, x2 = columns(x)
    first = 19 - 14 * x1 + 3 * x1**2 - 14 * x2 + 6 * x1 * x2 + 3 * x2**2
    second = 18 - 32 * x1 + 12 * x1**2 + 48 * x2 - 36 * x1 * x2 + 27 * x2**2
    return (1 + (x1 + x2 + 1) ** 2 * first) * (30 + (2 * x1 - 3 * x2) ** 2 * second)


def shubert(x: Floats) -> Floats:
    k = indices(5)
    return (k * np.cos((k + 1) * x[:, :, None] + k)).sum(axis=2).prod(axis=1)


def _shubert_minimisers(n: int) -> list[tuple[float, float]]:
    """The points where one factor is lowest and the other is highest. Each factor has the period 2π."""
    lows, highs = ([t + 2 * np.pi * k for k in (-1, 0, 1)] for t in (-1.4251284283, -0.8003211005))
    return [pair for low in lows for high in highs for pair in ((low, high), (high, low))]


GUIDE = (
    Builtin("constant", "100 everywhere", _constant, []),
    Builtin("linear", "A plane, lowest in a corner", _linear, [0]),
    Builtin("quadratic", "A round bowl", _quadratic, [5.3]),
    Builtin("gomez3", "Gomez 3: islands under a hidden constraint", _gomez3, [(0.1092601385, -0.6234483531)], (2,)),
    Builtin(
        "gomez3_v2",
        "Gomez 3 as DIRECT 2.0 coded it, with x2 for x1 in one term",
        partial(_gomez3, slip=True),
        [(0.1172666971, -0.6246245347)],
        (2,),
    ),
    Builtin(
        "branin", "Branin: three global minima", _branin, [(-np.pi, 12.275), (np.pi, 2.275), (3 * np.pi, 2.475)], (2,)
    ),
    *(
        Builtin(f"shekel{wells}", f"Shekel: {wells} narrow wells", partial(_shekel, wells), [minimiser], (4,))
        for wells, minimiser in _SHEKEL_MINIMISERS.items()
    ),
    Builtin(
        "hartman3",
        "Hartman: four smooth basins",
        partial(_hartman, _HARTMAN3_A, _HARTMAN3_P),
        [(0.1146143386, 0.55564885, 0.8525469535)],
        (3,),
    ),
    Builtin(
        "hartman6",
        "Hartman: four smooth basins",
        partial(_hartman, _HARTMAN6_A, _HARTMAN6_P),
        [(0.201689511, 0.1500106918, 0.4768739742, 0.2753324305, 0.3116516166, 0.6573005341)],
        (6,),
    ),
    Builtin("goldprice", "Goldstein and Price: values from 3 to a million", _goldprice, [(0, -1)], (2,)),
    Builtin(
        "sixhump",
        "The six-hump camel back",
        _sixhump,
        [(0.0898420131, -0.712656403), (-0.0898420131, 0.712656403)],
        (2,),
    ),
    Builtin("shubert", "Shubert: 760 local minima, 18 of them global", shubert, _shubert_minimisers, (2,)),
)
