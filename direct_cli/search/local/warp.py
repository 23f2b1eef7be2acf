"""The change of variables that puts a chosen point at the centre (Liuzzi, Lucidi and Piccialli, section 1.2)."""

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.search.space import Space

OFF_THE_FACES = 1e-3  # a pivot is kept this far inside the unit cube, or half of the domain would map onto a face


class Warp:
    """Maps the domain onto itself, linearly on each side of the middle. With no pivot it is the identity."""

    def __init__(self, space: Space, pivot: "Floats | None") -> None:
        self._space = space
        self._share = None if pivot is None else space.to_unit(pivot).clip(OFF_THE_FACES, 1 - OFF_THE_FACES)

    def __call__(self, points: Floats) -> Floats:
        if self._share is None:
            return points
        return self._space.from_unit(self._share + (self._space.to_unit(points) - 0.5) * self.slopes(points))

    def slopes(self, points: Floats) -> Floats:
        """By how much each coordinate is stretched at these points."""
        if self._share is None:
            return np.ones_like(points)
        return 1 + np.sign(points - self._space.middle) * (1 - 2 * self._share)
