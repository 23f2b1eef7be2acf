"""Which search runs when, and where each starts."""

import math
from dataclasses import replace

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.auto.cube import Cube, Sample, ranks
from direct_cli.search.auto.descent import Descent
from direct_cli.search.auto.evolution import Evolution
from direct_cli.search.auto.gaussian import Gaussian
from direct_cli.search.auto.ledger import Ledger
from direct_cli.search.auto.starts import Starts
from direct_cli.search.auto.strand import Strand
from direct_cli.search.auto.sweep import Sweep
from direct_cli.search.direct import MOST_COORDINATES, Direct
from direct_cli.search.parts import Parts
from direct_cli.search.protocol import BoxSize, Outcome, Rounds, Snapshot
from direct_cli.search.space import Space
from direct_cli.settings import Settings

S_DIRECT = 1.0
S_DESCENT = 1.0
S_SWEEP = 0.3
S_EVO = 4.0
BOOST = 30.0
EBOOST = 3.0
MARGIN = 0.1
POP = 1.5
GROWTH = 2.0
SIGMA = 0.2
RADIUS = 0.1
D_GAP = 0.01
E_GAP = 0.02
KNOWN = 0.02
SEP = 100
STEPS = 20
DEMOTE = 0.2
LOG = None


class Auto:
    def __init__(self, space: Space, parts: Parts, settings: Settings) -> None:
        self._cube = Cube(space)
        self._batch = settings.batch
        self._direct = Direct(space, parts, settings)
        self._rng = np.random.default_rng(settings.seed)
        self._ledger = Ledger(self._cube)
        self._starts = Starts(space.n)
        self._sweep = Sweep(self._cube)
        self._best = Sample(np.full(space.n, 0.5), math.inf, math.inf, np.zeros(0))
        self._polished = self._swept = None
        self._leader = None
        self._minima = []
        self._seen = np.empty(0)
        self._exhausted = False
        self._runs = 0
        n = space.n
        self._dividing = Strand(self._divide, S_DIRECT, 0.3 * n)
        self._descents = (
            [Strand(self._descend, S_DESCENT) for _ in range(1 + self._batch // (4 * n + 4))]
            if n <= 1000
            else []
        )
        self._sweeping = Strand(self._run_sweep, S_SWEEP, 10 * n)
        self._evolving = Strand(self._evolve, S_EVO, 0.5 * n)
        self._strands = [*self._descents, self._dividing, self._sweeping] + [self._evolving] * (n <= 200)

    def iterate(self) -> Rounds[bool]:
        before = len(self._ledger)
        if before == 0:
            yield from self._alone(self._open())
        while len(self._ledger) - before <= 2 * self._cube.n and not self._exhausted:
            yield from self._round()
        return len(self._ledger) > before

    def best_box(self) -> BoxSize | None:
        return self._direct.best_box()

    def snapshot(self) -> Snapshot:
        return self._direct.snapshot()

    def _alone(self, job):
        try:
            points = next(job)
            while True:
                points = job.send((yield from self._evaluate(points)))
        except StopIteration:
            pass

    def _evaluate(self, points):
        outcome = yield from self._ledger.evaluate(self._cube.to_search(points))
        sample = Sample.best_of(points, outcome)
        if sample.rank < self._best.rank:
            self._best = sample
        return outcome

    def _round(self) -> Rounds[None]:
        room = self._batch if self._batch > 1 else max(1, MOST_COORDINATES // self._cube.n)
        asked = []
        for strand in sorted(self._strands, key=lambda strand: strand.clock):
            points = strand.ask(room)
            boost = 1.0
            if strand.job is not None and strand.job is self._leader:
                boost = EBOOST if strand is self._evolving else BOOST if strand in self._descents else 1
            strand.clock += (len(points) or self._cube.n) / (strand.share * boost)
            if len(points):
                asked.append((strand, points))
                room -= len(points)
                if self._batch == 1 or room == 0:
                    break
        if not asked:
            return
        before = self._best
        outcome = yield from self._evaluate(np.concatenate([points for _, points in asked]))
        first = 0
        for strand, points in asked:
            if self._best is not before and (points == self._best.x).all(axis=1).any():
                self._leader = strand.job
            if LOG is not None:
                LOG.append(
                    (strand._next_job.__name__, id(strand.job), len(self._ledger), np.nanmin(outcome.values))
                )
            strand.tell(outcome.part(slice(first, first + len(points))))
            first += len(points)

    def _open(self):
        space = self._cube.space
        if space.start is not None:
            yield space.to_unit(space.start[None])
        points, outcome = yield from self._through_cube(self._direct.iterate())
        if outcome.violations is None:
            yield from self._sweep.test(Sample.of(points, outcome), points[1:], outcome.values[1:])
            if self._sweep.separable:
                self._sweeping.clock, self._sweeping.share = 0.01, 1000

    def _through_cube(self, job):
        points = next(job)
        try:
            while True:
                unit = self._cube.space.to_unit(points)
                outcome = yield unit
                self._starts.add(unit, *ranks(outcome), fresh=True)
                self._seen = np.concatenate((self._seen, outcome.values[~np.isnan(outcome.values)]))[-500:]
                points = job.send(outcome)
        except StopIteration:
            return unit, outcome

    def _divide(self):
        target = math.inf
        if self._best.violation == 0 and len(self._seen):
            target = self._best.value - MARGIN * (
                np.sort(self._seen)[len(self._seen) // 4] - self._best.value
            )
        selected = self._direct.select(target)
        if len(selected.numbers):
            yield from self._through_cube(self._direct.divide(selected))
        else:
            self._exhausted = True

    def _known(self, sample):
        return any(
            other.rank <= sample.rank and np.abs(other.x - sample.x).max() < KNOWN
            for other in self._minima[-50:]
        )

    def _record(self, sample):
        if not self._known(sample):
            self._minima.append(sample)
        self._starts.add(sample.x[None], np.array([sample.violation]), np.array([sample.value]), fresh=False)

    def _descend(self):
        if (
            self._best is not self._polished
            and not (self._leader is not None and self._leader is self._evolving.job)
            and not any(self._leader is s.job and s.job is not None for s in self._descents)
        ):
            start, radius = self._best, RADIUS if not self._minima else 0.01
            self._polished = start
        elif taken := self._starts.take():
            points = taken[0][None]
            start, radius = Sample.of(points, (yield points)), min(taken[1] / 3, RADIUS) or RADIUS
        else:
            return
        descent = Descent(self._cube, start, radius)
        yield from descent.run(
            lambda here, change: (
                here.violation == 0
                and (change < D_GAP * (descent.best.value - self._best.value) or self._known(descent.best))
            )
        )
        if descent.best.rank <= self._best.rank:
            self._polished = self._best
        self._record(descent.best)

    def _run_sweep(self):
        if self._best.violation == 0 and (self._sweep.separable or self._best is not self._swept):
            if self._sweep.separable and self._sweeping.share > S_SWEEP:
                here = self._best
                idle = 0
                for _ in range(SEP // 5):
                    before = here
                    here = yield from self._sweep.run(here, 5)
                    idle = idle + 1 if here is before else 0
                    if idle >= 3:
                        break
                self._sweeping.share = S_SWEEP
            else:
                self._swept = yield from self._sweep.run(self._best, STEPS)

    def _evolve(self):
        n = self._cube.n
        population = max(int((4 + 3 * math.log(n)) * POP * GROWTH ** min(self._runs, 6)), self._batch)
        mean = self._best.x if self._runs % 2 == 0 else self._rng.uniform(0.2, 0.8, n)
        self._runs += 1
        evolution = Evolution(
            self._cube,
            Gaussian(mean, SIGMA, population),
            population,
            self._rng,
            self._batch == 1 and not self._cube.space.equalities,
        )

        def abandon(best, spread):
            return spread < E_GAP * (best.value - self._best.value) or (
                evolution.gaussian.deviations.max() < KNOWN and self._known(best) and self._settled(best)
            )

        yield from evolution.run(abandon)
        if self._known(evolution.best):
            self._evolving.share = max(self._evolving.share * DEMOTE, 0.2)
        self._record(evolution.best)

    def _settled(self, best):
        return False
