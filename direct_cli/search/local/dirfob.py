"""DIRFOB (Liuzzi, Lucidi and Piccialli, section 4).

The paper prints it as DIRECT on the plateau function, whose value at a point is the value that a line search reaches
from there. Its Table 3 shows an opening that the text omits: many runs end with exactly the boxes that plain DIRECT
has when it first passes 100·n, and with too few evaluations for a search from each centre.

DIRECT gathers its best centres around one minimum, and searches from all of them would find that minimum again and
again. So the searches from the opening's centres end when n in a row have brought no gain.
"""

import math

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.direct.method import Direct
from direct_cli.search.direct.parts import Parts
from direct_cli.search.local.line_search import advance, open_searches
from direct_cli.search.local.restarts import Restarting, Stage, is_notable_gain
from direct_cli.search.protocol import Outcome, Rounds
from direct_cli.search.space import Space
from direct_cli.settings import Settings

OPENING_BOXES_PER_VARIABLE = 100
# An iteration searches from this share of the opening centres that have been searched so far. Wider iterations give
# wider rounds, but the stop rules are tried only between iterations.
WIDENING = 1 / 4


class _OnPlateaus(Stage):
    """Plain DIRECT, then line searches from its centres with the best first, then DIRECT on the plateau function."""

    def __init__(self, space: Space, parts: Parts, settings: Settings, pivot: "Floats | None" = None) -> None:
        super().__init__(space, parts, settings, pivot)
        self._on_plateaus = Direct(space, parts, settings)
        self._batch = settings.batch
        self._opening_boxes = min(OPENING_BOXES_PER_VARIABLE * space.n, settings.max_boxes or math.inf)
        self._unsearched: list[tuple[float, Floats]] = []  # the opening's centres, each after its value
        self._searches_without_gain = 0
        self._opening_values: dict[bytes, float] = {}
        self._reached: dict[bytes, float] = {}  # the plateau function at the opening's centres

    @property
    def size(self) -> int:
        return self._on_plateaus.box_count

    def iterate(self) -> Rounds[bool]:
        is_opening = self._direct is not self._on_plateaus and self._direct.box_count < self._opening_boxes
        if is_opening and (yield from self._relay(self._direct.iterate(), self._evaluate_opening)):
            return True
        if self._unsearched and self._searches_without_gain < self._space.n:
            yield from self._search_best_centres()
            return True
        self._direct = self._on_plateaus
        return (yield from self._relay(self._direct.iterate(), self._evaluate_plateaus))

    def _evaluate_opening(self, centres: Floats) -> Rounds[Outcome]:
        outcome = yield from self._evaluate(centres)
        for value, centre in zip(outcome.values.tolist(), centres, strict=True):
            self._opening_values[centre.tobytes()] = value
            if not math.isnan(value):
                self._unsearched.append((value, centre))
        return outcome

    def _search_best_centres(self) -> Rounds[None]:
        self._unsearched.sort(key=lambda entry: entry[0])
        count = max(self._batch, int(WIDENING * sum(map(len, self.local_results))))
        values, centres = map(np.array, zip(*self._unsearched[:count], strict=True))
        del self._unsearched[:count]
        before = self.fmin
        reached = yield from self._descend(centres, values)
        self._searches_without_gain = 0 if is_notable_gain(before, self.fmin) else self._searches_without_gain + count
        self._reached.update(zip((centre.tobytes() for centre in centres), reached, strict=True))

    def _evaluate_plateaus(self, centres: Floats) -> Rounds[Outcome]:
        keys = [centre.tobytes() for centre in centres]
        values = np.array([self._reached.get(key, self._opening_values.get(key, math.nan)) for key in keys])
        new = np.array([key not in self._opening_values for key in keys])
        if new.any():
            values[new] = (yield from self._evaluate(centres[new])).values
        starts = np.array([key not in self._reached for key in keys]) & ~np.isnan(values)
        values[starts] = yield from self._descend(centres[starts], values[starts])
        return Outcome(values)

    def _descend(self, centres: Floats, values: Floats) -> Rounds[list[float]]:
        """Run a line search from each of these feasible centres, and return the values that they reach."""
        searches = open_searches(self._space, centres, values, np.broadcast_to(self._space.half_width, centres.shape))
        yield from advance(searches)
        self._record(searches)
        yield from self._search_again_from_best()
        return [search.value for search in searches]


class Dirfob(Restarting):
    stage = _OnPlateaus
