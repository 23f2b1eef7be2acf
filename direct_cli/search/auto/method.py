"""Which search runs when, and where each starts. docs/auto.md explains the whole."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.auto.blas import quiet_and_serial
from direct_cli.search.auto.boxes import Boxes
from direct_cli.search.auto.cube import Cube
from direct_cli.search.auto.evolution import Evolution, population_for
from direct_cli.search.auto.hops import Hops
from direct_cli.search.auto.ledger import ANSWERED, Ledger
from direct_cli.search.auto.region import Region
from direct_cli.search.auto.starts import Starts
from direct_cli.search.auto.strand import Job, Scheduler, Script, Steps, Strand
from direct_cli.search.auto.sweep import Sweep
from direct_cli.search.direct.method import MOST_COORDINATES, Direct
from direct_cli.search.direct.parts import Parts
from direct_cli.search.protocol import BoxSize, Outcome, Rounds, Snapshot
from direct_cli.search.space import Space
from direct_cli.settings import Settings

# Shares of the evaluations, with DIRECT's as 1.
LEADING = 100.0
ELSEWHERE = 3.0
SWEEPS = 0.6
EVOLUTION = 4.0
EVOLUTION_LEADING = 30.0
EVOLUTION_FIRST = 0.05
EVOLUTION_GROWN = 250
FRUITLESS = 0.2

WIDE, NARROW = 0.25, 0.02
SAME_BASIN = 0.02  # in the max norm
HOPELESS = 0.1
EVOLUTION_HOPELESS = 0.02
MOST_AXES = 100  # of one trust region
MOST_FOR_EVOLUTION = 200  # variables


class Auto:
    def __init__(self, space: Space, parts: Parts, settings: Settings) -> None:
        self._cube = cube = Cube(space)
        self._batch = settings.batch
        self._rng = np.random.default_rng(settings.seed)
        self._ledger = ledger = Ledger(cube)
        self._starts = Starts(ledger)
        self._boxes = Boxes(Direct(space, parts, replace(settings, batch=1)), ledger, self._starts)
        self._sweep = Sweep(ledger)
        self._minima: deque[int] = deque(maxlen=50)
        self._polished = self._settled = -1
        self._hops: Hops | None = None
        self._local: Region | None = None
        self._evolutions, self._faith, self._width = 0, 1.0, 1
        self._is_rough = self._is_open = self._is_started = self._swept = False
        self._opening = Strand(lambda: None if self._is_open else Script(ledger, self._open()), lambda leads: math.inf)
        self._dividing = Strand(self._divide, lambda leads: 1.0, 0.3 * cube.n)
        self._polishing = Strand(self._polish, self._share_of_polishing)
        self._scheduler = Scheduler(self._strands(), ledger)
        self._dry = 0
        self._work = 0.0

    def _strands(self) -> list[Strand]:
        """A strand's last argument delays its first turn."""
        n = self._cube.n
        strands = [
            self._dividing,
            self._polishing,
            Strand(self._search_elsewhere, self._share_elsewhere, 0.3 * n),
        ]
        if n <= MOST_FOR_EVOLUTION:
            strands.append(Strand(self._evolve, self._share_of_evolution, 0.5 * n))
        if len(self._cube.discrete):
            strands.append(Strand(self._hop, lambda leads: LEADING if leads else 10, 0))
        self._sweeping = Strand(self._sweep_axes, self._share_of_sweeps, 10 * n)
        return [*strands, self._sweeping]

    def iterate(self) -> Rounds[bool]:
        """An iteration is as many rounds as give more than 2n points."""
        ledger = self._ledger
        before = len(ledger)
        while len(ledger) - before <= 2 * self._cube.n:
            first = len(ledger)
            points = self.propose(self._batch) if self._batch > 1 else self._next_round()
            if not len(points):
                break
            outcome = yield points
            self._record(np.arange(first, first + len(points)), outcome)
        return len(ledger) > before

    def propose(self, count: int) -> Floats:
        ledger = self._ledger
        self._width = max(self._width, ledger.pending + count)
        goal = len(ledger) + count
        with quiet_and_serial():
            while len(ledger) < goal and (self._turn(goal - len(ledger)) or self._fill(goal - len(ledger))):
                pass
        return ledger.take_outbox()

    def learn(self, points: Floats, outcome: Outcome) -> None:
        usable = np.flatnonzero(np.isfinite(points).all(axis=1))
        if len(usable):
            with np.errstate(all="ignore"):
                points, first = points[usable], len(self._ledger)
                rows = self._ledger.rows_for(points)
                self._record(rows, outcome.part(usable), rows[~self._cube.admits(points)])
                if len(told := rows[rows >= first]):
                    self._starts.add(told[self._ledger.best_first(told)], fresh=True)

    def expect(self, points: Floats) -> None:
        self._ledger.rows_for(points[np.isfinite(points).all(axis=1)])

    def noise(self) -> float:
        return 0.0 if self._local is None else self._local.noise

    def best_box(self) -> BoxSize | None:
        box = self._boxes.direct.best_box() if self._boxes.first_rows is not None else None
        if box is None or self._local is None or self._local.best != self._ledger.best:
            return box
        return box._replace(diameter=min(box.diameter, self._local.diameter))

    def snapshot(self) -> Snapshot:
        return self._boxes.direct.snapshot()

    def _record(self, rows: Ints, outcome: Outcome, outside: "Ints | None" = None) -> None:
        self._ledger.record(rows, outcome)
        if outside is not None:
            self._ledger.violations[outside] = np.inf
        self._ledger.keep_best(rows)
        self._scheduler.credit(rows)

    def _next_round(self) -> Floats:
        first = len(self._ledger)
        with quiet_and_serial():
            while len(self._ledger) == first and self._turn(max(MOST_COORDINATES // self._cube.n, 1)):
                pass
        return self._ledger.take_outbox()

    def _turn(self, room: int) -> bool:
        """Let one search request points. False if none can."""
        ledger, scheduler = self._ledger, self._scheduler
        first = len(ledger)
        if not self._is_open and scheduler.run(self._opening, room):
            return True
        if not self._is_open and not ledger.pending > 0:
            return True
        if self._boxes.exhausted or self._dry > len(ledger) + 2000 or (not self._is_open and ledger.best < 0):
            return False
        asked = (self._dry > 100 and scheduler.run(self._dividing, room)) or scheduler.turn(room)
        self._dry = 0 if len(ledger) > first else self._dry + asked
        return asked > 0

    def _fill(self, room: int) -> bool:
        """Find work for a worker when every search waits for answers: one more trust region, or a random point."""
        ledger, first = self._ledger, len(self._ledger)
        if not ledger.pending:
            return False
        strands = self._scheduler.strands
        if self._is_open and len(strands) < 6 + self._width // (self._cube.n + 2):
            strands.append(Strand(self._search_elsewhere, self._share_elsewhere, min(s.clock for s in strands)))
            return True
        for _ in range(20):
            points = self._cube.snapped(
                self._rng.uniform(0.1, 1 - 0.1, (1, self._cube.n))
                if not self._is_open
                else self._rng.random((1, self._cube.n))
            )
            ledger.request(ledger.repair.mended(points))
            if len(ledger) > first:
                self._starts.expect(first)
                return True
        return False

    def _open(self) -> Steps[None]:
        """The start point and DIRECT's first samples, unless enough is known."""
        ledger, space = self._ledger, self._cube.space
        known = np.count_nonzero(ledger.states[: len(ledger)] == ANSWERED)
        if space.start is not None:
            yield space.to_unit(space.start[None])
        if known <= 2 * self._cube.n or ledger.best < 0:
            yield from self._boxes.divide()
            if space.formulas is None and self._boxes.first_rows is not None and self._width == 1:
                yield from self._sweep.test(self._boxes.first_rows)
        self._is_open = True

    def _divide(self) -> Job | None:
        return Script(self._ledger, self._boxes.divide()) if self._is_open else None

    def _polish(self) -> Job | None:
        """Search around the best point, unless the search that found it is still at work."""
        ledger, leader = self._ledger, self._scheduler.leader
        if not self._is_open and self._width > 1 and ledger.pending > self._width // 2:
            return None
        if ledger.best < 0 or ledger.states[ledger.best] != ANSWERED:
            return None
        if (
            leader is not None
            and not leader.ended
            and leader not in (self._dividing.job, self._sweeping.job, self._opening.job)
        ):
            return None
        if False:
            self._swept = True
            return Script(ledger, self._sweep.solve(ledger.best))
        if ledger.best != self._polished:
            self._polished = ledger.best
            self._starts.cross_off(ledger.best)
            return self._region(ledger.best, NARROW if self._minima else WIDE, self._cube.ordered)
        if ledger.best != self._settled and len(self._cube.discrete):
            self._settled = ledger.best
            return self._region(ledger.best, NARROW, self._cube.real)
        if self._sweep.separable and not self._swept:
            self._swept = True
            return Script(ledger, self._sweep.solve(ledger.best))
        return None

    def _share_of_polishing(self, leads: bool) -> float:
        job = self._polishing.job
        return 100 if isinstance(job, Region) and job.radius < 0.0001 else LEADING

    def _share_of_sweeps(self, leads: bool) -> float:
        return SWEEPS

    def _search_elsewhere(self) -> Job | None:
        if self._work > 300 * self._cube.n + 0.1 * len(self._ledger) or (taken := self._starts.take()) is None:
            return None
        row, gap = taken
        return self._region(row, min(gap * 0.33, 0.1) or WIDE, self._cube.ordered)

    def _share_elsewhere(self, leads: bool) -> float:
        # Models cost more time than the other searches, and a long run has had many chances to find the basins.
        return LEADING if leads else ELSEWHERE

    def _region(self, row: int, radius: float, axes: Ints) -> Region | None:
        if len(axes) > MOST_AXES:
            axes = np.sort(self._rng.choice(axes, MOST_AXES // 2, replace=False))
        return (
            Region(self._ledger, row, radius, axes, self._rng, self._is_pointless, self._finish) if len(axes) else None
        )

    def _is_pointless(self, region: Region) -> bool:
        ledger = self._ledger
        if region.best == ledger.best:
            self._local = region
            return False
        if ledger.violations[ledger.best] == 0 and region.gain < HOPELESS * (
            ledger.values[region.centre] - ledger.values[ledger.best]
        ):
            return True
        return region.best != region.start and self._is_known(region.best)

    def _finish(self, region: Region) -> None:
        self._work += region.work
        if region.best == self._ledger.best:
            self._polished = region.best
            if region._n == len(self._cube.real):
                self._settled = region.best
        self._note_minimum(region.best)

    def _hop(self) -> Job | None:
        ledger = self._ledger
        if ledger.best < 0 or self._polishing.job is not None or ledger.best != self._polished:
            return None
        if self._hops is None or self._hops.row != ledger.best:
            self._hops = Hops(ledger, ledger.best)
            return Script(ledger, self._hops.run(self._rng))
        if self._hops.unsettled:
            return self._region(self._hops.unsettled.pop(0), 0.05, self._cube.real)
        return None

    def _sweep_axes(self) -> Job | None:
        ledger = self._ledger
        return Script(ledger, self._sweep.run(ledger.best)) if ledger.rank(ledger.best)[0] == 0 else None

    def _evolve(self) -> Job | None:
        return Script(self._ledger, self._evolution()) if self._is_open else None

    def _evolution(self) -> Steps[None]:
        """Runs start in turn from the best point and from anywhere, each with a larger population."""
        ledger, n = self._ledger, self._cube.n
        mean = self._rng.uniform(0.2, 0.8, n) if self._evolutions % 2 or ledger.best < 0 else ledger.points[ledger.best]
        population = max(population_for(n, self._evolutions), int(self._width * 0.5))
        self._evolutions += 1
        evolution = Evolution(ledger, mean, population, self._rng, self._width == 1)
        yield from evolution.run(
            lambda spread: spread < EVOLUTION_HOPELESS * (ledger.rank(evolution.best)[1] - ledger.rank(ledger.best)[1])
        )
        if evolution.best >= 0:
            if self._is_known(evolution.best):
                self._faith = max(self._faith * FRUITLESS, 0.05)
            self._note_minimum(evolution.best)

    def _share_of_evolution(self, leads: bool) -> float:
        grown = 1.0 if self._is_rough else (len(self._ledger) / (EVOLUTION_GROWN * self._cube.n)) ** 3
        return self._faith * (EVOLUTION_LEADING if leads else min(EVOLUTION_FIRST + grown * EVOLUTION, EVOLUTION))

    def _is_known(self, row: int) -> bool:
        """Whether a minimum that is as good has been found nearby."""
        ledger = self._ledger
        if not self._minima:
            return False
        minima = np.array(self._minima)
        near = (np.abs(ledger.points[minima] - ledger.points[row]) < self._cube.near(SAME_BASIN)).all(axis=1)
        return any(ledger.rank(other) <= ledger.rank(row) for other in minima[near].tolist())

    def _note_minimum(self, row: int) -> None:
        if not self._is_known(row):
            self._minima.append(row)
        self._starts.add(np.array([row]), fresh=False)
