"""Which of a method's points must be paid for. The others are held back by a constraint, or known already."""

from collections.abc import Sequence

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.problem.judge import Judge
from direct_cli.problem.model import Problem
from direct_cli.run.rows import KNOWN, Rows
from direct_cli.search.methods import METHODS
from direct_cli.search.stopping import Stop
from direct_cli.settings import Settings

# Points that are held back or known cost no budget, so they need a bound of their own.
FREE_PER_EVALUATION = 20
LEAST_FREE = 10_000
NARROW = 1e-4  # a range below this share of its bounds needs every digit to tell points apart
Key = str | bytes


class OutputCache:
    """Outputs by point. Points that agree in 15 digits, which is what a spreadsheet keeps, are the same."""

    def __init__(self, problem: Problem, rows: Rows, shortens: bool) -> None:
        """`shortens` says that the method's points have 12 digits, so that no more can be compared."""
        self._variables = problem.variables
        self._shortens = shortens
        digits = (
            15 if v.fixed or v.upper - v.lower > NARROW * max(-v.lower, v.upper) else 17 for v in problem.variables
        )
        self._layout = " ".join(f"%.{count}g" for count in digits)
        self.outputs: dict[Key, Floats] = {}
        self.add(_brought_up_to_date(rows) if rows.outdated.any() else rows)

    def add(self, rows: Rows) -> None:
        """Take rows that the method did not choose."""
        if not rows.size:
            return
        # A given row that lacks some outputs has not failed: the objective may well supply them.
        is_whole = rows.answered | (rows.numbers != KNOWN) | ~np.isfinite(rows.outputs).any(axis=1)
        usable = rows.part(is_whole & self._variables.admitted(rows.points).all(axis=1))
        # Of several rows at one point, the latest that has a value answers.
        usable = usable.part(np.argsort(usable.answered, kind="stable"))
        points = self._variables.shortened(usable.points) if self._shortens else usable.points
        self.remember(self.keys(points), usable.outputs)

    def keys(self, points: Floats) -> list[Key]:
        """For points as the method gives them."""
        if self._shortens:
            return [point.tobytes() for point in points + 0.0]
        return [self._layout % tuple(point) for point in (points + 0.0).tolist()]

    def remember(self, keys: Sequence[Key], outputs: Floats) -> None:
        self.outputs.update(zip(keys, outputs, strict=True))

    def outputs_at(self, points: Floats) -> Floats:
        return np.array([self.outputs[key] for key in self.keys(points)])


def _brought_up_to_date(rows: Rows) -> Rows:
    """Outdated outputs, moved by as much as the point that was evaluated again, so that they compare with new ones."""
    outputs, latest = rows.outputs.copy(), dict[bytes, int]()
    order = np.argsort(np.where(rows.numbers == KNOWN, np.inf, rows.numbers), kind="stable")
    order = order[rows.answered[order]]
    for position, row in enumerate(order.tolist()):
        point = rows.points[row].tobytes()
        if point in latest:
            earlier = order[:position]
            outputs[earlier[rows.outdated[earlier]]] += outputs[row] - outputs[latest[point]]
        if rows.outdated[row]:
            latest[point] = row
    return rows._replace(outputs=outputs)


class PointFilter:
    """Stands between a method and the objective, and lets through only the points that must be paid for."""

    def __init__(self, problem: Problem, settings: Settings, known: Rows, evaluations: int) -> None:
        """`evaluations` is how many the run has made already, which may be more than today's budget."""
        self.judge = Judge(problem, settings)
        self._problem = problem
        self._shortens = METHODS[settings.method].shortens_points
        self.cache = OutputCache(problem, known, self._shortens)
        # Shortening, or a format such as {k:.3e}, can round two points of the method to one.
        self._remembers = self._shortens or any(variable.formats for variable in problem.variables)
        self.is_open = not (self.judge.holds_back or self.cache.outputs or self._remembers)
        self._most_free = LEAST_FREE + FREE_PER_EVALUATION * max(settings.maxf, evaluations + known.size)
        self._held_back = self.answered = 0

    @property
    def stop(self) -> Stop | None:
        if self._held_back > self._most_free:
            return Stop.HELD_BACK
        return Stop.EXHAUSTED if self.answered > self._most_free else None

    def in_user_units(self, proposed: Floats) -> Floats:
        points = self._problem.variables.to_user(proposed)
        return self._problem.variables.shortened(points) if self._shortens else points

    def split(self, points: Floats) -> tuple[Ints, Ints]:
        """The rows to evaluate, and those whose outputs are known once these are. The rest are held back."""
        allowed = self.judge.allowed(points)
        known = np.zeros(len(points), bool)
        if self.cache.outputs or self._remembers:
            earlier: set[Key] = set()
            for row, key in enumerate(self.cache.keys(points)):
                known[row] = key in self.cache.outputs or key in earlier
                if self._remembers:
                    earlier.add(key)
            known &= allowed
        self._held_back += len(points) - int(np.count_nonzero(allowed))
        self.answered += int(np.count_nonzero(known))
        return np.flatnonzero(allowed & ~known), np.flatnonzero(known)

    def remember(self, points: Floats, outputs: Floats) -> None:
        if self._remembers:
            self.cache.remember(self.cache.keys(points), outputs)
