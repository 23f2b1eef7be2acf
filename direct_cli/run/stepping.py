"""Stepping a method: in rounds, or as a stream of points while others are pending.

A stepper uses search units with its method, and the user's units with its caller. It returns only the points that must
be evaluated, and answers the others itself, with the help of a `PointFilter`.
"""

import math
from abc import ABC, abstractmethod
from enum import Enum, auto

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.problem.judge import Judge
from direct_cli.problem.model import Problem
from direct_cli.problem.search_space import space_of
from direct_cli.run.point_filter import PointFilter, PointKey
from direct_cli.run.rows import KNOWN, Batch, Rows
from direct_cli.search.methods import build_method
from direct_cli.search.protocol import Learner, Method, Outcome
from direct_cli.settings import Settings


class Pause(Enum):
    """Why a step of the method gave no point to evaluate."""

    FREE_ROUND = auto()  # all its points were held back or known
    ITERATION = auto()  # an iteration has ended
    RETRACED = auto()  # an iteration has ended that known rows answered in full. It does not count
    EXHAUSTED = auto()


class Stepper(ABC):
    """What a session needs of its method, however that is driven."""

    keeps_rounds: bool  # whether the method waits for all its points before it proposes more
    longest_iteration = math.inf  # evaluations, beyond which an iteration ends without a `Pause`

    def __init__(self, problem: Problem, settings: Settings, method: Method) -> None:
        self.method = method
        self.has_begun = False
        self._problem, self._settings = problem, settings
        self._judge = Judge(problem, settings)

    def begin(self, known: Rows, waiting: Batch, replayed: int = 0) -> None:
        """Give the method its known rows and the pending points. `replayed` counts the rows that a replay will add."""
        self.has_begun = True
        self.point_filter = PointFilter(self._judge, self._settings, known.size + replayed)
        self.point_filter.add_known(known)
        self._teach(known)

    @abstractmethod
    def shortfall(self, pending: int, wanted: float) -> int:
        """How many points to step for now, with so many pending and so many wanted pending."""

    @abstractmethod
    def round_size(self, pending: int) -> float:
        """How many points a caller gets who asks for no particular number."""

    @abstractmethod
    def step(self, first: int, count: int = 1) -> "Floats | Pause":
        """New points to evaluate, which get the numbers from `first`: up to `count`, or a whole round."""

    @abstractmethod
    def tell(self, batch: Batch, outputs: Floats, outcome: Outcome) -> None:
        """Take the outputs of some pending points, and the outcome that the judge makes of them."""

    @abstractmethod
    def tell_unasked(self, rows: Rows) -> "Stepper":
        """Take rows that the method did not choose. Returns the stepper to go on with."""

    def _teach(self, rows: Rows) -> None:
        """Let a learner steer by rows that it did not choose.

        Rows at another value of a fixed variable, or with no place in search units, say nothing about this problem.
        Hints are left out too, as their values are not today's.
        """
        if not (rows.size and isinstance(self.method, Learner)):
            return
        variables = self._problem.variables
        points = variables.to_search(rows.points)
        as_fixed = np.delete(variables.admitted(rows.points), variables.searched, axis=1).all(axis=1)
        usable = np.asarray(as_fixed & np.isfinite(points).all(axis=1) & ~rows.is_hint)
        if not usable.any():
            return
        rows = rows.part(usable)
        outcome = self._judge.verdict(rows.points, rows.outputs).outcome
        if outcome.outputs is None:  # only the first output steers, so a known row may lack the others
            first = self._problem.sign * rows.outputs[:, 0]
            has_first = (rows.numbers == KNOWN) & np.isfinite(first)
            outcome = outcome._replace(values=np.where(has_first, first, outcome.values))
        with np.errstate(all="ignore"):
            self.method.learn(points[usable], outcome)


class RoundStepper(Stepper):
    """The method gets the outcomes of a round together, so the order in which they end changes nothing."""

    keeps_rounds = True

    def __init__(self, problem: Problem, settings: Settings, method: Method | None = None) -> None:
        super().__init__(problem, settings, method or _new_method(problem, settings))
        self._outcome: Outcome | None = None  # of the last round, until the method is sent it

    def begin(self, known: Rows, waiting: Batch, replayed: int = 0) -> None:
        super().begin(known, waiting, replayed)
        self._begin_iteration()

    def shortfall(self, pending: int, wanted: float) -> int:
        return 0 if pending else 1

    def round_size(self, pending: int) -> float:
        return math.inf

    def step(self, first: int, count: int = 1) -> "Floats | Pause":
        try:
            # Values near the largest float overflow harmlessly in the methods' slopes and models.
            with np.errstate(all="ignore"):
                proposed = next(self._rounds) if self._outcome is None else self._rounds.send(self._outcome)
        except StopIteration as end:
            return self._end_iteration(end.value)
        self._points = points = self.point_filter.in_user_units(proposed)
        self._outputs: Floats | None = None
        self._needed: Ints | None = None
        if not self.point_filter.passes_all:
            self._needed, self._known = self.point_filter.split(points)
            points = points[self._needed]
        self._first, self._left = first, len(points)
        if not self._left:
            self._complete(self._judge.no_outputs(len(self._points)))
            return Pause.FREE_ROUND
        self._has_paid = True
        return points

    def tell(self, batch: Batch, outputs: Floats, outcome: Outcome | None = None) -> None:
        self._left -= len(outputs)
        if len(outputs) == len(self._points):
            self.point_filter.remember(self._points, outputs)
            self._outcome = outcome or self._judge.verdict(self._points, outputs).outcome
            return
        if self._outputs is None:
            self._outputs = self._judge.no_outputs(len(self._points))
        rows = batch.numbers - self._first
        rows = rows if self._needed is None else self._needed[rows]
        self._outputs[rows] = outputs
        self.point_filter.remember(self._points[rows], outputs)
        if not self._left:
            self._complete(self._outputs)

    def tell_unasked(self, rows: Rows) -> Stepper:
        """A method in rounds can only take rows before its first step, so a new one takes over."""
        return RoundStepper(self._problem, self._settings) if self.has_begun else self

    def _complete(self, outputs: Floats) -> None:
        if self._needed is not None:
            self.point_filter.fill_in(self._points, outputs, self._known)
        self._outcome = self._judge.verdict(self._points, outputs).outcome

    def _begin_iteration(self) -> None:
        self._rounds, self._outcome = self.method.iterate(), None
        self._has_paid, self._answered_before = False, self.point_filter.answered

    def _end_iteration(self, has_searched: bool) -> Pause:
        retraced = not self._has_paid and self.point_filter.answered > self._answered_before
        self._begin_iteration()
        if not has_searched:
            return Pause.EXHAUSTED
        return Pause.RETRACED if retraced else Pause.ITERATION


class StreamStepper(Stepper):
    """A learner gets each outcome as it comes, and proposes points whenever they are wanted."""

    keeps_rounds = False
    method: Learner

    def __init__(self, problem: Problem, settings: Settings, learner: Learner) -> None:
        super().__init__(problem, settings, learner)
        self.longest_iteration = 2 * len(problem.variables.searched)
        # For each pending point, what the learner proposed. A format can round several proposals to one point.
        self._proposals: dict[PointKey, list[Floats]] = {}
        self._key_of: dict[int, PointKey] = {}  # by the number of a pending point

    def begin(self, known: Rows, waiting: Batch, replayed: int = 0) -> None:
        super().begin(known, waiting, replayed)
        if waiting.size:
            expected, keys = self._problem.variables.to_search(waiting.points), self.point_filter.keys(waiting.points)
            self.method.expect(expected)
            self._proposals = {key: [point] for key, point in zip(keys, expected, strict=True)}
            self._key_of = dict(zip(waiting.numbers.tolist(), keys, strict=True))

    def shortfall(self, pending: int, wanted: float) -> int:
        return int(max(wanted - pending, 0))

    def round_size(self, pending: int) -> float:
        return max(pending, self._settings.batch)

    def step(self, first: int, count: int = 1) -> "Floats | Pause":
        with np.errstate(all="ignore"):
            proposed = self.method.propose(count)
        if not len(proposed):
            return Pause.EXHAUSTED
        points = self.point_filter.in_user_units(proposed)
        needed, known = self.point_filter.split(points)
        is_needed, new, free = set(needed.tolist()), list[int](), []
        for row, key in enumerate(self.point_filter.keys(points)):
            if key in self._proposals:
                self._proposals[key].append(proposed[row])
                self.point_filter.answered += 1
            elif row in is_needed:
                self._proposals[key], self._key_of[first + len(new)] = [proposed[row]], key
                new.append(row)
            else:
                free.append(row)
        if free:
            outputs = self._judge.no_outputs(len(points))
            self.point_filter.fill_in(points, outputs, np.intersect1d(known, free))
            self._learn(proposed[free], self._judge.verdict(points[free], outputs[free]).outcome)
        return points[new] if new else Pause.FREE_ROUND

    def tell(self, batch: Batch, outputs: Floats, outcome: Outcome) -> None:
        keys = [self._key_of.pop(number) for number in batch.numbers.tolist()]
        self.point_filter.cache.update(zip(keys, outputs, strict=True))
        proposals = [self._proposals.pop(key, []) for key in keys]
        if any(proposals):
            rows = np.repeat(np.arange(batch.size), list(map(len, proposals)))
            self._learn(np.array([point for each in proposals for point in each]), outcome.part(rows))

    def tell_unasked(self, rows: Rows) -> Stepper:
        if self.has_begun:
            self.point_filter.add_known(rows)
            self._teach(rows)
        return self

    def _learn(self, proposed: Floats, outcome: Outcome) -> None:
        with np.errstate(all="ignore"):
            self.method.learn(proposed, outcome)


def new_stepper(problem: Problem, settings: Settings) -> Stepper:
    """A stream if the settings ask for one and the method can learn, and otherwise rounds."""
    method = _new_method(problem, settings)
    if settings.asynchronous and isinstance(method, Learner):
        return StreamStepper(problem, settings, method)
    return RoundStepper(problem, settings, method)


def _new_method(problem: Problem, settings: Settings) -> Method:
    return build_method(space_of(problem, settings), settings)
