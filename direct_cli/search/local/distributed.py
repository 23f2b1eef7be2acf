"""DDF-DIRMIN (Liuzzi, Lucidi and Piccialli, section 3)."""

from direct_cli.arrays import Floats
from direct_cli.search.local.dirmin import Dirmin
from direct_cli.search.local.line_search import FIRST_STEPS, LineSearch, advance
from direct_cli.search.local.restarts import Restarting
from direct_cli.search.parts import Parts
from direct_cli.search.protocol import Rounds
from direct_cli.search.space import Space
from direct_cli.settings import Settings

OPEN_PER_VARIABLE = 100


class _Distributed(Dirmin):
    """Line searches that stay open from one iteration to the next, in a working set."""

    def __init__(self, space: Space, parts: Parts, settings: Settings, pivot: "Floats | None" = None) -> None:
        super().__init__(space, parts, settings, pivot)
        self._open: list[LineSearch] = []
        self._tolerance = FIRST_STEPS[1]  # α_max

    def _search(self, searches: list[LineSearch]) -> Rounds[None]:
        yield from advance(searches, self._tolerance)
        n = self._space.n
        searches = sorted(self._open + searches, key=lambda search: search.value)[: OPEN_PER_VARIABLE * n]
        yield from advance(searches, visits=n)
        self._tolerance = max((search.longest_step for search in searches), default=self._tolerance)
        self._open = [search for search in searches if not search.finished]
        self._record(self._open, as_results=False)
        self._record([search for search in searches if search.finished])


class DdfDirmin(Restarting):
    stage = _Distributed
