"""An output that is the greatest of several smooth ones, as the largest stress in a part is.

An optimum tends to lie in the crease between two of them, where one smooth model fails. So the points are shared out
among the pieces, and each share gets a model of its own.
"""

from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.numerics.max_affine_fit import shares
from direct_cli.numerics.regression import USUAL, Quadratics, fit
from direct_cli.search.auto.trust_region.output_models import OutputModels

MOST_AT_ONCE = 3  # outputs
FADING = 0.2  # the weight of the latest point in a crease's record
DOUBT = -0.1  # the record at which a crease is no longer used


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
    """Looks for creases in the outputs that a smooth model fits badly, and trusts those that predict as well."""

    def __init__(self, outputs: int) -> None:
        self._labels: dict[int, dict[int, int]] = {}  # by output, the piece of each point
        self._records = np.zeros(outputs)  # from -1, if the smooth model has been far better, to 1

    def fit(self, models: OutputModels, sides: Floats, names: Ints, outputs: Floats) -> list[PiecewiseMax]:
        """`sides` are 0 for the outputs that do not matter. `names` identify the models' points from fit to fit."""
        suspects = (models.quadratics.fit_badly(models.roundings) | (self._records > 0)) & (sides != 0)
        found = [
            self._fit(models, output, sides[output], names.tolist(), models.on_own_scale(outputs)[:, output])
            for output in np.flatnonzero(suspects & ~np.isnan(outputs).any(axis=0))[:MOST_AT_ONCE].tolist()
        ]
        return [crease for crease in found if crease is not None]

    def review(self, creases: list[PiecewiseMax], point: Floats, outputs: Floats) -> None:
        """Compare what each crease and the smooth model predicted for a point that has now been evaluated."""
        for crease in creases:
            at, step = crease.output, crease.smooth.frame.steps(point[None])
            smooth, creased = abs(crease.smooth(step)[0, at] - outputs[at]), abs(crease.whole(step)[0] - outputs[at])
            if 0 < smooth + creased < np.inf:
                self._records[at] += FADING * ((smooth - creased) / (smooth + creased) - self._records[at])

    def _fit(
        self, models: OutputModels, at: int, side: float, names: list[int], changes: Floats
    ) -> PiecewiseMax | None:
        nodes, known = models.straight_nodes if models.straight[at] else models.nodes, self._labels.get(at, {})
        labels = shares(nodes, side * changes, np.array([known.get(name, -1) for name in names]))
        self._labels[at] = dict(zip(names, labels.tolist(), strict=True))
        if labels.max() == 0:
            self._records[at] *= 1 - FADING
            return None
        own = labels[:, None] == np.arange(labels.max() + 1)
        pieces = fit(nodes, np.where(own, changes[:, None], np.nan), np.array([USUAL]), turn=1)
        if not np.isfinite(pieces.misfits).all():
            return None
        pieces = pieces._replace(levels=pieces.levels - side * (side * pieces.levels).max())
        return PiecewiseMax(models, at, side, pieces, nodes, bool(self._records[at] > DOUBT))
