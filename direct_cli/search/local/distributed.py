"""DDF-DIRMIN (Liuzzi, Lucidi and Piccialli, section 3)."""

from direct_cli.arrays import Floats
from direct_cli.search.direct.parts import Parts
from direct_cli.search.local.dirmin import Dirmin
from direct_cli.search.local.line_search import FIRST_STEPS, LineSearch, advance
from direct_cli.search.local.restarts import Restarting
from direct_cli.search.protocol import Rounds
from direct_cli.search.space import Space
from direct_cli.settings import Settings

OPEN_PER_VARIABLE = 100
# What a search may still gain: this many times its last sweep's gain, plus this share of the rises that it met.
# A parabola falls below the middle one of three points by at most an eighth of the two rises.
MORE_SWEEPS, RELIEF_SHARE = 2.0, 0.25


class _Distributed(Dirmin):
    """Line searches that stay open from one iteration to the next, in a working set.

    As printed, the set seldom fills, every search runs to its end, and nothing is saved over DIRMIN-TL. So a
    search also leaves the set when it cannot hope to reach the best value.
    """

    def __init__(self, space: Space, parts: Parts, settings: Settings, pivot: "Floats | None" = None) -> None:
        super().__init__(space, parts, settings, pivot)
        self._open: list[LineSearch] = []
        self._tolerance = FIRST_STEPS[1]  # α_max
        self._trials_of_closed = 0

    @property
    def size(self) -> int:
        """Trials count as boxes. That restarts after about as many evaluations as the paper's Table 2 shows."""
        return self._direct.box_count + self._trials_of_closed

    def _search(self, searches: list[LineSearch]) -> Rounds[None]:
        yield from advance(searches, self._tolerance)
        n = self._space.n
        searches = sorted(self._open + searches, key=lambda search: search.value)
        working, closed = searches[: OPEN_PER_VARIABLE * n], searches[OPEN_PER_VARIABLE * n :]
        before = [(search.value, search.relief) for search in working]
        yield from advance(working, visits=n)
        self._record(working, as_results=False)
        self._open = []
        for search, (value, relief) in zip(working, before, strict=True):
            hope = MORE_SWEEPS * (value - search.value) + RELIEF_SHARE * (search.relief - relief)
            is_open = not search.finished and search.value - self.fmin < hope
            (self._open if is_open else closed).append(search)
        self._tolerance = max((search.longest_step for search in self._open), default=FIRST_STEPS[1])
        self._trials_of_closed += sum(search.evaluations for search in closed)
        self._record(closed)


class DdfDirmin(Restarting):
    stage = _Distributed
