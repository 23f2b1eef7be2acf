"""A local search from start to end: a trust region on models, and for exact values BFGS to finish it."""

import math
from collections.abc import Iterator

import numpy as np

from direct_cli.arrays import Ints
from direct_cli.search.auto.archive import Archive
from direct_cli.search.auto.basins import Minima
from direct_cli.search.auto.scheduler import GeneratorJob, Job, JobSequence, Steps
from direct_cli.search.auto.searches.bfgs import Bfgs, is_exact
from direct_cli.search.auto.trust_region.search import TrustRegionSearch
from direct_cli.search.auto.tuning import TUNING


class LocalSearches:
    def __init__(self, archive: Archive, minima: Minima, rng: np.random.Generator) -> None:
        self._archive, self._minima, self._rng = archive, minima, rng
        # None until it has been tested.
        self._is_exact: bool | None = None if 0 < len(archive.cube.real) <= TUNING.most_for_bfgs else False
        self._fits = 0.0
        self.leader: TrustRegionSearch | Bfgs | None = None  # the latest search that has had the best point
        self.noise = 0.0  # of the value, as the models around the best point have it
        # The best row when a search of all axes ended there, and when one of the real axes did.
        self._polished = self._polished_reals = -1

    @property
    def is_affordable(self) -> bool:
        """Models cost milliseconds a point, so a long run goes on with the cheaper searches."""
        return self._has_allowance or self._may_use_bfgs

    @property
    def _may_use_bfgs(self) -> bool:
        return self._is_exact is not False and self._archive.is_plain

    @property
    def _has_allowance(self) -> bool:
        archive = self._archive
        return self._fits < TUNING.fits_per_variable * archive.cube.n + TUNING.fits_per_evaluation * len(archive)

    @property
    def diameter(self) -> float:
        """Of the trust region at the best point; infinite if there is none."""
        is_at_work = isinstance(self.leader, TrustRegionSearch) and not self.leader.ended
        return self.leader.diameter if self.leader and is_at_work else math.inf

    def polish(self) -> Job | None:
        """A search from the best point along all axes, or else the real ones, unless one has ended there."""
        archive, cube, best = self._archive, self._archive.cube, self._archive.best
        if self._polished >= 0 and not self.is_affordable:  # a tiny move from a polished point is not worth new models
            move = archive.points[best] - archive.points[self._polished]
            if np.abs(move).max() < TUNING.small_diameter:
                return None
        if best != self._polished:
            self._polished = best
            return self.start(best, TUNING.polish_radius if self._minima else TUNING.first_radius, cube.ordered)
        if best != self._polished_reals and len(cube.discrete):
            self._polished_reals = best
            return self.start(best, TUNING.polish_radius, cube.real)
        return None

    def start(self, row: int, radius: float, axes: Ints) -> Job | None:
        return JobSequence(self._stages(row, radius, axes)) if len(axes) else None

    def _stages(self, row: int, radius: float, axes: Ints) -> Iterator[Job]:
        archive, cube = self._archive, self._archive.cube
        is_real = len(axes) == len(cube.real) and not cube.space.discrete[axes].any()
        is_large = len(axes) > TUNING.most_axes
        if is_real and archive.violations[row] == 0 and (self._is_exact or is_large or not self._has_allowance):
            yield GeneratorJob(archive, self._test_exactness(row))
            if self._may_use_bfgs:
                yield from self._run_bfgs(Bfgs(archive, row, radius))
                return
        moved = np.sort(self._rng.choice(axes, TUNING.most_axes // 2, replace=False)) if is_large else axes
        region = TrustRegionSearch(archive, row, radius, moved, self._rng)
        yield region.until(lambda: self._is_pointless(region) or (is_real and self._should_hand_over(region)))
        if is_real and self._needs_bfgs(region):
            yield GeneratorJob(archive, self._test_exactness(row))
            if not (self._may_use_bfgs or region.converged):
                yield region.until(lambda: self._is_pointless(region))
        self._fits += region.fitter.work
        if is_real and self._is_exact and self._needs_bfgs(region):
            metric = None if is_large else region.shape.inverse.T @ region.shape.inverse
            yield from self._run_bfgs(Bfgs(archive, region.best, 3 * region.radius.now, metric))
        else:
            self._finish(region.best, is_real)

    def _test_exactness(self, row: int) -> Steps[None]:
        if self._is_exact is None and self._archive.is_plain:
            self._is_exact = yield from is_exact(self._archive, row)

    def _suits_bfgs(self, region: TrustRegionSearch) -> bool:
        latest = region.fitter.latest
        is_free = self._archive.violations[region.best] == 0 and not (latest is not None and latest.is_at_limit)
        return self._may_use_bfgs and is_free and not region.fitter.sees_last_digit

    def _needs_bfgs(self, region: TrustRegionSearch) -> bool:
        return self._suits_bfgs(region) and not self._is_pointless(region)

    def _should_hand_over(self, region: TrustRegionSearch) -> bool:
        is_small = region.radius.now < TUNING.handover_radius
        is_late = region.evaluations > TUNING.handover_per_variable * self._archive.cube.n
        # In many variables, differences learn the curvature sooner than regression does.
        return self._suits_bfgs(region) and ((is_small and is_late) or region.evaluations > TUNING.handover_latest)

    def _run_bfgs(self, bfgs: Bfgs) -> Iterator[Job]:
        yield GeneratorJob(self._archive, bfgs.run(lambda: self._is_pointless(bfgs)))
        if self._archive.is_plain:
            self._finish(bfgs.best, True)
        else:  # it has met a limit, so a trust region must go on
            self._polished = self._polished_reals = -1

    def _is_pointless(self, search: TrustRegionSearch | Bfgs) -> bool:
        archive = self._archive
        if search.best == archive.best:
            self.leader = search
            self.noise = search.noise
            return False
        behind = archive.values[search.centre] - archive.values[archive.best]
        if archive.violations[archive.best] == 0 and search.gain < TUNING.hopeless_gain * behind:
            return True
        return search.best != search.start and self._minima.covers(search.best)

    def _finish(self, row: int, is_real: bool) -> None:
        if row == self._archive.best:
            self._polished = row
            if is_real:
                self._polished_reals = row
        self._minima.add(row)
