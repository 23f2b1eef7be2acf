"""DIRMIN and DIRMIN-TL (Liuzzi, Lucidi and Piccialli, sections 1.2 and 2)."""

from dataclasses import replace

from direct_cli.arrays import Floats
from direct_cli.search.direct.method import Selected
from direct_cli.search.direct.parts import Parts
from direct_cli.search.local.line_search import LineSearch, advance, start_searches
from direct_cli.search.local.restarts import Restarting, Stage
from direct_cli.search.protocol import Rounds
from direct_cli.search.space import Space
from direct_cli.settings import Settings


class Dirmin(Stage):
    """DIRECT with a line search from the centre of each potentially optimal box.

    A search can lower fmin, and so make fewer boxes potentially optimal, but it changes no box's value.
    """

    def __init__(self, space: Space, parts: Parts, settings: Settings, restart_point: "Floats | None" = None) -> None:
        if settings.batch > 1:
            # DIRECT selects enough boxes to fill `batch` with samples, of which a box has up to 2n. Most of our rounds
            # hold only one trial for each box, so they need that many times as many boxes.
            settings = replace(settings, batch=settings.batch * (2 if settings.divide == "one" else 2 * space.n))
        super().__init__(space, parts, settings, restart_point)
        self._searched: set[bytes] = set()

    def iterate(self) -> Rounds[bool]:
        if self._direct.box_count == 0:
            yield from self._run_direct(self._direct.start(), self._evaluate)
        selected = self._direct.select(self.fmin)
        if len(selected.numbers) == 0:
            return False
        yield from self._search(self._start_searches(selected))
        yield from self._run_direct(self._direct.divide(selected), self._evaluate)
        return True

    def _search(self, searches: list[LineSearch]) -> Rounds[None]:
        yield from advance(searches)
        self._record(searches)

    def _start_searches(self, selected: Selected) -> list[LineSearch]:
        """Start a search from each centre that has not had one. Its first steps are half of the box's sides."""
        keys = [centre.tobytes() for centre in selected.boxes.centres]
        new = [key not in self._searched for key in keys]
        self._searched.update(keys)
        centres = selected.points[new]
        steps = selected.sides[new] * self._space.half_width * self._transformation.slopes(centres)
        return start_searches(self._space, self._transformation(centres), selected.values[new], steps)


class DirminTL(Restarting):
    stage = Dirmin
