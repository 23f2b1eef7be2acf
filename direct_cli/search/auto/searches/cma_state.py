"""The search distribution of CMA-ES. Equation numbers are from Hansen's tutorial (2016)."""

import math

import numpy as np

from direct_cli.arrays import Floats


class CmaState:
    def __init__(self, mean: Floats, sigma: float, population: int) -> None:
        n = self._n = len(mean)
        self.mean, self.sigma = mean, sigma
        self._covariance = np.eye(n)
        self._step_path, self._shape_path = np.zeros(n), np.zeros(n)
        self.generations = 0
        weights = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))  # (49)
        good, bad = weights[weights > 0], weights[weights <= 0]
        mass = self._mass = good.sum() ** 2 / (good**2).sum()
        self._c_step = (mass + 2) / (n + mass + 5)  # (55)
        self._damping = 1 + 2 * max(0, math.sqrt((mass - 1) / (n + 1)) - 1) + self._c_step
        self._c_shape = (4 + mass / n) / (n + 4 + 2 * mass / n)  # (56)
        self._c_one = 2 / ((n + 1.3) ** 2 + mass)  # (57)
        self._c_many = min(1 - self._c_one, 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))  # (58)
        negative = min(  # (50) to (52)
            1 + self._c_one / self._c_many,
            1 + 2 * bad.sum() ** 2 / (bad**2).sum() / (mass + 2),
            (1 - self._c_one - self._c_many) / (n * self._c_many),
        )
        self._parents = len(good)
        self._weights = np.concatenate((good / good.sum(), -negative * bad / bad.sum()))  # (53)
        self._usual_length = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        self._decompose()

    @property
    def whitening(self) -> Floats:
        return self._inverse_root / self.sigma

    @property
    def deviations(self) -> Floats:
        return self.sigma * np.sqrt(self._covariance.diagonal())

    def points(self, normals: Floats) -> Floats:
        return self.mean + self.sigma * normals @ self._root

    def within_reach(self, points: Floats) -> Floats:
        """Points pulled in to where a sample might have fallen (Hansen 2011, on injecting solutions)."""
        lengths = np.linalg.norm((points - self.mean) @ self.whitening, axis=-1, keepdims=True)
        reach = math.sqrt(self._n) + 2 * self._n / (self._n + 2)
        return self.mean + (points - self.mean) * (reach / np.maximum(lengths, reach))

    def update(self, best_first: Floats) -> None:
        n, parents = self._n, self._parents
        self.generations += 1
        steps = (best_first - self.mean) / self.sigma
        shift = self._weights[:parents] @ steps[:parents]  # (41)
        self.mean = self.mean + self.sigma * shift
        self._step_path = self._faded(self._step_path, self._c_step, shift @ self._inverse_root)  # (43)
        length = math.sqrt(self._step_path @ self._step_path) / self._usual_length
        steady = length < (1.4 + 2 / (n + 1)) * math.sqrt(1 - (1 - self._c_step) ** (2 * self.generations))
        self._shape_path = self._faded(self._shape_path, self._c_shape, steady * shift)  # (45)
        weights = self._weights.copy()
        weights[parents:] *= n / (((steps[parents:] @ self._inverse_root) ** 2).sum(axis=1) + 1e-12)  # (46)
        self._covariance = (  # (47)
            (1 - self._c_one - self._c_many * self._weights.sum()) * self._covariance
            + self._c_one * self._shape_path[:, None] * self._shape_path
            + self._c_many * (steps.T * weights) @ steps
        )
        self.sigma *= math.exp(min(1, self._c_step / self._damping * (length - 1)))  # (44)
        if self.generations % (1 + n // 20) == 0:
            self._decompose()

    def _faded(self, path: Floats, rate: float, shift: Floats) -> Floats:
        return (1 - rate) * path + math.sqrt(rate * (2 - rate) * self._mass) * shift

    def _decompose(self) -> None:
        variances, axes = np.linalg.eigh(self._covariance)
        lengths = np.sqrt(np.maximum(variances, 1e-15 * variances[-1]))
        self._root, self._inverse_root = (axes * lengths) @ axes.T, (axes / lengths) @ axes.T
