"""Which search runs when, and where each starts."""

import math

import numpy as np

from direct_cli.arrays import Ints
from direct_cli.search.auto.archive import ANSWERED, Archive
from direct_cli.search.auto.scheduler import GeneratorJob, Job, Scheduler, Slot, Steps
from direct_cli.search.auto.searches.cmaes import CmaRestarts
from direct_cli.search.auto.searches.coordinate_search import CoordinateSearch
from direct_cli.search.auto.searches.discrete_moves import DiscreteMoves
from direct_cli.search.auto.searches.global_direct import GlobalDirect
from direct_cli.search.auto.searches.local import LocalSearches
from direct_cli.search.auto.searches.minima import Minima
from direct_cli.search.auto.searches.starts import Starts
from direct_cli.search.direct.method import Direct

# Shares of the evaluations, with DIRECT's as 1.
LEADING = 100.0  # of a search that holds the best point
ELSEWHERE, HOPS, HOPS_WITH_NAMES, SWEEPS = 3.0, 10.0, 30.0, 0.6
# The first radius of a local search: of the first one, of one elsewhere at most, and of one around a new best point.
WIDE, MIDDLING, NARROW = 0.25, 0.1, 0.02
MOST_FOR_EVOLUTION = 200  # variables
MOST_DRY = 100  # requests in a row for known points, after which DIRECT goes first


class Portfolio:
    def __init__(self, archive: Archive, direct: Direct, rng: np.random.Generator) -> None:
        self._archive, self._cube, self._rng = archive, archive.cube, rng
        self.width = 1  # the most points that have been pending at once
        self._starts = Starts(archive)
        self._minima = Minima(archive, self._starts)
        self._boxes = GlobalDirect(direct, archive, self._starts)
        self.local = LocalSearches(archive, self._minima, rng)
        self._evolutions = CmaRestarts(archive, self._minima, rng)
        self._sweep = CoordinateSearch(archive)
        self._hops: DiscreteMoves | None = None
        self._is_open = self._is_solved = False
        self._dry = 0

        n = self._cube.n  # A strand's last argument delays its first turn.
        hops = HOPS_WITH_NAMES if self._cube.space.unordered else HOPS
        self._opening = Slot(lambda: GeneratorJob(archive, self._open()), lambda leads: math.inf)
        self._dividing = Slot(self._divide, lambda leads: 1.0, 0.3 * n)
        self._polishing = Slot(self._polish, lambda leads: self._share_of_local(True))
        self._sweeping = Slot(self._sweep_axes, lambda leads: SWEEPS, 10 * n)
        self._evolving = Slot(self._evolve, self._evolutions.share, 0.5 * n)
        self._scheduler = Scheduler(
            [
                self._dividing,
                self._polishing,
                Slot(self._solve_by_axes, lambda leads: LEADING, 0.1 * n),
                Slot(self._search_elsewhere, self._share_of_local, 0.3 * n),
                self._evolving,
                Slot(self._hop, lambda leads: LEADING if leads else hops),
                self._sweeping,
            ],
            archive,
        )
        self._spare_slots = 0

    @property
    def has_boxes(self) -> bool:
        return self._boxes.first_rows is not None

    def turn(self, room: int) -> bool:
        """Let one search request at most `room` points. False if none can."""
        archive, scheduler = self._archive, self._scheduler
        first = len(archive)
        if not self._is_open and (scheduler.run(self._opening, room) or not (self._is_open or archive.pending)):
            return True
        if (
            self._boxes.exhausted
            or self._dry > len(archive) + 20 * MOST_DRY
            or (not self._is_open and archive.best < 0)
        ):
            return False
        asked = (self._dry > MOST_DRY and scheduler.run(self._dividing, room)) or scheduler.turn(room)
        self._dry = 0 if len(archive) > first else self._dry + asked
        return asked > 0

    def fill(self) -> bool:
        """Find work for a worker when every search waits for answers: one more local search, or a random point."""
        archive, first, slots = self._archive, len(self._archive), self._scheduler.slots
        if not archive.pending:
            return False
        if self._is_open and self._spare_slots < self.width // (self._cube.n + 2):
            self._spare_slots += 1
            slots.append(Slot(self._search_elsewhere, self._share_of_local, min(each.clock for each in slots)))
            return True
        edge = 0 if self._is_open else 0.1
        for _ in range(20):  # a small discrete space may be nearly used up
            archive.request(
                archive.repair.mended(self._cube.snapped(self._rng.uniform(edge, 1 - edge, (1, self._cube.n))))
            )
            if len(archive) > first:
                self._starts.expect(first)
                return True
        return False

    def credit(self, rows: Ints) -> None:
        """These rows have just been answered."""
        self._scheduler.credit(rows)

    def adopt(self, rows: Ints) -> None:
        """These answered rows came from outside. Local searches may start from them."""
        if len(rows):
            self._starts.add(rows[self._archive.best_first(rows)], fresh=True)

    def _open(self) -> Steps[None]:
        """The start point and DIRECT's first samples, unless enough is known."""
        archive, space = self._archive, self._cube.space
        known = np.count_nonzero(archive.states[: len(archive)] == ANSWERED)
        if space.start is not None:
            yield space.to_unit(space.start[None])
        if known <= 2 * self._cube.n or archive.best < 0:
            yield from self._boxes.divide()
            if space.formulas is None and self._boxes.first_rows is not None and self.width == 1:
                yield from self._sweep.test(self._boxes.first_rows)
        self._is_open = True

    def _divide(self) -> Job | None:
        return GeneratorJob(self._archive, self._boxes.divide()) if self._is_open else None

    def _polish(self) -> Job | None:
        """Search around the best point, unless the search that found it is still at work."""
        archive, leader, local = self._archive, self._scheduler.leader, self.local
        if archive.best < 0 or archive.states[archive.best] != ANSWERED:
            return None
        if not self._is_open and archive.pending > self.width // 2:
            return None
        samplers = [self._dividing, self._sweeping, self._opening]
        if self._cube.space.formulas is not None:  # evolution is slow along a limit, and blind to a goal's outputs
            samplers.append(self._evolving)
        if leader is not None and not leader.ended and all(leader is not slot.job for slot in samplers):
            return None
        if archive.best != local.polished:
            local.polished = archive.best
            self._starts.cross_off(archive.best)
            return local.start(archive.best, NARROW if self._minima else WIDE, self._cube.ordered)
        if archive.best != local.settled and len(self._cube.discrete):
            local.settled = archive.best
            return local.start(archive.best, NARROW, self._cube.real)
        return None

    def _search_elsewhere(self) -> Job | None:
        if not self.local.is_affordable or (taken := self._starts.take()) is None:
            return None
        row, gap = taken
        return self.local.start(row, min(gap / 3, MIDDLING) or WIDE, self._cube.ordered)

    def _share_of_local(self, leads: bool) -> float:
        return min(max(LEADING * self.local.urgency, 1), LEADING) if leads else ELSEWHERE

    def _hop(self) -> Job | None:
        """Once the search at the best point has ended or come down to details, try other integers and choices."""
        archive, cube, hops = self._archive, self._cube, self._hops
        if not (len(cube.discrete) and self._minima) or (self._polishing.job is not None and self.local.urgency > 10):
            return None
        if hops is None or (np.abs(archive.points[hops.row] - archive.points[archive.best]) > cube.near(NARROW)).any():
            self._hops = DiscreteMoves(archive, archive.best)
            return GeneratorJob(archive, self._hops.run(self._rng))
        if hops.renamed:
            return self.local.start(hops.renamed.pop(0), WIDE, cube.ordered)
        return self.local.start(hops.moved.pop(0), MIDDLING / 2, cube.real) if hops.moved else None

    def _solve_by_axes(self) -> Job | None:
        if not self._sweep.separable or self._is_solved:
            return None
        self._is_solved = True
        return GeneratorJob(self._archive, self._sweep.solve())

    def _sweep_axes(self) -> Job | None:
        archive = self._archive
        return GeneratorJob(archive, self._sweep.run(archive.best)) if archive.rank(archive.best)[0] == 0 else None

    def _evolve(self) -> Job | None:
        if not self._is_open or self._cube.n > MOST_FOR_EVOLUTION:
            return None
        return GeneratorJob(self._archive, self._evolutions.run(self.width))
