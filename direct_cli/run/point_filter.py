"""Which of a method's points must be evaluated. The others are held back by a constraint, or known already."""

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.problem.judge import Judge
from direct_cli.run.rows import KNOWN, Rows
from direct_cli.search.methods import METHODS
from direct_cli.search.stopping import Stop
from direct_cli.settings import Settings
from direct_cli.text.digits import SPREADSHEET_DIGITS

# Points that are held back or known cost no budget, so they need a bound of their own.
FREE_PER_EVALUATION = 20
LEAST_FREE = 10_000
NARROW = 1e-4  # a range below this share of its bounds needs every digit to tell points apart

PointKey = str | bytes  # equal for points that count as the same


class PointFilter:
    """Decides which points reach the objective. Points are in the user's units, unless they are `proposed`."""

    def __init__(self, judge: Judge, settings: Settings, stored: int) -> None:
        """`stored` is how many rows the run has already, which may be more than today's budget."""
        self._judge = judge
        self._variables = variables = judge.problem.variables
        self._shortens = METHODS[settings.method].shortens_points
        # Shortening, or a format such as {k:.3e}, can round two points of the method to one.
        self._remembers = self._shortens or any(variable.formats for variable in variables)
        is_wide = (v.fixed or v.upper - v.lower > NARROW * max(-v.lower, v.upper) for v in variables)
        self._key_format = " ".join(f"%.{SPREADSHEET_DIGITS if wide else 17}g" for wide in is_wide)
        self._most_free = LEAST_FREE + FREE_PER_EVALUATION * max(settings.maxf, stored)
        self._held_back = 0
        self.answered = 0  # how many points the cache has answered
        self.cache: dict[PointKey, Floats] = {}  # outputs by point
        self.passes_all = not (judge.holds_back or self._remembers)  # so that `split` need not be called

    @property
    def stop(self) -> Stop | None:
        """The reason to stop, once the method has proposed too many points that cost nothing."""
        if self._held_back > self._most_free:
            return Stop.HELD_BACK
        return Stop.EXHAUSTED if self.answered > self._most_free else None

    def in_user_units(self, proposed: Floats) -> Floats:
        points = self._variables.to_user(proposed)
        return self._variables.shortened(points) if self._shortens else points

    def keys(self, points: Floats) -> list[PointKey]:
        """Points that agree in the digits that a spreadsheet keeps are the same. Shortened ones must be equal."""
        if self._shortens:
            return [point.tobytes() for point in points + 0.0]
        return [self._key_format % tuple(point) for point in (points + 0.0).tolist()]

    def split(self, points: Floats) -> tuple[Ints, Ints]:
        """The rows to evaluate, and those whose outputs are known once these are. The rest are held back."""
        allowed = self._judge.allowed(points)
        known = np.zeros(len(points), bool)
        if self.cache or self._remembers:
            earlier: set[PointKey] = set()
            for row, key in enumerate(self.keys(points)):
                known[row] = key in self.cache or key in earlier
                if self._remembers:
                    earlier.add(key)
            known &= allowed
        self._held_back += len(points) - int(np.count_nonzero(allowed))
        self.answered += int(np.count_nonzero(known))
        return np.flatnonzero(allowed & ~known), np.flatnonzero(known)

    def fill_in(self, points: Floats, outputs: Floats, known: Ints) -> None:
        """Set the `known` rows of `outputs` from the cache."""
        if len(known):
            outputs[known] = [self.cache[key] for key in self.keys(points[known])]

    def remember(self, points: Floats, outputs: Floats) -> None:
        """Cache the outputs of the method's own points, if it might propose them again."""
        if self._remembers:
            self.cache.update(zip(self.keys(points), outputs, strict=True))

    def add_known(self, rows: Rows) -> None:
        """Cache rows that the method did not choose."""
        if not rows.size:
            return
        # A given row that lacks some outputs has not failed: the objective may well supply them.
        is_whole = rows.answered | (rows.numbers != KNOWN) | ~np.isfinite(rows.outputs).any(axis=1)
        usable = rows.part(is_whole & rows.eligible(self._judge))
        # Of several rows at one point, the latest that has a value answers.
        usable = usable.part(np.argsort(usable.answered, kind="stable"))
        points = self._variables.shortened(usable.points) if self._shortens else usable.points
        self.cache.update(zip(self.keys(points), usable.outputs, strict=True))
        self.passes_all = self.passes_all and not self.cache
