"""Restarts around good points (Liuzzi, Lucidi and Piccialli, Algorithm DIRMIN-TL).

A stage is one run of DIRECT with line searches, up to `max_boxes` boxes. The next stage runs in transformed variables
that put a restart point, the paper's x̃, at the centre of the domain, so that DIRECT builds a different partition.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.direct.method import Direct
from direct_cli.search.direct.parts import Parts
from direct_cli.search.local.line_search import LineSearch, advance, start_searches
from direct_cli.search.protocol import BoxSize, Outcome, Rounds, Snapshot, T, relay
from direct_cli.search.space import Space
from direct_cli.settings import Settings

MOST_RESTARTS = 100
MOST_PROMISING = 100
NEAR_IN_VALUE = 10.0  # ε_f: a promising point is at most this far above the best value
FAR_IN_SPACE = 0.1  # ε_d: promising points are more than this far apart, in the max norm
FACE_MARGIN = 1e-3  # x̃ is kept this far inside the unit cube, or half of the domain would map onto a face
NOTABLE_GAIN = 1e-4  # relative to max(1, |f|), as in the paper's stopping criterion


def is_notable_gain(before: float, now: float) -> bool:
    return now < before - NOTABLE_GAIN * max(1.0, abs(now))


class Transformation:
    """The paper's T_x̃ (section 1.2), which maps the domain onto itself and its centre to the restart point.

    It is linear on each side of the centre. With no restart point it is the identity.
    """

    def __init__(self, space: Space, restart_point: "Floats | None") -> None:
        self._space = space
        self._centre = None  # the restart point in the unit cube
        if restart_point is not None:
            self._centre = space.to_unit(restart_point).clip(FACE_MARGIN, 1 - FACE_MARGIN)

    def __call__(self, points: Floats) -> Floats:
        if self._centre is None:
            return points
        return self._space.from_unit(self._centre + (self._space.to_unit(points) - 0.5) * self.slopes(points))

    def slopes(self, points: Floats) -> Floats:
        """By how much each coordinate is stretched at these points."""
        if self._centre is None:
            return np.ones_like(points)
        return 1 + np.sign(points - self._space.middle) * (1 - 2 * self._centre)


class Stage(ABC):
    """A run from one restart to the next. DIRECT uses the transformed variables, and line searches the original."""

    def __init__(self, space: Space, parts: Parts, settings: Settings, restart_point: "Floats | None" = None) -> None:
        self._space = space
        self._direct = Direct(space, parts, settings)
        self._transformation = Transformation(space, restart_point)
        self.fmin = math.inf
        self.best_point = space.middle
        self._searched_again_at = math.inf
        self.stationary_points: list[Floats] = []  # the paper's W; a row is a search's last value and its point

    @abstractmethod
    def iterate(self) -> Rounds[bool]: ...

    @property
    def size(self) -> int:
        """The count that brings a restart when it reaches `max_boxes`."""
        return self._direct.box_count

    def inherit(self, previous: "Stage") -> None:  # noqa: B027
        """Take over unfinished work from the stage before a restart. Most methods leave none."""

    def close_searches(self) -> bool:
        """Add the searches that are still open to `stationary_points`. Returns whether there were any."""
        return False

    def best_box(self) -> BoxSize | None:
        return self._direct.best_box()

    def snapshot(self) -> Snapshot:
        boxes = self._direct.snapshot()
        return boxes._replace(lower=self._transformation(boxes.lower), upper=self._transformation(boxes.upper))

    def _run_direct(self, rounds: Rounds[T], answer: Callable[[Floats], Rounds[Outcome]]) -> Rounds[T]:
        """Run DIRECT's `rounds`. `answer` gives the values of each batch of centres, in the original variables."""
        return relay(rounds, lambda centres: answer(self._transformation(centres)))

    def _evaluate(self, points: Floats) -> Rounds[Outcome]:
        outcome = yield points
        self._keep_best(points, outcome.values)
        return outcome

    def _search_again_from_best(self) -> Rounds[None]:
        """If the best value has fallen notably, search from its point again, with long first steps.

        The steps of a search only shrink once it is in a basin, so a fresh search can reach the next basin. Table 3
        of the paper needs this: it solves Rastrigin with the evaluations of two searches, and the first falls short.
        """
        if is_notable_gain(self._searched_again_at, self.fmin):
            self._searched_again_at = self.fmin
            start = self.best_point[None], np.array([self.fmin]), self._space.half_width[None]
            searches = start_searches(self._space, *start)
            yield from advance(searches)
            self._record(searches)

    def _record(self, searches: Sequence[LineSearch], as_stationary: bool = True) -> None:
        """Keep the best point of these searches. If `as_stationary`, their points are candidates for a restart."""
        if searches:
            rows = np.array([[search.value, *search.point] for search in searches])
            self._keep_best(rows[:, 1:], rows[:, 0])
            if as_stationary:
                self.stationary_points.append(rows)

    def _keep_best(self, points: Floats, values: Floats) -> None:
        row = np.where(np.isnan(values), np.inf, values).argmin()
        if values[row] < self.fmin:
            self.fmin, self.best_point = float(values[row]), points[row].copy()


class RestartPoints:
    """Chooses the restart points (steps S.2 to S.4).

    The end of a line search is promising if its value is near the best one, and it lies far from the best point and
    from the other promising ones.
    """

    def __init__(self, space: Space) -> None:
        self._fmin = math.inf
        self._best_point = space.middle
        self._promising: list[Floats] = []  # the paper's set N
        self._unused: list[Floats] = []  # its N \ O; each entry is a value followed by its point

    def after(self, stage: Stage) -> "Floats | None":
        """The next restart point: a new best point, or else the best unused promising one, or else None."""
        if stage.fmin < self._fmin:
            self._fmin, self._best_point = stage.fmin, stage.best_point
            self._promising, self._unused = [], []
            return stage.best_point
        if stage.stationary_points:
            self._add_promising(np.concatenate(stage.stationary_points))
        if not self._unused and stage.close_searches():
            self._add_promising(stage.stationary_points[-1])
        self._unused.sort(key=lambda row: row[0])
        return self._unused.pop(0)[1:] if self._unused else None

    def _add_promising(self, rows: Floats) -> None:
        rows = rows[rows[:, 0] - self._fmin <= NEAR_IN_VALUE]
        for point in (self._best_point, *self._promising):
            rows = _far_from(point, rows)
        while len(rows) and len(self._promising) < MOST_PROMISING:
            best = rows[rows[:, 0].argmin()].copy()
            self._unused.append(best)
            self._promising.append(best[1:])
            rows = _far_from(best[1:], rows)


def _far_from(point: Floats, rows: Floats) -> Floats:
    return rows[np.abs(rows[:, 1:] - point).max(axis=1) > FAR_IN_SPACE]


class Restarting:
    """Runs a `stage` until it has `max_boxes` boxes, and then another around a good point."""

    stage: type[Stage]

    def __init__(self, space: Space, parts: Parts, settings: Settings) -> None:
        self._arguments = space, parts, settings
        self._current = self.stage(*self._arguments)
        self._max_boxes = settings.max_boxes or math.inf
        self._restart_points = RestartPoints(space)
        self._restarts = 0

    def iterate(self) -> Rounds[bool]:
        # With no feasible point there is nothing to restart around, so the first stage goes on.
        if self._current.size >= self._max_boxes and (self._restarts or self._current.fmin < math.inf):
            restart_point = self._restart_points.after(self._current) if self._restarts < MOST_RESTARTS else None
            if restart_point is None:
                return False
            previous, self._current = self._current, self.stage(*self._arguments, restart_point)
            self._current.inherit(previous)
            self._restarts += 1
        return (yield from self._current.iterate())

    def best_box(self) -> BoxSize | None:
        return self._current.best_box()

    def snapshot(self) -> Snapshot:
        return self._current.snapshot()
