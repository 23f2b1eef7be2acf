"""Which of a method's points must be paid for. The others are held back by a constraint, or known already."""

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.problem.model import Problem
from direct_cli.run.judge import Judge
from direct_cli.run.resume.known import Key, OutputCache
from direct_cli.run.rows import Rows
from direct_cli.search.stopping import Stop
from direct_cli.settings import Settings

# Points that are held back or known cost no budget, so they need a bound of their own.
FREE_PER_EVALUATION = 20
LEAST_FREE = 10_000


class PointFilter:
    """Stands between a method and the objective, and lets through only the points that must be paid for."""

    def __init__(self, problem: Problem, settings: Settings, known: Rows, evaluations: int) -> None:
        """`evaluations` is how many the run has made already, which may be more than today's budget."""
        self.judge = Judge(problem, settings)
        self._problem = problem
        self._shortens = settings.method == "auto"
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

    def blank(self, count: int) -> Floats:
        return np.full((count, len(self._problem.outputs)), np.nan)
