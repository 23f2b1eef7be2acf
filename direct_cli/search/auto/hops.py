"""A pattern search over the integer and choice variables, with the real ones settled again after each move."""

from collections.abc import Callable

from direct_cli.search.auto.cube import Cube, Sample
from direct_cli.search.protocol import Rounds


def hop(cube: Cube, here: Sample, settle: Callable[[Sample], Rounds[Sample]]) -> Rounds[None]:
    """Try each discrete variable one value down and one up, doubling a step for as long as it gains."""
    for axis in cube.discrete.tolist():
        for step in (-cube.grain[axis], cube.grain[axis]):
            while True:
                points = here.x[None].copy()
                points[0, axis] += step
                if (points := cube.snapped(points))[0, axis] == here.x[axis]:
                    break
                there = yield from settle(Sample.of(points, (yield points)))
                if not there.rank < here.rank:
                    break
                here, step = there, 2 * step
