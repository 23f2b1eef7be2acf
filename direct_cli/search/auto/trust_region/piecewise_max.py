"""An output that is the greatest of several smooth ones, as the largest stress in a part is.

An optimum tends to lie on the kink between two of them, where one smooth model fails. So the points are divided
among the pieces, and each piece gets a model of its own.
"""

from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.numerics.max_affine_fit import piece_labels
from direct_cli.numerics.regression import NOISES, USUAL, Quadratics, fit
from direct_cli.search.auto.trust_region.output_models import OutputModels
from direct_cli.search.auto.tuning import TUNING


class PiecewiseMax(NamedTuple):
    """One output as the greatest of several pieces or, if `side` is -1, the least."""

    smooth: OutputModels
    output: int
    side: float
    pieces: Quadratics
    nodes: Floats
    is_trusted: bool

    def __call__(self, steps: Floats) -> Floats:
        """(m, pieces) values."""
        if self.smooth.straight[self.output]:
            steps = self.smooth.frame.straight(steps)
        changes = self.pieces.levels + self.pieces(steps, self.nodes)
        return self.smooth.from_own_scale(changes, slice(self.output, self.output + 1))

    def whole(self, steps: Floats) -> Floats:
        return self.side * (self.side * self(steps)).max(axis=1)


class PiecewiseFitter:
    """Fits pieces to the outputs that a smooth model fits badly, and trusts them while they predict as well."""

    def __init__(self, outputs: int) -> None:
        self.tried = 0  # outputs, in the latest fit
        self._labels: dict[int, dict[int, int]] = {}  # by output, the piece of each point
        self._useless, self._waits = np.zeros((2, outputs), np.int64)  # fits in a row, and fits until the next try
        self._records = np.zeros(outputs)  # from -1, if the smooth model has been far better, to 1

    def fit(self, models: OutputModels, sides: Floats, names: Ints, outputs: Floats) -> list[PiecewiseMax]:
        """`sides` are 0 for the outputs that do not matter. `names` identify the models' points from fit to fit."""
        suspects = (models.quadratics.fit_badly(models.roundings) | (self._records > 0)) & (sides != 0)
        self._waits -= 1
        suspects &= (self._waits < 0) & ~np.isnan(outputs).any(axis=0)
        found, tried = [], np.flatnonzero(suspects)[: TUNING.most_piecewise_outputs].tolist()
        self.tried = len(tried)
        for at in tried:
            model = self._fit(models, at, sides[at], names.tolist(), models.on_own_scale(outputs)[:, at])
            found += [] if model is None else [model]
            # These fits are slow, so they become rarer while they are of no use.
            self._useless[at] = 0 if model is not None and self._records[at] > 0 else self._useless[at] + 1
            self._waits[at] = self._useless[at] // TUNING.useless_per_pause
        return found

    def compare(self, fitted: list[PiecewiseMax], point: Floats, outputs: Floats) -> None:
        """Update the records with what the pieces and the smooth model predicted for a newly evaluated point."""
        for model in fitted:
            at, step = model.output, model.smooth.frame.steps(point[None])
            smooth, pieces = abs(model.smooth(step)[0, at] - outputs[at]), abs(model.whole(step)[0] - outputs[at])
            if 0 < smooth + pieces < np.inf:
                self._records[at] += TUNING.record_rate * ((smooth - pieces) / (smooth + pieces) - self._records[at])

    def _fit(
        self, models: OutputModels, at: int, side: float, names: list[int], changes: Floats
    ) -> PiecewiseMax | None:
        nodes, known = models.straight_nodes if models.straight[at] else models.nodes, self._labels.get(at, {})
        earlier = np.array([known.get(name, -1) for name in names])
        labels = piece_labels(nodes, side * changes, earlier, TUNING.most_pieces, TUNING.piece_price)
        self._labels[at] = dict(zip(names, labels.tolist(), strict=True))
        if labels.max() == 0:
            self._records[at] *= 1 - TUNING.record_rate
            return None
        own = labels[:, None] == np.arange(labels.max() + 1)
        tried = [USUAL._replace(noise=level) for level in range(len(NOISES))]
        pieces = fit(nodes, np.where(own, changes[:, None], np.nan), TUNING.kinked_prior, tried)
        if not np.isfinite(pieces.misfits).all():
            return None
        pieces = pieces._replace(levels=pieces.levels - side * (side * pieces.levels).max())
        return PiecewiseMax(models, at, side, pieces, nodes, bool(self._records[at] > TUNING.least_record))
