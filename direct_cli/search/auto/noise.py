"""Whether a function is noisy, so that finite differences would mislead."""

import math

import numpy as np

from direct_cli.search.auto.cube import Cube, Sample
from direct_cli.search.protocol import Rounds

PROBE = 1e-9  # in the unit cube
STEEPEST = 1e5  # a slope above this many times the spread of the values is taken for noise


def is_noisy(cube: Cube, here: Sample, values: list[float]) -> Rounds[bool]:
    """`values` are from all over the domain. One jump may be a step at `here`, so noise must show twice."""
    if here.value == math.inf or not len(cube.real):
        return False
    spread = abs(sorted(values)[len(values) // 2] - here.value) or max(values) - min(values)
    move = np.where(cube.space.discrete, 0, np.copysign(np.maximum(PROBE, 2 * cube.grain), 0.5 - here.x))
    value = here.value
    for count in (1, 2):
        before, value = value, (yield (here.x + count * move)[None]).values[0]
        if not abs(value - before) > STEEPEST * spread * np.abs(move).max():
            return False
    return True
