"""One run of CMA-ES. It averages over ripples, steps and noise, where a descent is stuck."""

import math
from collections.abc import Callable

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.auto.cube import ROUNDING, Cube, Sample, best_first
from direct_cli.search.auto.gaussian import Gaussian
from direct_cli.search.auto.surrogate import Surrogate
from direct_cli.search.protocol import Outcome, Rounds

TRUSTED = 0.85
MIRROR = 1
MODEL = 1
INJECT = 1
PATIENCE = 10


class Evolution:
    def __init__(
        self, cube: Cube, gaussian: Gaussian, population: int, rng: np.random.Generator, modelled: bool
    ) -> None:
        self._cube, self.gaussian, self._population, self._rng = cube, gaussian, population, rng
        self._model = Surrogate(cube.n, population) if modelled and MODEL else None
        self._needed = population  # evaluations after which the model was trusted last time
        self.best = Sample(gaussian.mean, math.inf, math.inf, np.zeros(0))

    def run(self, abandon: Callable[[Sample, float], bool]) -> Rounds[None]:
        gaussian = self.gaussian
        window = PATIENCE + math.ceil(30 * self._cube.n / self._population)
        leaders: list[tuple[float, float]] = []
        while True:
            points = self._offspring()
            order, leader = yield from self._ranked(self._cube.snapped(points))
            gaussian.update(points[order])
            leaders.append(leader.rank)
            if leader.rank < self.best.rank:
                self.best = leader
            deviations = gaussian.deviations
            if (deviations < np.maximum(self._cube.grain / 8, 1e-12)).all() or not deviations.max() < 10:
                return
            if (
                len(leaders) > 2 * window
                and sorted(leaders[-window:])[window // 2]
                >= sorted(leaders[-2 * window : -window])[window // 2]
            ):
                return
            if len(leaders) >= 5:
                worst, best = max(leaders[-5:]), min(leaders[-5:])
                spread = worst[1] - best[1] if worst[0] == 0 else math.inf
                if spread <= 16 * ROUNDING * abs(best[1]) < math.inf or abandon(self.best, spread):
                    return

    def _offspring(self) -> Floats:
        normals = self._rng.standard_normal((self._population, self._cube.n))
        if MIRROR:
            n = self._cube.n
            blocks = -(-self._population // n)
            q = (
                np.linalg.qr(self._rng.standard_normal((blocks, n, min(n, self._population))))[0]
                .transpose(0, 2, 1)
                .reshape(-1, n)[: self._population]
            )
            normals = q * (np.linalg.norm(normals, axis=1) * np.sign(normals[:, 0]))[:, None]
            if MIRROR == 2:
                half = self._population // 2
                normals[-half:] = -normals[:half]
        points = self.gaussian.points(normals)
        if (
            INJECT
            and self._model is not None
            and self.gaussian.generations
            and (bottom := self._model.bottom()) is not None
            and np.isfinite(bottom).all()
        ):
            points[0] = bottom
        inside = np.clip(points, 0, 1)
        moved = (inside != points).any(axis=1)
        moved[0] = True
        inside[moved] = self.gaussian.within_reach(inside[moved])
        return inside

    def _ranked(self, points: Floats) -> Rounds[tuple[Ints, Sample]]:
        """The order of the points, and the best that was evaluated. Evaluates until the model agrees."""
        model, count = self._model, len(points)
        if model is None:
            outcome = yield points
            return best_first(outcome), Sample.best_of(points, outcome)
        known = self.gaussian.generations and model._coefficients is not None
        queue = model.predict(points).argsort(kind="stable") if known else np.arange(count)
        done, goal, outcomes = 0, max(self._needed // 2, 1 + count // 16) if known else count, []
        while done < count:
            rows = queue[done:goal]
            outcomes.append((yield points[rows]))
            model.add(points[rows], outcomes[-1].values)
            done, goal = goal, min(2 * goal, count)
            if goal > 0.75 * count:
                goal = count
            agreement = model.fit(
                self.gaussian.mean, self.gaussian.whitening, max(15, min(int(1.2 * done), int(0.75 * count)))
            )
            outcome = Outcome.joined(outcomes)
            if agreement >= TRUSTED and not np.isnan(outcome.values).any():
                break
        self._needed = done
        order = queue[best_first(outcome)] if done == count else model.predict(points).argsort(kind="stable")
        return order, Sample.best_of(points[queue[:done]], outcome)
