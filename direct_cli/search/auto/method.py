"""`auto` as a run sees it: it proposes points and learns their outcomes. docs/auto.md explains the whole."""

from dataclasses import replace

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.auto.archive import Archive
from direct_cli.search.auto.blas import quiet_and_serial
from direct_cli.search.auto.cube import Cube
from direct_cli.search.auto.portfolio import Portfolio
from direct_cli.search.direct.method import MOST_COORDINATES, Direct
from direct_cli.search.direct.parts import Parts
from direct_cli.search.protocol import BoxSize, Outcome, Rounds, Snapshot
from direct_cli.search.space import Space
from direct_cli.settings import Settings


class Auto:
    def __init__(self, space: Space, parts: Parts, settings: Settings) -> None:
        self._cube = Cube(space)
        self._batch = settings.batch
        self._archive = Archive(self._cube)
        self._direct = Direct(space, parts, replace(settings, batch=1))
        self._portfolio = Portfolio(self._archive, self._direct, np.random.default_rng(settings.seed))

    def iterate(self) -> Rounds[bool]:
        """An iteration is as many rounds as give more than 2n points."""
        archive = self._archive
        before = len(archive)
        while len(archive) - before <= 2 * self._cube.n:
            first = len(archive)
            points = self.propose(self._batch) if self._batch > 1 else self._next_round()
            if not len(points):
                break
            self._record(np.arange(first, first + len(points)), (yield points))
        return len(archive) > before

    def propose(self, count: int) -> Floats:
        archive, portfolio = self._archive, self._portfolio
        portfolio.width = max(portfolio.width, archive.pending + count)
        goal = len(archive) + count
        with quiet_and_serial():
            while len(archive) < goal and (portfolio.turn(goal - len(archive)) or portfolio.fill()):
                pass
        return archive.take_outbox()

    def learn(self, points: Floats, outcome: Outcome) -> None:
        if len(usable := np.flatnonzero(np.isfinite(points).all(axis=1))):
            with np.errstate(all="ignore"):
                points, first = points[usable], len(self._archive)
                rows = self._archive.rows_for(points)
                self._record(rows, outcome.part(usable), rows[~self._cube.admits(points)])
                self._portfolio.adopt(rows[rows >= first])

    def expect(self, points: Floats) -> None:
        self._archive.rows_for(points[np.isfinite(points).all(axis=1)])

    def noise(self) -> float:
        return self._portfolio.local.noise

    def best_box(self) -> BoxSize | None:
        """DIRECT's box, with the diameter of the local search at the best point if that is smaller."""
        box = self._direct.best_box() if self._portfolio.has_boxes else None
        if (leader := self._portfolio.local.leader) is None or leader.best != self._archive.best:
            return box
        box = box or BoxSize(1.0, np.inf, np.inf)
        return box._replace(diameter=min(box.diameter, leader.diameter))

    def snapshot(self) -> Snapshot:
        return self._direct.snapshot()

    def _record(self, rows: Ints, outcome: Outcome, outside: "Ints | None" = None) -> None:
        self._archive.record(rows, outcome, outside)
        self._portfolio.credit(rows)

    def _next_round(self) -> Floats:
        """What one search asks for at once."""
        first = len(self._archive)
        with quiet_and_serial():
            while len(self._archive) == first and self._portfolio.turn(max(MOST_COORDINATES // self._cube.n, 1)):
                pass
        return self._archive.take_outbox()
