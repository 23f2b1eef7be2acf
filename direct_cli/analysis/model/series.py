"""An output near the best point as a random Taylor series plus noise, and the fit of its smoothness and noise.

Its value and slopes may be anything. The other coefficients are normal, and shrink by a factor of `reach` with each
degree. So far samples count for less, and one model serves samples whose distances span many decades.

The reach and the noise are the likeliest on a lattice (restricted maximum likelihood). Samples are in the order of
their distance, so that one Cholesky factor serves every radius. The largest radius is kept whose fit also explains
the samples within the smaller ones (Lepski's rule).
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats, Ints

DEGREE = 4  # terms beyond it count as noise that grows with the distance
SHARED = 5  # the size of the curvature that all axes share, with that of each one's own as 1
_ROUNDING = 1e-12  # of a variance; with less, the Cholesky factor may not exist in floating point
NO_PRIOR = 1e-30  # keeps the slopes finite in directions that no sample explores
FEWEST_SPARE = 6  # samples beyond those that the value and the slopes use up
PLAUSIBLE = 5.0  # by how much minus twice the log-likelihood may exceed its least
MISFIT = 25.0  # the same, for the samples within a smaller radius
_REACHES = 2.5 ** np.arange(-9, 16)
_NOISES = 4.0 ** np.arange(-24, 6)
_COARSE = 5  # the stride of the first look at the lattice, which is then searched around the best places
_CELLS_AT_ONCE = 1_000_000
_MOST_ROUNDS, _MOST_TRIED = 8, 220

GridPoint = tuple[int, int]  # on the lattice of reaches and noises


class Hyperparameters(NamedTuple):
    """How smooth and how noisy an output is taken to be."""

    reach: float
    noise: float  # a standard deviation, with that of the curvature as 1
    samples: int  # how many of the nearest it holds for


class Kernel:
    """The covariances of the terms of a Taylor series, between the samples."""

    def __init__(self, offsets: Floats) -> None:
        self.offsets = offsets
        self.linear = np.column_stack((np.ones(len(offsets)), offsets))
        dots = offsets @ offsets.T
        self.squares = dots.diagonal()
        self.terms = np.cumprod([dots] * DEGREE, axis=0)[1:]  # from the second degree on
        # Near a minimum the curvatures along the axes are alike, and in many variables larger than the mixed ones.
        self.coupling = min(3 / offsets.shape[1], 1)
        along = offsets**2 @ offsets.T**2
        self.terms[0] = along + self.coupling * (self.terms[0] - along)
        self.terms[0] += SHARED**2 * np.outer(self.squares, self.squares)

    def scatter(self, shape: Hyperparameters) -> Floats:
        """The variance that each sample has of its own: the noise, the remainder of the series, and rounding."""
        squares = self.squares[: shape.samples]
        growth = squares / shape.reach**2
        return shape.noise**2 + squares**2 * (growth ** (DEGREE - 1) + _ROUNDING * (SHARED**2 + growth ** (DEGREE - 2)))

    def covariance(self, shape: Hyperparameters) -> Floats:
        near = slice(shape.samples)
        total = np.tensordot(shape.reach ** (-2.0 * np.arange(DEGREE - 1)), self.terms[:, near, near], 1)
        total.flat[:: shape.samples + 1] += self.scatter(shape)
        return total


def whitened(covariance: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """`columns` divided by the Cholesky factor of `covariance`, and that factor's diagonal."""
    root = np.asarray(np.linalg.cholesky(covariance), float)
    # SciPy's triangular solver takes longer to import than the analysis to run. NumPy's general one would pivot, and
    # lose the digits of the nearest samples. Reversed, the factor is upper triangular, so that it needs no pivots.
    return np.asarray(np.linalg.solve(root[::-1, ::-1], columns[::-1])[::-1], float), root.diagonal()


class Smoothness(NamedTuple):
    """For each output three shapes: the likeliest, and the roughest and the noisiest that are plausible."""

    shapes: list[list[Hyperparameters]]
    scales: Floats  # (outputs, 3), the standard deviation of the curvature


class _Likelihoods:
    """Minus twice the log-likelihood, by place on the lattice, radius and output."""

    def __init__(self, kernel: Kernel, values: Floats, floors: Floats) -> None:
        self._kernel, self._floors = kernel, floors
        self._columns = np.hstack((kernel.linear, values))
        self._width = kernel.linear.shape[1]
        spare = len(values) - self._width
        radii = 1 + int(np.log(spare / FEWEST_SPARE) / np.log(1.7))
        self.freedoms = np.rint(np.geomspace(spare, FEWEST_SPARE, radii)[::-1]).astype(int)
        self.counts = self.freedoms + self._width
        self.places: list[GridPoint] = []
        self.likeliest: Ints = np.empty((0, 0), int)  # by radius and output, once `choose` has run
        self._squares: list[Floats] = []
        self._volumes: list[Floats] = []

    def add(self, places: list[GridPoint]) -> None:
        at_once = max(_CELLS_AT_ONCE // self._columns.size, 1)
        for first in range(0, len(places), at_once):
            self._add(places[first : first + at_once])

    def _add(self, places: list[GridPoint]) -> None:
        width, shapes = self._width, (shape_at(place, len(self._columns)) for place in places)
        solved = [whitened(self._kernel.covariance(shape), self._columns) for shape in shapes]
        white, diagonals = map(np.array, zip(*solved, strict=True))
        squares, volumes, logs = [], [], np.log(diagonals).cumsum(axis=1)
        # Each radius adds its rows to the triangle that the smaller ones left.
        kept, done = np.tile(NO_PRIOR * np.eye(width, white.shape[2]), (len(places), 1, 1)), 0
        for count in self.counts:
            rows = np.concatenate((kept, white[:, done:count]), axis=1)
            basis = np.linalg.qr(rows[:, :, :width])[0]
            kept, done = basis.transpose(0, 2, 1) @ rows, count
            squares.append(((rows[:, :, width:] - basis @ kept[:, :, width:]) ** 2).sum(axis=1))
            pivots = np.abs(kept.diagonal(axis1=1, axis2=2)) + NO_PRIOR
            volumes.append(2 * (logs[:, count - 1] + np.log(pivots).sum(axis=1)))
        self.places += places
        self._squares.append(np.stack(squares, axis=1).cumsum(axis=1))
        self._volumes.append(np.stack(volumes, axis=1))

    def choose(self) -> tuple[Ints, Floats, Ints]:
        """By output, the three chosen places, their scales and the radius."""
        squares, volumes = np.concatenate(self._squares), np.concatenate(self._volumes)[:, :, None]
        places = np.array(self.places)
        reaches, noises = _REACHES[places[:, :1]], _NOISES[places[:, 1:]]
        freedoms, outputs = self.freedoms[:, None], np.arange(squares.shape[2])
        # The noise is no less than the rounding of the printed digits.
        variances = np.maximum(squares / freedoms, ((self._floors / noises) ** 2)[:, None])
        misfits = freedoms * np.log(variances) + squares / variances + volumes
        self.likeliest, least = misfits.argmin(axis=0), misfits.min(axis=0)
        radius = np.zeros(len(outputs), int)
        for outer, place in enumerate(self.likeliest):
            variance = variances[place, outer, outputs]
            scatter = squares[place, :, outputs].T / variance
            inner = freedoms * np.log(variance) + scatter + volumes[place, :, 0].T
            # A fit that is too sure of the inner samples gives wrong figures. One that is too unsure only gives none.
            holds = (scatter < 2 * freedoms + 12) & (inner - least < MISFIT + 1.5 * freedoms)
            radius[holds[:outer].all(axis=0)] = outer
        misfits, scales = misfits[:, radius, outputs], np.sqrt(variances[:, radius, outputs])
        is_plausible = misfits < misfits.min(axis=0) + PLAUSIBLE
        extremes = [np.where(is_plausible, size, -1).argmax(axis=0) for size in (scales / reaches, scales * noises)]
        chosen = np.array([misfits.argmin(axis=0), *extremes])
        return chosen.T, scales[chosen, outputs].T, radius


def smoothness_of(kernel: Kernel, values: Floats, floors: Floats) -> Smoothness:
    """Fit the hyperparameters to (samples, outputs) values of about unit size. `floors` has the least noises."""
    likelihoods = _Likelihoods(kernel, values, floors)
    new = list(product(range(2, len(_REACHES), _COARSE), range(2, len(_NOISES), _COARSE)))
    for turn in range(_MOST_ROUNDS):
        likelihoods.add(new)
        chosen, scales, radii = likelihoods.choose()
        votes = np.bincount(np.concatenate((chosen.ravel(), chosen[:, 0], likelihoods.likeliest.ravel())))
        leaders = [likelihoods.places[at] for at in (-votes).argsort(kind="stable")[: np.count_nonzero(votes)]]
        new = _around(leaders, 2 if turn == 0 else 1, set(likelihoods.places))
        new = new[: min(_MOST_TRIED - len(likelihoods.places), 50)]
        if not new:
            break
    shapes = [
        [shape_at(likelihoods.places[at], count) for at in own]
        for own, count in zip(chosen.tolist(), likelihoods.counts[radii].tolist(), strict=True)
    ]
    return Smoothness(shapes, scales)


def shape_at(place: GridPoint, count: int) -> Hyperparameters:
    return Hyperparameters(float(_REACHES[place[0]]), float(_NOISES[place[1]]), count)


def _around(leaders: list[GridPoint], step: int, tried: set[GridPoint]) -> list[GridPoint]:
    near = ((reach + a, noise + b) for reach, noise in leaders for a, b in product((-step, 0, step), repeat=2))
    inside = (place for place in near if 0 <= place[0] < len(_REACHES) and 0 <= place[1] < len(_NOISES))
    return [place for place in dict.fromkeys(inside) if place not in tried]
