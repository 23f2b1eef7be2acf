"""DIRFOB (Liuzzi, Lucidi and Piccialli, section 4).

The paper prints it as DIRECT on the plateau function, whose value at a point is the value that a line search reaches
from there. Its Table 3 shows an initial phase that the text omits: many runs end with exactly the boxes that plain
DIRECT has when it first passes 100·n, and with too few evaluations for a search from each centre. So a stage runs:

1. Plain DIRECT, up to 100·n boxes.
2. Line searches from those centres, with the best first, until n in a row bring no gain. DIRECT gathers its best
   centres around one minimum, so further searches would mostly find that minimum again.
3. DIRECT on the plateau function, from the whole domain.
"""

import math

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.direct.method import Direct
from direct_cli.search.direct.parts import Parts
from direct_cli.search.local.line_search import advance, start_searches
from direct_cli.search.local.restarts import Restarting, Stage, is_notable_gain
from direct_cli.search.protocol import Outcome, Rounds
from direct_cli.search.space import Space
from direct_cli.settings import Settings

INITIAL_BOXES_PER_VARIABLE = 100
# An iteration of phase 2 searches from this share of the centres searched so far. More searches at once give larger
# rounds, but the stop rules are tried only between iterations.
SEARCH_GROWTH = 1 / 4


class _PlateauStage(Stage):
    """The three phases of a stage. `_direct` is plain DIRECT in the first two, and `_plateau_direct` in the last."""

    def __init__(self, space: Space, parts: Parts, settings: Settings, restart_point: "Floats | None" = None) -> None:
        super().__init__(space, parts, settings, restart_point)
        self._plateau_direct = Direct(space, parts, settings)
        self._batch = settings.batch
        self._initial_boxes = min(INITIAL_BOXES_PER_VARIABLE * space.n, settings.max_boxes or math.inf)
        self._unsearched: list[tuple[float, Floats]] = []  # the initial centres, each after its value
        self._searches_without_gain = 0
        self._initial_values: dict[bytes, float] = {}  # the objective at the initial centres
        self._plateau_values: dict[bytes, float] = {}  # the plateau function at those that phase 2 searched from

    @property
    def size(self) -> int:
        return self._plateau_direct.box_count

    def iterate(self) -> Rounds[bool]:
        is_initial = self._direct is not self._plateau_direct and self._direct.box_count < self._initial_boxes
        if is_initial and (yield from self._run_direct(self._direct.iterate(), self._evaluate_initial)):
            return True
        if self._unsearched and self._searches_without_gain < self._space.n:
            yield from self._search_best_centres()
            return True
        has_divided = yield from self._run_direct(self._plateau_direct.iterate(), self._evaluate_plateaus)
        self._direct = self._plateau_direct  # only now, since it has no boxes to show during its first iteration
        return has_divided

    def _evaluate_initial(self, centres: Floats) -> Rounds[Outcome]:
        outcome = yield from self._evaluate(centres)
        for value, centre in zip(outcome.values.tolist(), centres, strict=True):
            self._initial_values[centre.tobytes()] = value
            if not math.isnan(value):
                self._unsearched.append((value, centre))
        return outcome

    def _search_best_centres(self) -> Rounds[None]:
        self._unsearched.sort(key=lambda entry: entry[0])
        count = max(self._batch, int(SEARCH_GROWTH * sum(map(len, self.stationary_points))))
        values, centres = map(np.array, zip(*self._unsearched[:count], strict=True))
        del self._unsearched[:count]
        before = self.fmin
        reached = yield from self._search_from(centres, values)
        self._searches_without_gain = 0 if is_notable_gain(before, self.fmin) else self._searches_without_gain + count
        self._plateau_values.update(zip((centre.tobytes() for centre in centres), reached, strict=True))

    def _evaluate_plateaus(self, centres: Floats) -> Rounds[Outcome]:
        """The plateau function. It repeats no evaluation of a centre and no search from the first two phases."""
        keys = [centre.tobytes() for centre in centres]
        values = np.array([self._plateau_values.get(key, self._initial_values.get(key, math.nan)) for key in keys])
        new = np.array([key not in self._initial_values for key in keys])
        if new.any():
            values[new] = (yield from self._evaluate(centres[new])).values
        starts = np.array([key not in self._plateau_values for key in keys]) & ~np.isnan(values)
        values[starts] = yield from self._search_from(centres[starts], values[starts])
        return Outcome(values)

    def _search_from(self, centres: Floats, values: Floats) -> Rounds[list[float]]:
        """Run a line search from each of these feasible centres, and return the values that they reach."""
        searches = start_searches(self._space, centres, values, np.broadcast_to(self._space.half_width, centres.shape))
        yield from advance(searches)
        self._record(searches)
        yield from self._search_again_from_best()
        return [search.value for search in searches]


class Dirfob(Restarting):
    stage = _PlateauStage
