"""A step that keeps integers and choices on their values."""

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.auto.archive import ANSWERED, Archive
from direct_cli.search.auto.trust_region.subproblem import Subproblem
from direct_cli.search.auto.tuning import TUNING

MOST_FOR_PAIRS = 12  # discrete variables
MOST_MOVES = 10


def neighbours(grains: Floats) -> Floats:
    """The moves of one variable by one value and, if there are few, of two. `grains` are 0 for those that stay."""
    singles = np.diag(grains)[grains > 0]
    first, second = np.triu_indices(len(singles) if len(singles) <= MOST_FOR_PAIRS else 0, 1)
    moves = np.concatenate((singles, singles[first] + singles[second], singles[first] - singles[second]))
    return np.concatenate((moves, -moves))


def lattice_step(subproblem: Subproblem, archive: Archive, step: Floats) -> Floats:
    """Round the step, descend on the models from neighbour to neighbour, and optimise the real variables again.

    It ends at the best predicted point that has not been evaluated, even if that is no better than the centre.
    """
    cube, frame = archive.cube, subproblem.frame
    held = cube.space.discrete[frame.axes]
    grains = np.zeros(cube.n)
    grains[frame.axes] = cube.grain[frame.axes] * held
    moves = np.concatenate((np.zeros((1, cube.n)), neighbours(grains)))
    point = archive.repair.mended(cube.snapped(frame.points(step[None])), frame.axes)[0]
    for _ in range(MOST_MOVES):
        points = cube.snapped(point + moves)
        steps = frame.steps(points)
        lengths = np.linalg.norm(steps, axis=1)
        merits = np.where(lengths <= max(TUNING.lattice_reach, lengths[0]), subproblem.predicted(steps), np.inf)
        if held.all() and archive.repair.is_needed:
            merits[archive.repair.misses(points).any(axis=1)] = np.inf
        if not merits.min() < merits[0]:
            break
        point = points[merits.argmin()]
    for row in merits.argsort(kind="stable")[: np.count_nonzero(merits < np.inf)]:
        step = steps[row] if held.all() else subproblem.with_held(steps[row], held)
        is_small = not held.all() and _is_near_known(archive, subproblem, step)
        if not (is_small or archive.has(cube.snapped(frame.points(step[None]))[0])):
            return step
    return steps[0]


def _is_near_known(archive: Archive, subproblem: Subproblem, step: Floats) -> bool:
    rows = np.arange(max(len(archive) - 1000, 0), len(archive))
    is_outside = (archive.states[rows] == ANSWERED) & (archive.violations[rows] == np.inf)  # and so is no candidate
    recent = subproblem.frame.steps(archive.points[rows[~is_outside]])
    return bool((((recent - step) ** 2).sum(axis=1) < TUNING.lattice_spacing**2).any())
