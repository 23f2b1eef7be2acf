"""CMA-ES. It averages over ripples, steps and noise, where a local search is stuck."""

import math

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.auto.archive import Archive
from direct_cli.search.auto.basins import Minima
from direct_cli.search.auto.cube import ROUNDING
from direct_cli.search.auto.scheduler import Steps
from direct_cli.search.auto.searches.cma_state import CmaState
from direct_cli.search.auto.searches.cma_surrogate import CmaSurrogate
from direct_cli.search.auto.tuning import TUNING

RECENT = 5  # generations over which the spread of the best values is taken


class CmaRestarts:
    """IPOP-CMA-ES. Runs start in turn from the best point and from anywhere, each with twice the population."""

    def __init__(self, archive: Archive, minima: Minima, rng: np.random.Generator) -> None:
        self._archive, self._minima, self._rng = archive, minima, rng
        self._count, self._weight_factor = 0, 1.0

    def weight(self, leads: bool) -> float:
        """It grows with the run, since a population needs many evaluations before it pays."""
        grown = min((len(self._archive) / (TUNING.cma_full_after * self._archive.cube.n)) ** 3, 1)
        usual = min(TUNING.cma_least_weight + grown * TUNING.cma_full_weight, TUNING.cma_full_weight)
        return self._weight_factor * (TUNING.cma_leader_weight if leads else usual)

    def run(self, width: int) -> Steps[None]:
        """One more run, with rounds that suit so many workers."""
        archive, n = self._archive, self._archive.cube.n
        mean = self._rng.uniform(0.2, 0.8, n) if self._count % 2 or archive.best < 0 else archive.points[archive.best]
        usual = 4 + 3 * math.log(n)  # Hansen 2016, eq. 48
        population = max(int(usual * 2 ** min(self._count, TUNING.cma_most_doublings)), width // 2)
        self._count += 1
        run = CmaRun(archive, mean, population, self._rng, modelled=width == 1)
        yield from run.run()
        if run.best >= 0:
            if self._minima.covers(run.best):
                self._weight_factor = max(self._weight_factor * TUNING.cma_repeat_factor, TUNING.cma_least_weight)
            self._minima.add(run.best)


class CmaRun:
    def __init__(
        self, archive: Archive, mean: Floats, population: int, rng: np.random.Generator, modelled: bool
    ) -> None:
        """If it is `modelled`, a surrogate ranks most points. That saves evaluations, but makes the rounds smaller."""
        self._archive, cube = archive, archive.cube
        self._cube, self._population, self._rng = cube, population, rng
        self._state = CmaState(mean, TUNING.cma_sigma, population)
        self._model = CmaSurrogate(cube.n, population) if modelled and not archive.limits_bind else None
        self._needed = population  # evaluations after which the model was trusted last time
        self.best = -1  # the row

    def run(self) -> Steps[None]:
        leaders: list[tuple[float, float]] = []
        while not self._has_ended(leaders):
            points = self._offspring()
            order, leader = yield from self._ranked(self._cube.snapped(points))
            self._state.update(points[order])
            leaders.append(self._archive.rank(leader))
            self.best = min(self.best, leader, key=self._archive.rank)

    def _has_ended(self, leaders: list[tuple[float, float]]) -> bool:
        """Whether it has converged, diverged or stagnated (Hansen 2016, appendix B.3), or cannot catch up."""
        deviations = self._state.deviations
        if (deviations < np.maximum(self._cube.grain / 8, 1e-12)).all() or not deviations.max() < 10:
            return True
        window = 10 + math.ceil(30 * self._cube.n / self._population)
        if (
            len(leaders) > 2 * window
            and sorted(leaders[-window:])[window // 2] >= sorted(leaders[-2 * window : -window])[window // 2]
        ):
            return True
        spread, value = _spread(leaders), self._archive.rank(self.best)[1]
        behind = value - self._archive.rank(self._archive.best)[1]
        return spread <= 16 * ROUNDING * abs(value) < math.inf or spread < TUNING.cma_hopeless_spread * behind

    def _offspring(self) -> Floats:
        """Samples in orthogonal directions (Wang, Emmerich and Bäck 2014), and the bottom of the model."""
        n, count = self._cube.n, self._population
        normals = self._rng.standard_normal((count, n))
        frames = np.linalg.qr(self._rng.standard_normal((-(-count // n), n, min(n, count))))[0]
        directions = frames.transpose(0, 2, 1).reshape(-1, n)[:count]
        points = self._state.points(directions * (np.linalg.norm(normals, axis=1) * np.sign(normals[:, 0]))[:, None])
        if self._model is not None and (bottom := self._model.bottom()) is not None and np.isfinite(bottom).all():
            points[0] = bottom
        inside = np.clip(points, 0, 1)
        moved = (inside != points).any(axis=1)
        moved[0] = True
        inside[moved] = self._state.within_reach(inside[moved])
        return inside

    def _ranked(self, points: Floats) -> Steps[tuple[Ints, int]]:
        """The order of the points, and the best that was evaluated. Evaluates until the model agrees."""
        archive, model, count = self._archive, self._model, len(points)
        if model is None:
            rows = yield points
            return archive.best_first(rows), archive.best_of(rows)
        known = model.is_fitted
        queue = model.predict(points).argsort(kind="stable") if known else np.arange(count)
        done, goal, answered = 0, max(self._needed // 2, 1 + count // 16) if known else count, []
        while done < count:
            answered.append((yield points[queue[done:goal]]))
            model.add(points[queue[done:goal]], archive.values[answered[-1]])
            done, goal = goal, min(2 * goal, count)
            if goal > 0.75 * count:
                goal = count
            recent = max(15, min(int(1.2 * done), int(0.75 * count)))  # Hansen 2019
            agreement = model.fit(self._state.mean, self._state.whitening, recent)
            rows = np.concatenate(answered)
            if agreement >= TUNING.cma_trusted_tau and np.isfinite(archive.values[rows]).all():
                break
        self._needed = done
        order = queue[archive.best_first(rows)] if done == count else model.predict(points).argsort(kind="stable")
        return order, archive.best_of(rows)


def _spread(leaders: list[tuple[float, float]]) -> float:
    """Of the latest best values; infinite while they are too few, or not all feasible."""
    recent = leaders[-RECENT:]
    return max(recent)[1] - min(recent)[1] if len(recent) == RECENT and max(recent)[0] == 0 else math.inf
