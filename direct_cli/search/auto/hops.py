"""A pattern search over the integer and choice variables, with the real ones settled again after each move."""

from collections.abc import Callable, Iterator
from itertools import combinations, product

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.auto.cube import Cube, Sample
from direct_cli.search.protocol import Rounds

MOST_FOR_PAIRS = 8  # discrete variables


def hop(cube: Cube, start: Sample, settle: Callable[[Sample], Rounds[Sample]]) -> Rounds[None]:
    """Move one variable at a time. If none gains, move two, as along a constraint that ties them."""
    here = start
    for together in (1, 2) if len(cube.discrete) <= MOST_FOR_PAIRS else (1,):
        for move in _moves(cube, together):
            here = yield from _follow(cube, here, move, settle)
        if here is not start:
            return


def _moves(cube: Cube, together: int) -> Iterator[Floats]:
    for axes, signs in product(combinations(cube.discrete.tolist(), together), product((-1, 1), repeat=together)):
        move = np.zeros(cube.n)
        move[list(axes)] = signs
        yield move * cube.grain


def _follow(cube: Cube, here: Sample, move: Floats, settle: Callable[[Sample], Rounds[Sample]]) -> Rounds[Sample]:
    """Make the move, and double it for as long as that gains."""
    while ((points := cube.snapped(here.x + move[None])) != here.x).any():
        there = yield from settle(Sample.of(points, (yield points)))
        if not there.rank < here.rank:
            break
        here, move = there, 2 * move
    return here
