"""The margin by which a box must promise to beat the best value. It keeps a search from refining one point for ever."""

import math
from collections.abc import Callable

from direct_cli.settings import Settings

# A `Margin` gives the margin from the best value, and is called once an iteration. A `Balance` makes one for a run.
Margin = Callable[[float], float]
Balance = Callable[[Settings], Margin]


def _scaled(scale: Callable[[float], float]) -> Balance:
    def balance(settings: Settings) -> Margin:
        eps = settings.eps or 0.0
        if eps < 0:  # as in DIRECT 2.0, a negative eps stands for 1e-4·|fmin|, but at least |eps|
            return lambda fmin: max(1e-4 * abs(fmin), -eps) * scale(fmin)
        return lambda fmin: eps * scale(fmin)

    return balance


relative = _scaled(abs)  # Jones, Perttunen and Stuckman 1993
relative_plus_one = _scaled(lambda fmin: 1 + abs(fmin))  # He et al. 2002, as in their tables
relative_with_floor = _scaled(lambda fmin: max(abs(fmin), 1e-6))  # Liuzzi, Lucidi and Piccialli


class Alternating:
    """Uses no margin until the search stalls, and then a wide one for a time (Finkel and Kelley 2004, Algorithm 1)."""

    PROGRESS = 1e-4
    LOCAL_PATIENCE = 5
    GLOBAL_PATIENCE = 50

    def __init__(self, settings: Settings) -> None:
        self._eps_max = settings.eps_max
        self._is_global = False
        self._reference = math.inf
        self._stalled = 0

    def __call__(self, fmin: float) -> float:
        if self._reference - fmin >= self.PROGRESS:
            self._reference, self._stalled = fmin, 0
        else:
            self._stalled += 1
        if self._stalled >= (self.GLOBAL_PATIENCE if self._is_global else self.LOCAL_PATIENCE):
            self._is_global, self._stalled = not self._is_global, 0
        return self._eps_max * abs(fmin) if self._is_global else 0.0
