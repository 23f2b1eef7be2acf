"""Stepping a method: in rounds, or point by point while others are pending. Only unknown points come out."""

from enum import Enum, auto

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.problem.judge import Judge
from direct_cli.problem.model import Problem
from direct_cli.problem.search_space import space_of
from direct_cli.run.point_filter import Key, PointFilter
from direct_cli.run.rows import KNOWN, Batch, Rows
from direct_cli.search.methods import build_method
from direct_cli.search.protocol import Learner, Method, Outcome
from direct_cli.settings import Settings


def new_method(problem: Problem, settings: Settings) -> Method:
    return build_method(space_of(problem, settings), settings)


class Pause(Enum):
    """Why a step of the method gave no point to evaluate."""

    FREE_ROUND = auto()  # all its points were held back or known
    ITERATION = auto()  # an iteration has ended
    RETRACED = auto()  # an iteration has ended that known rows answered in full. It does not count
    EXHAUSTED = auto()


class RoundStepper:
    """The method gets the outcomes of a round together, so the order in which they end changes nothing."""

    def __init__(self, problem: Problem, settings: Settings, known: Rows, evaluations: int) -> None:
        self.method = new_method(problem, settings)
        self.point_filter = PointFilter(problem, settings, known, evaluations)
        if known.size and isinstance(self.method, Learner):
            teach(self.method, problem, self.point_filter.judge, known)
        self._rounds = self.method.iterate()
        self._outcome: Outcome | None = None
        self._has_paid, self._answered_before = False, 0

    def step(self, first: int) -> "Floats | Pause":
        """The next points to evaluate, which get the numbers from `first`. Tell them all before the next step."""
        try:
            # Values near the largest float overflow harmlessly in the methods' slopes and models.
            with np.errstate(all="ignore"):
                proposed = next(self._rounds) if self._outcome is None else self._rounds.send(self._outcome)
        except StopIteration as end:
            return self._end_iteration(end.value)
        self._points = points = self.point_filter.in_user_units(proposed)
        self._outputs: Floats | None = None
        self._needed: Ints | None = None
        if not self.point_filter.is_open:
            self._needed, self._known = self.point_filter.split(points)
            points = points[self._needed]
        self._first, self._left = first, len(points)
        if not self._left:
            self._complete(self.point_filter.judge.no_outputs(len(self._points)))
            return Pause.FREE_ROUND
        self._has_paid = True
        return points

    def tell(self, batch: Batch, outputs: Floats, outcome: Outcome | None = None) -> None:
        """Take some or all of the round. `outcome`, if it is at hand, saves judging the outputs again."""
        self._left -= len(outputs)
        if len(outputs) == len(self._points):
            self.point_filter.remember(self._points, outputs)
            self._outcome = outcome or self.point_filter.judge.verdict(self._points, outputs).outcome
            return
        if self._outputs is None:
            self._outputs = self.point_filter.judge.no_outputs(len(self._points))
        rows = batch.numbers - self._first
        rows = rows if self._needed is None else self._needed[rows]
        self._outputs[rows] = outputs
        self.point_filter.remember(self._points[rows], outputs)
        if not self._left:
            self._complete(self._outputs)

    def _complete(self, outputs: Floats) -> None:
        if self._needed is not None and len(self._known):
            outputs[self._known] = self.point_filter.cache.outputs_at(self._points[self._known])
        self._outcome = self.point_filter.judge.verdict(self._points, outputs).outcome

    def _end_iteration(self, has_searched: bool) -> Pause:
        retraced = not self._has_paid and self.point_filter.answered > self._answered_before
        self._rounds, self._outcome = self.method.iterate(), None
        self._has_paid, self._answered_before = False, self.point_filter.answered
        if not has_searched:
            return Pause.EXHAUSTED
        return Pause.RETRACED if retraced else Pause.ITERATION


class StreamStepper:
    """A learner gets each outcome as it comes, and proposes points whenever they are wanted."""

    def __init__(self, problem: Problem, settings: Settings, learner: Learner, known: Rows, waiting: Batch) -> None:
        self.method = learner
        self.point_filter = PointFilter(problem, settings, known, 0)
        self._problem = problem
        teach(learner, problem, self.point_filter.judge, known)
        expected = problem.variables.to_search(waiting.points)
        if waiting.size:
            learner.expect(expected)
        # For each pending point, what the learner proposed. A format can round several proposals to one point.
        self._proposals = {key: [point] for key, point in zip(self._keys(waiting.points), expected, strict=True)}
        self._key_of = dict(zip(waiting.numbers.tolist(), self._keys(waiting.points), strict=True))

    def step(self, first: int, count: int) -> "Floats | Pause":
        """Up to `count` new points to evaluate, which get the numbers from `first`."""
        with np.errstate(all="ignore"):
            proposed = self.method.propose(count)
        if not len(proposed):
            return Pause.EXHAUSTED
        points = self.point_filter.in_user_units(proposed)
        keys, new, free = self._keys(points), list[int](), []
        needed, known = self.point_filter.split(points)
        is_needed = set(needed.tolist())
        for row, key in enumerate(keys):
            if key in self._proposals:
                self._proposals[key].append(proposed[row])
                self.point_filter.answered += 1
            elif row in is_needed:
                self._proposals[key], self._key_of[first + len(new)] = [proposed[row]], key
                new.append(row)
            else:
                free.append(row)
        if free:
            outputs = self.point_filter.judge.no_outputs(len(points))
            if len(known := np.intersect1d(known, free)):
                outputs[known] = self.point_filter.cache.outputs_at(points[known])
            self._learn(proposed[free], self.point_filter.judge.verdict(points[free], outputs[free]).outcome)
        return points[new] if new else Pause.FREE_ROUND

    def tell(self, batch: Batch, outputs: Floats, outcome: Outcome) -> None:
        keys = [self._key_of.pop(number) for number in batch.numbers.tolist()]
        self.point_filter.cache.remember(keys, outputs)
        proposals = [self._proposals.pop(key, []) for key in keys]
        if any(proposals):
            rows = np.repeat(np.arange(batch.size), list(map(len, proposals)))
            self._learn(np.array([point for each in proposals for point in each]), outcome.part(rows))

    def tell_unasked(self, rows: Rows) -> None:
        self.point_filter.cache.add(rows)
        teach(self.method, self._problem, self.point_filter.judge, rows)

    def _learn(self, proposed: Floats, outcome: Outcome) -> None:
        with np.errstate(all="ignore"):
            self.method.learn(proposed, outcome)

    def _keys(self, points: Floats) -> list[Key]:
        return self.point_filter.cache.keys(points)


def teach(learner: Learner, problem: Problem, judge: Judge, rows: Rows) -> None:
    """Rows at another value of a fixed variable, or with no place in search units, say nothing on this problem.

    Outdated rows are left out too. They crowd around the old optimum, and would hold the models there.
    """
    variables = problem.variables
    points = variables.to_search(rows.points)
    as_fixed = np.delete(variables.admitted(rows.points), variables.searched, axis=1).all(axis=1)
    usable = np.asarray(as_fixed & np.isfinite(points).all(axis=1) & ~rows.outdated)
    if not usable.any():
        return
    rows = rows.part(usable)
    outcome = judge.verdict(rows.points, rows.outputs).outcome
    if outcome.outputs is None:  # only the first output steers, so the others may be missing
        first = problem.sign * rows.outputs[:, 0]
        outcome = outcome._replace(values=np.where((rows.numbers == KNOWN) & np.isfinite(first), first, outcome.values))
    with np.errstate(all="ignore"):
        learner.learn(points[usable], outcome)
