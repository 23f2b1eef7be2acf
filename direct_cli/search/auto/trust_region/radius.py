"""The radius of a trust region, and when the search has come down to the noise."""

import math

SMALLEST, LARGEST = 1e-11, 0.5  # in the unit cube
BLUR = 0.5  # a promise below this share of the noise is lost in it
COARSE = 1e-3  # in a wider region the noise may be only detail that the models miss, and so counts for less
PATIENCE = 3  # shrinkings in a row whose promise was lost in a noise that did not fall


class Radius:
    """A poor step only puts it in doubt. It shrinks once the models cannot blame a gap in their points."""

    def __init__(self, now: float) -> None:
        self.now = now
        self._doubt: tuple[float, float] | None = None  # the radius to shrink to, and the patience that this costs
        self._idle, self._noise = 0.0, 0.0

    @property
    def is_doubted(self) -> bool:
        return self._doubt is not None

    @property
    def has_ended(self) -> bool:
        return self.now < SMALLEST or self._idle >= PATIENCE

    def succeed(self, radius: float | None, length: float, gain: float, hoped: float, noise: float) -> None:
        """After a step of this share of `radius`, which is None if a better step has been answered since."""
        self._doubt = None
        if radius is not None:
            self.now = min(LARGEST, radius * (max(0.5, 2 * length) if gain > 0.7 * hoped else max(0.7, length)))
        if gain > 3 * noise:
            self._idle = 0

    def fail(self, radius: float, hoped: float, noise: float) -> None:
        self._doubt = radius, self._is_blurred(hoped, noise)

    def stall(self, hoped: float, noise: float) -> None:
        """The models offer no step that is worth an evaluation."""
        self._doubt = 0.2 * self.now, 1.5 * self._is_blurred(hoped, noise)

    def resolve(self, is_filled: bool, noise: float) -> None:
        """`is_filled` says whether a gap was found, and a point requested in it."""
        assert self._doubt is not None
        (radius, cost), self._doubt = self._doubt, None
        if is_filled:
            self.now *= 0.95
            return
        if cost and (noise < 0.7 * self._noise or not self._idle):
            self._idle, self._noise = 0, noise
        self.now, self._idle = min(self.now, radius), self._idle + cost

    def _is_blurred(self, hoped: float, noise: float) -> bool:
        return hoped <= BLUR * noise * min(1, math.sqrt(COARSE / self.now))
