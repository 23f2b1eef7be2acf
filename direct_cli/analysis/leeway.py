"""How far each variable may move from the best point, and which variables matter most."""

from typing import NamedTuple

import numpy as np

from direct_cli.analysis.model.axis import NO_ROOM, VALUE, Axis, Crossing
from direct_cli.analysis.model.polynomials import agreed
from direct_cli.arrays import Floats

WORSENING = 0.01
_ROUGHLY = 0.35  # how well the draws must agree on an influence, which only orders the variables
_WAYS = (-1, 1)


class Leeway(NamedTuple):
    """Where a variable may lie, with the others held, before f worsens by 1 % or a limit breaks."""

    lowest: float
    highest: float
    moves: tuple[float, float]  # the same from the best point, as shares of the variable's range
    causes: tuple[int, int]  # what ends it on each side


class Influence(NamedTuple):
    """The move of a variable that worsens f by 1 %, or misses a limit by 1 %.

    It ranks the variables where the leeway cannot: between two active limits, every variable has no leeway at all.
    """

    move: float  # as a share of the variable's range, and 1 if no move within the bounds does it
    at_least: bool  # the samples show only that no shorter move does it


def leeway_of(axis: Axis, allowance: float, unmeasurable: Floats, noise: float) -> Leeway | None:
    """The leeway within which f worsens by at most `allowance`. None unless the samples support both ends."""
    sides = [_side(axis, way, allowance, unmeasurable) for way in _WAYS]
    width, moves, ends = sides[0].lengths[0] + sides[1].lengths[0], [], []
    for way, (lengths, cause) in zip(_WAYS, sides, strict=True):
        distances, losses = axis.samples(way)
        good, bad = distances[losses <= allowance + 4 * noise], distances[losses > allowance + 4 * noise]
        if axis.variable.discrete:
            lengths = _in_steps(axis, lengths, good, bad)
        # An end that a limit sets at once is known well enough if it is next to nothing in every draw.
        length = agreed(lengths, max(0.005 * width, 0 if cause == VALUE else NO_ROOM))
        if length is None or length > max(axis.explored(way), 1.3 * good.max(initial=0)):
            return None
        if (bad < 0.95 * length - NO_ROOM).any() or axis.may_fail(way * length):
            return None
        moves.append(way * length)
        ends.append(_end(axis, way, length))
    return Leeway(ends[0], ends[1], (moves[0], moves[1]), (sides[0].cause, sides[1].cause))


def _side(axis: Axis, way: int, allowance: float, unmeasurable: Floats) -> Crossing:
    strict = axis.crossing(way, np.append(allowance, 0 * unmeasurable))
    if not len(unmeasurable) or agreed(strict.lengths, NO_ROOM) is not None:
        return strict
    # An active limit that does not depend on this variable would seem to break by the model's error alone.
    lenient = axis.crossing(way, np.append(allowance, unmeasurable))
    return lenient if lenient.cause < 0 or lenient.lengths[0] > 10 * strict.lengths.min() else strict


def _in_steps(axis: Axis, lengths: Floats, good: Floats, bad: Floats) -> Floats:
    """The lengths in whole steps. Samples at every value up to the first bad one overrule the model."""
    step = 0.5 / axis.evaluations.space.half_width[axis.index]
    good, bad = np.unique(np.rint(good / step)), np.rint(bad / step)
    if len(bad) and np.count_nonzero(good < bad.min()) == bad.min() - 1:
        return np.full(len(lengths), (bad.min() - 1) * step)
    return np.floor(lengths / step + 1e-6) * step


def _end(axis: Axis, way: int, length: float) -> float:
    evaluations, variable = axis.evaluations, axis.variable
    here = float(evaluations.points[evaluations.best, evaluations.problem.variables.searched[axis.index]])
    if length >= axis.room(way) * (1 - 1e-12):
        return variable.upper if way > 0 else variable.lower
    there = axis.user_values(np.array([way * length]))
    there = variable.to_user(np.rint(variable.to_search(there))) if variable.discrete else there
    return here if length == 0 or way * (there[0] - here) < 0 else float(there[0])


def influence_of(axis: Axis, allowances: Floats) -> Influence:
    """The influence of one variable. `allowances` has 1 % of f, and then of each limit."""
    sides = [axis.crossing(way, allowances) for way in _WAYS]
    lengths = np.array(
        [np.where(side.lengths < axis.room(way), side.lengths, 1) for way, side in zip(_WAYS, sides, strict=True)]
    )
    explored = np.array([axis.explored(way) if axis.explored(way) < axis.room(way) else 1 for way in _WAYS])
    is_seen, shortest = lengths[:, 0] <= explored, lengths.min(axis=0)
    # In a valley the geometric mean of the two ways does not depend on how close to its floor the best point is.
    is_valley = sides[0].cause == sides[1].cause == VALUE and is_seen.all()
    move = agreed(np.sqrt(lengths.prod(axis=0)), share=_ROUGHLY) if is_valley else None
    # Elsewhere one way is enough. The other may lie beyond a limit, where there are no samples.
    if move is None and (is_seen.all() if shortest[0] == 1 else is_seen[lengths[:, 0].argmin()]):
        move = agreed(shortest, share=_ROUGHLY)
    if move is not None:
        return Influence(move, False)
    return Influence(float(min(shortest.min(), explored.min())), True)
