"""DIRFOB (Liuzzi, Lucidi and Piccialli, section 4)."""

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.local.line_search import advance, open_searches
from direct_cli.search.local.restarts import Restarting
from direct_cli.search.local.stage import Stage
from direct_cli.search.protocol import Outcome, Rounds


class _OnPlateaus(Stage):
    """DIRECT on the plateau function: the value that a line search reaches from each centre."""

    def iterate(self) -> Rounds[bool]:
        return self._relay(self._direct.iterate(), self._descend)

    def _descend(self, centres: Floats) -> Rounds[Outcome]:
        values = (yield from self._evaluate(centres)).values.copy()
        steps = np.broadcast_to(self._space.half_width, centres.shape)
        searches = open_searches(self._space, centres, values, steps)
        yield from advance(searches)
        self._record(searches)
        values[~np.isnan(values)] = [search.value for search in searches]
        return Outcome(values)


class Dirfob(Restarting):
    stage = _OnPlateaus
