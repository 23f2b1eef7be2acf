"""Rows that a method knows from its first step: they answer the points that it asks for, and steer a learner."""

from collections.abc import Sequence

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.problem.model import Problem
from direct_cli.run.judge import Judge
from direct_cli.run.rows import KNOWN, Rows
from direct_cli.search.protocol import Learner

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
    outcome = judge.judge(rows.points, rows.outputs).outcome
    if outcome.outputs is None:  # only the first output steers, so the others may be missing
        first = problem.sign * rows.outputs[:, 0]
        outcome = outcome._replace(values=np.where((rows.numbers == KNOWN) & np.isfinite(first), first, outcome.values))
    with np.errstate(all="ignore"):
        learner.learn(points[usable], outcome)


def new_rows(given: Rows, stored: Rows) -> Rows:
    """Those of `given` that repeat neither a stored row nor each other. A repeat with other outputs is new."""
    seen = set(_fingerprints(stored)) if given.size else set()
    new = []
    for row, fingerprint in enumerate(_fingerprints(given)):
        if fingerprint not in seen:
            seen.add(fingerprint)
            new.append(row)
    return given.part(np.array(new, np.int64))


def _fingerprints(rows: Rows) -> list[bytes]:
    cells = np.hstack((rows.points, rows.outputs))
    return [row.tobytes() for row in np.where(np.isfinite(cells), cells + 0.0, np.inf)]


def remarks_on(problem: Problem, rows: Rows, what: str) -> list[str]:
    """A sentence for each kind of row that cannot be the result. `what` names such rows, as in `known rows`."""
    variables = problem.variables
    refused = ~variables.admitted(rows.points)
    is_fixed = np.array([variable.fixed for variable in variables])
    inside = (rows.points >= [v.lower for v in variables]) & (rows.points <= [v.upper for v in variables])
    some = np.isfinite(rows.outputs).any(axis=1)
    kinds = {
        "outside the bounds": (refused & ~is_fixed & ~inside & ~np.isnan(rows.points)).any(axis=1),
        "off a step, or not among the choices": (refused & ~is_fixed & (inside | np.isnan(rows.points))).any(axis=1),
        "at another value of a fixed variable": (refused & is_fixed).any(axis=1),
        "without some of the outputs": some & ~rows.answered & (rows.numbers == KNOWN),
    }
    return [
        f"{count:,} of the {what} {'is' if count == 1 else 'are'} {kind}, and cannot be the result"
        for kind, found in kinds.items()
        if (count := int(np.count_nonzero(found)))
    ]
