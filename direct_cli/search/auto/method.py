"""Which search runs when, and where each starts. docs/auto.md explains the whole."""

import math
from collections import deque

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.auto.cube import Cube, Sample, ranks
from direct_cli.search.auto.descent import Descent
from direct_cli.search.auto.evolution import Evolution, population_for
from direct_cli.search.auto.hops import hop
from direct_cli.search.auto.ledger import Ledger
from direct_cli.search.auto.noise import is_noisy
from direct_cli.search.auto.starts import Starts
from direct_cli.search.auto.strand import Scheduler, Strand
from direct_cli.search.auto.sweep import Sweep
from direct_cli.search.direct.method import Direct
from direct_cli.search.direct.parts import Parts
from direct_cli.search.protocol import BoxSize, Outcome, Rounds, Snapshot, relay
from direct_cli.search.space import Space
from direct_cli.settings import Settings

# Shares of the evaluations, with DIRECT's as 1.
LEADING = 100.0  # for a descent or hop that holds the best point
DESCENTS = 3.0
HOPS = 3.0
SWEEPS = 0.6
EVOLUTION = 4.0
EVOLUTION_LEADING = 30.0
EVOLUTION_FIRST = 0.05  # it grows from this, unless the function proves rough
EVOLUTION_GROWN = 250  # evaluations a variable
FRUITLESS = 0.2  # the factor on evolution's share each time that it ends in a known minimum

WIDE, NARROW = 0.1, 0.01  # first steps of a descent, in the unit cube
SAME_BASIN = 0.02  # in the max norm
STUCK = 1e-3  # a descent that moves less than this share of its first step has met steps or noise
HOPELESS = 0.1  # a descent ends when a step gains less than this share of what it lacks to the best value
EVOLUTION_HOPELESS = 0.02
MARGIN = 0.1  # DIRECT's, as a share of the distance from the best value to its own lower quartile
MOST_FOR_DESCENT, MOST_FOR_EVOLUTION = 1000, 200  # variables; both keep a full matrix


class Auto:
    def __init__(self, space: Space, parts: Parts, settings: Settings) -> None:
        self._cube = cube = Cube(space)
        self._batch = settings.batch
        self._direct = Direct(space, parts, settings)
        self._rng = np.random.default_rng(settings.seed)
        self._ledger = Ledger(cube)
        self._starts = Starts(cube.n)
        self._sweep = Sweep(cube)
        self._minima: deque[Sample] = deque(maxlen=50)
        self._box_values: deque[float] = deque(maxlen=500)
        self._polished = self._hopped = self._ledger.best
        self._is_rough = self._is_noisy = self._exhausted = False
        self._evolutions, self._faith = 0, 1.0
        self._scheduler = Scheduler(self._strands(), self._ledger, cube.n, settings.batch)

    def _strands(self) -> list[Strand]:
        """A strand's last argument delays its first turn."""
        n = self._cube.n
        strands = [Strand(self._divide, lambda leads: 1.0, 0.3 * n)]
        if n <= MOST_FOR_DESCENT:
            strands.append(Strand(self._polish, lambda leads: LEADING))
            for _ in range(1 + self._batch // (4 * n + 4)):
                strands.append(Strand(self._descend_elsewhere, lambda leads: LEADING if leads else DESCENTS, 0.3 * n))
        if n <= MOST_FOR_EVOLUTION:
            strands.append(Strand(self._evolve, self._share_of_evolution, 0.5 * n))
        if len(self._cube.discrete):
            strands.append(Strand(self._hop, lambda leads: LEADING if leads else HOPS, 0.5 * n))
        return [*strands, Strand(self._sweep_axes, lambda leads: SWEEPS, 10 * n)]

    def iterate(self) -> Rounds[bool]:
        """An iteration is as many rounds as give more than 2n points."""
        before = len(self._ledger)
        if before == 0:
            yield from relay(self._open(), self._ledger.evaluate)
        while len(self._ledger) - before <= 2 * self._cube.n and not self._exhausted:
            yield from self._scheduler.round()
        return len(self._ledger) > before

    def best_box(self) -> BoxSize | None:
        return self._direct.best_box()

    def snapshot(self) -> Snapshot:
        return self._direct.snapshot()

    def _open(self) -> Rounds[None]:
        """The start point and DIRECT's first samples. Two more show if the function is separable, or noisy."""
        space = self._cube.space
        if space.start is not None:
            yield space.to_unit(space.start[None])
        yield from relay(self._direct.iterate(), self._sample_first_boxes)
        if self._box_values:
            self._is_noisy = self._is_rough = yield from is_noisy(self._cube, self._ledger.best, list(self._box_values))

    def _sample_first_boxes(self, points: Floats) -> Rounds[Outcome]:
        outcome = yield from self._sample_boxes(points)
        if outcome.violations is None and self._cube.n <= MOST_FOR_DESCENT:
            yield from self._sweep.test(self._cube.space.to_unit(points), outcome)
        return outcome

    def _divide(self) -> Rounds[None]:
        best, target = self._ledger.best, math.inf
        if best.violation == 0 and self._box_values:
            target = best.value - MARGIN * (sorted(self._box_values)[len(self._box_values) // 4] - best.value)
        selected = self._direct.select(target)
        self._exhausted = not len(selected.numbers)
        if not self._exhausted:
            yield from relay(self._direct.divide(selected), self._sample_boxes)

    def _sample_boxes(self, points: Floats) -> Rounds[Outcome]:
        points = self._cube.space.to_unit(points)
        outcome = yield points
        self._starts.add(points, *ranks(outcome), fresh=True)
        self._box_values.extend(outcome.values[~np.isnan(outcome.values)].tolist())
        return outcome

    def _polish(self) -> Rounds[None]:
        """Descend from the best point, unless the search that found it is still at work."""
        if self._sweep.separable and not (self._minima or self._is_noisy):
            yield from self._sweep.solve(self._ledger.best)
        if self._ledger.best is not self._polished and not self._scheduler.is_led_by(
            self._evolve, self._descend_elsewhere, self._hop
        ):
            self._polished = self._ledger.best
            self._starts.cross_off(self._polished.x)
            yield from self._descend(self._polished, NARROW if self._minima else WIDE)

    def _descend_elsewhere(self) -> Rounds[None]:
        if taken := self._starts.take():
            point, gap = taken
            yield from self._descend(Sample.of(point[None], (yield point[None])), min(gap / 3, WIDE) or WIDE)

    def _descend(self, start: Sample, radius: float) -> Rounds[Sample]:
        if self._is_noisy:
            return start
        descent = Descent(self._cube, start, radius)

        def is_pointless(gain: float) -> bool:
            return gain < HOPELESS * (descent.best.value - self._ledger.best.value) or self._is_known(descent.best)

        yield from descent.run(is_pointless)
        if descent.best.rank <= self._ledger.best.rank:
            self._polished = self._ledger.best
            self._is_rough = np.abs(descent.best.x - start.x).max() < STUCK * radius
        self._record(descent.best)
        return descent.best

    def _hop(self) -> Rounds[None]:
        if self._ledger.best is not self._hopped and self._ledger.best.violation < math.inf:
            self._hopped = self._ledger.best
            yield from hop(self._cube, self._hopped, lambda start: self._descend(start, NARROW))

    def _sweep_axes(self) -> Rounds[None]:
        if self._ledger.best.violation == 0:
            yield from self._sweep.run(self._ledger.best)

    def _evolve(self) -> Rounds[None]:
        """Runs start in turn from the best point and from anywhere, each with a larger population."""
        n = self._cube.n
        mean = self._rng.uniform(0.2, 0.8, n) if self._evolutions % 2 else self._ledger.best.x
        population = max(population_for(n, self._evolutions), self._batch)
        self._evolutions += 1
        evolution = Evolution(self._cube, mean, population, self._rng, modelled=self._batch == 1)
        yield from evolution.run(
            lambda spread: spread < EVOLUTION_HOPELESS * (evolution.best.value - self._ledger.best.value)
        )
        if self._is_known(evolution.best):
            self._faith = max(self._faith * FRUITLESS, EVOLUTION_FIRST)
        self._record(evolution.best)

    def _share_of_evolution(self, leads: bool) -> float:
        grown = 1.0 if self._is_rough else (len(self._ledger) / (EVOLUTION_GROWN * self._cube.n)) ** 3
        return self._faith * (EVOLUTION_LEADING if leads else min(EVOLUTION_FIRST + grown * EVOLUTION, EVOLUTION))

    def _is_known(self, sample: Sample) -> bool:
        """Whether a minimum that is as good has been found nearby."""
        better = [other.x for other in self._minima if other.rank <= sample.rank]
        return bool(better) and bool(
            (np.abs(np.array(better) - sample.x) < self._cube.near(SAME_BASIN)).all(axis=1).any()
        )

    def _record(self, minimum: Sample) -> None:
        if not self._is_known(minimum):
            self._minima.append(minimum)
        self._starts.add(minimum.x[None], np.array([minimum.violation]), np.array([minimum.value]), fresh=False)
