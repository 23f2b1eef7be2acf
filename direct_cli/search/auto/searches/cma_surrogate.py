"""A quadratic fitted to the latest points of CMA-ES, to rank offspring without evaluating them."""

import numpy as np

from direct_cli.arrays import Floats

MOST_FOR_FULL = 20  # variables; beyond this the model has no cross terms
MEMORY = 2.0  # points kept for each coefficient
WEIGHT = 20.0  # of the best point, with that of the worst as 1


class CmaSurrogate:
    """After the lq-CMA-ES of Hansen 2019."""

    def __init__(self, n: int, population: int) -> None:
        self._n = n
        self._pairs = np.triu_indices(n) if n <= MOST_FOR_FULL else np.diag_indices(n)
        self._memory = max(population, int(MEMORY * (1 + n + len(self._pairs[0]))))
        self._points, self._values = np.empty((0, n)), np.empty(0)
        self._coefficients: Floats | None = None

    @property
    def is_fitted(self) -> bool:
        return self._coefficients is not None

    def add(self, points: Floats, values: Floats) -> None:
        known = np.isfinite(values)
        self._points = np.concatenate((self._points, points[known][::-1]))[-self._memory :]
        self._values = np.concatenate((self._values, values[known][::-1]))[-self._memory :]

    def fit(self, centre: Floats, whitening: Floats, recent: int) -> float:
        """Fit the model. Returns Kendall's τ between it and the `recent` latest values."""
        count, n = self._points.shape
        self._centre, self._whitening, self._coefficients = centre, whitening, None
        if count < n + 3:
            return 0.0
        # Linear at first, then with squares, then with all products, as the points allow.
        is_full = count > 1.1 * (1 + n + len(self._pairs[0]))
        self._terms = self._pairs if is_full else np.diag_indices(n if count > 1.1 * (2 * n + 1) else 0)
        heights = self._values - self._values.min()
        heights /= heights.max()
        weights = np.empty(count)
        weights[heights.argsort(kind="stable")] = np.linspace(WEIGHT, 1, count)
        features = self._features(self._points)
        weighted = features * weights[:, None]
        normal = weighted.T @ weighted
        normal.flat[:: len(normal) + 1] *= 1 + 1e-12
        try:
            coefficients = np.linalg.solve(normal, (weights * heights) @ weighted)
        except np.linalg.LinAlgError:
            return 0.0
        if not np.isfinite(coefficients).all():
            return 0.0
        self._coefficients = coefficients
        model, true = features[-recent:] @ coefficients, heights[-recent:]
        agreement = np.sign(model[:, None] - model) * np.sign(true[:, None] - true)
        return float(agreement.sum() / (len(true) * (len(true) - 1)))

    def predict(self, points: Floats) -> Floats:
        assert self._coefficients is not None
        return self._features(points) @ self._coefficients

    def bottom(self) -> "Floats | None":
        """The model's minimiser, if it has one."""
        n = self._n
        if self._coefficients is None or not len(self._terms[0]):
            return None
        half = np.zeros((n, n))
        half[self._terms] = self._coefficients[n + 1 :]
        try:
            z = np.linalg.solve(half + half.T, -self._coefficients[1 : n + 1])
            return self._centre + np.linalg.solve(self._whitening.T, z)
        except np.linalg.LinAlgError:
            return None

    def _features(self, points: Floats) -> Floats:
        z = (points - self._centre) @ self._whitening
        return np.concatenate((np.ones((len(z), 1)), z, z[:, self._terms[0]] * z[:, self._terms[1]]), axis=1)
