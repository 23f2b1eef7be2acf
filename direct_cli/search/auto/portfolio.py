"""Which search runs when, and where each starts."""

import math

import numpy as np

from direct_cli.arrays import Ints
from direct_cli.search.auto.archive import ANSWERED, Ledger
from direct_cli.search.auto.scheduler import Job, Scheduler, Script, Steps, Strand
from direct_cli.search.auto.searches.cmaes import Evolutions
from direct_cli.search.auto.searches.coordinate_search import Sweep
from direct_cli.search.auto.searches.discrete_moves import Hops
from direct_cli.search.auto.searches.global_direct import Boxes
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
    def __init__(self, ledger: Ledger, direct: Direct, rng: np.random.Generator) -> None:
        self._ledger, self._cube, self._rng = ledger, ledger.cube, rng
        self.width = 1  # the most points that have been pending at once
        self._starts = Starts(ledger)
        self._minima = Minima(ledger, self._starts)
        self._boxes = Boxes(direct, ledger, self._starts)
        self.local = LocalSearches(ledger, self._minima, rng)
        self._evolutions = Evolutions(ledger, self._minima, rng)
        self._sweep = Sweep(ledger)
        self._hops: Hops | None = None
        self._is_open = self._is_solved = False
        self._dry = 0

        n = self._cube.n  # A strand's last argument delays its first turn.
        hops = HOPS_WITH_NAMES if self._cube.space.unordered else HOPS
        self._opening = Strand(lambda: Script(ledger, self._open()), lambda leads: math.inf)
        self._dividing = Strand(self._divide, lambda leads: 1.0, 0.3 * n)
        self._polishing = Strand(self._polish, lambda leads: self._share_of_local(True))
        self._sweeping = Strand(self._sweep_axes, lambda leads: SWEEPS, 10 * n)
        self._evolving = Strand(self._evolve, self._evolutions.share, 0.5 * n)
        self._scheduler = Scheduler(
            [
                self._dividing,
                self._polishing,
                Strand(self._solve_by_axes, lambda leads: LEADING, 0.1 * n),
                Strand(self._search_elsewhere, self._share_of_local, 0.3 * n),
                self._evolving,
                Strand(self._hop, lambda leads: LEADING if leads else hops),
                self._sweeping,
            ],
            ledger,
        )
        self._spare_strands = 0

    @property
    def has_boxes(self) -> bool:
        return self._boxes.first_rows is not None

    def turn(self, room: int) -> bool:
        """Let one search request at most `room` points. False if none can."""
        ledger, scheduler = self._ledger, self._scheduler
        first = len(ledger)
        if not self._is_open and (scheduler.run(self._opening, room) or not (self._is_open or ledger.pending)):
            return True
        if self._boxes.exhausted or self._dry > len(ledger) + 20 * MOST_DRY or (not self._is_open and ledger.best < 0):
            return False
        asked = (self._dry > MOST_DRY and scheduler.run(self._dividing, room)) or scheduler.turn(room)
        self._dry = 0 if len(ledger) > first else self._dry + asked
        return asked > 0

    def fill(self) -> bool:
        """Find work for a worker when every search waits for answers: one more local search, or a random point."""
        ledger, first, strands = self._ledger, len(self._ledger), self._scheduler.strands
        if not ledger.pending:
            return False
        if self._is_open and self._spare_strands < self.width // (self._cube.n + 2):
            self._spare_strands += 1
            strands.append(Strand(self._search_elsewhere, self._share_of_local, min(each.clock for each in strands)))
            return True
        edge = 0 if self._is_open else 0.1
        for _ in range(20):  # a small discrete space may be nearly used up
            ledger.request(
                ledger.repair.mended(self._cube.snapped(self._rng.uniform(edge, 1 - edge, (1, self._cube.n))))
            )
            if len(ledger) > first:
                self._starts.expect(first)
                return True
        return False

    def credit(self, rows: Ints) -> None:
        """These rows have just been answered."""
        self._scheduler.credit(rows)

    def adopt(self, rows: Ints) -> None:
        """These answered rows came from outside. Local searches may start from them."""
        if len(rows):
            self._starts.add(rows[self._ledger.best_first(rows)], fresh=True)

    def _open(self) -> Steps[None]:
        """The start point and DIRECT's first samples, unless enough is known."""
        ledger, space = self._ledger, self._cube.space
        known = np.count_nonzero(ledger.states[: len(ledger)] == ANSWERED)
        if space.start is not None:
            yield space.to_unit(space.start[None])
        if known <= 2 * self._cube.n or ledger.best < 0:
            yield from self._boxes.divide()
            if space.formulas is None and self._boxes.first_rows is not None and self.width == 1:
                yield from self._sweep.test(self._boxes.first_rows)
        self._is_open = True

    def _divide(self) -> Job | None:
        return Script(self._ledger, self._boxes.divide()) if self._is_open else None

    def _polish(self) -> Job | None:
        """Search around the best point, unless the search that found it is still at work."""
        ledger, leader, local = self._ledger, self._scheduler.leader, self.local
        if ledger.best < 0 or ledger.states[ledger.best] != ANSWERED:
            return None
        if not self._is_open and ledger.pending > self.width // 2:
            return None
        samplers = [self._dividing, self._sweeping, self._opening]
        if self._cube.space.formulas is not None:  # evolution is slow along a limit, and blind to a goal's outputs
            samplers.append(self._evolving)
        if leader is not None and not leader.ended and all(leader is not strand.job for strand in samplers):
            return None
        if ledger.best != local.polished:
            local.polished = ledger.best
            self._starts.cross_off(ledger.best)
            return local.start(ledger.best, NARROW if self._minima else WIDE, self._cube.ordered)
        if ledger.best != local.settled and len(self._cube.discrete):
            local.settled = ledger.best
            return local.start(ledger.best, NARROW, self._cube.real)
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
        ledger, cube, hops = self._ledger, self._cube, self._hops
        if not (len(cube.discrete) and self._minima) or (self._polishing.job is not None and self.local.urgency > 10):
            return None
        if hops is None or (np.abs(ledger.points[hops.row] - ledger.points[ledger.best]) > cube.near(NARROW)).any():
            self._hops = Hops(ledger, ledger.best)
            return Script(ledger, self._hops.run(self._rng))
        if hops.renamed:
            return self.local.start(hops.renamed.pop(0), WIDE, cube.ordered)
        return self.local.start(hops.moved.pop(0), MIDDLING / 2, cube.real) if hops.moved else None

    def _solve_by_axes(self) -> Job | None:
        if not self._sweep.separable or self._is_solved:
            return None
        self._is_solved = True
        return Script(self._ledger, self._sweep.solve())

    def _sweep_axes(self) -> Job | None:
        ledger = self._ledger
        return Script(ledger, self._sweep.run(ledger.best)) if ledger.rank(ledger.best)[0] == 0 else None

    def _evolve(self) -> Job | None:
        if not self._is_open or self._cube.n > MOST_FOR_EVOLUTION:
            return None
        return Script(self._ledger, self._evolutions.run(self.width))
