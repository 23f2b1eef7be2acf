"""The 28 functions of the CEC 2013 competition on real-parameter optimisation, as pygmo computes them."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.functions.builtin import Builtin


@cache
def _fitness(number: int, n: int) -> Callable[[Floats], Floats]:
    import pygmo

    return pygmo.problem(pygmo.cec2013(number, n)).fitness


def _cec2013(number: int, x: Floats) -> Floats:
    return np.array(list(map(_fitness(number, x.shape[1]), x))).reshape(len(x))


CEC = tuple(
    Builtin(
        f"cec2013_f{number}",
        f"CEC 2013, function {number}",
        partial(_cec2013, number),
        [],
        (2, 5, *range(10, 101, 10)),
        requires=("pygmo", "cec"),
    )
    for number in range(1, 29)
)
