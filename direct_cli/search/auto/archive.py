"""Every point that has been asked for or told, so that none is proposed twice and every search can use them all."""

import math
from hashlib import blake2b

import numpy as np

from direct_cli.arrays import Floats, Ints, with_room
from direct_cli.search.auto.cube import Cube
from direct_cli.search.auto.repair import Repair
from direct_cli.search.protocol import Outcome

PENDING, ANSWERED, FAILED, HELD_BACK = range(4)


class Archive:
    """A table with a row for each point. The columns may be longer than the table."""

    def __init__(self, cube: Cube) -> None:
        self.cube = cube
        formulas = cube.space.formulas
        self.repair = Repair(cube)
        self.points = np.empty((0, cube.n))  # in the unit cube
        self.states = np.empty(0, np.int8)
        self.values = np.empty(0)  # infinite where there is none
        self.violations = np.empty(0)  # with each constraint in its own unit; infinite where a point is of no use
        self.outputs = np.empty((0, formulas.outputs if formulas else 1))
        self.best = -1  # the row; none while it is negative
        self.pending = 0
        self._count = 0
        self._rows: dict[bytes, int] = {}
        self._outbox: list[Floats] = []
        self._units: Floats | None = None
        self._least_infeasible = math.inf  # the least value of an infeasible point; a held-back one counts as -inf

    def __len__(self) -> int:
        return self._count

    def rank(self, row: int) -> tuple[float, float]:
        """Lower is better: feasible points by value, then the others by violation (Deb 2000)."""
        return (float(self.violations[row]), float(self.values[row])) if row >= 0 else (math.inf, math.inf)

    @property
    def limits_bind(self) -> bool:
        """Whether a limit has turned down a point that might have been better than the best."""
        return self._least_infeasible < self.rank(self.best)[1] or 0 < self.rank(self.best)[0] < math.inf

    @property
    def is_plain(self) -> bool:
        """Whether the values say all that matters so far: there is no goal, and no limit binds."""
        formulas = self.cube.space.formulas
        return formulas is None or not (formulas.has_goal or formulas.equal.any() or self.limits_bind)

    def best_first(self, rows: Ints) -> Ints:
        """The positions in `rows`, in the order of their ranks."""
        return np.lexsort((self.values[rows], self.violations[rows]))

    def best_of(self, rows: Ints) -> int:
        return int(rows[self.best_first(rows)[0] if len(rows) > 1 else 0])

    def has(self, point: Floats) -> bool:
        return self._keys(self.cube.to_search(point[None]))[0] in self._rows

    def request(self, points: Floats) -> Ints:
        """The rows of these points of the cube. The new ones are pending, and wait in the outbox."""
        points = self.repair.onto_equalities(points)
        proposed, first = self.cube.to_search(points), self._count
        rows, new = [], list[int]()
        for position, key in enumerate(self._keys(proposed)):
            rows.append(self._rows.setdefault(key, first + len(new)))
            if rows[-1] == first + len(new):
                new.append(position)
        if new:
            self._append(points[new])
            self._outbox.append(proposed[new])
        return np.array(rows)

    def take_outbox(self) -> Floats:
        """The points that were requested since the last call, in search units."""
        parts, self._outbox = self._outbox, []
        return parts[0] if len(parts) == 1 else np.concatenate([np.empty((0, self.cube.n)), *parts])

    def rows_for(self, points: Floats) -> Ints:
        """The pending rows of these points in search units. A point that is not pending gets a new row."""
        rows, new, taken = [], list[int](), set[int]()
        for position, key in enumerate(self._keys(points)):
            row = self._rows.setdefault(key, self._count + len(new))
            if row >= self._count or self.states[row] != PENDING or row in taken:
                row = self._count + len(new)
                new.append(position)
            rows.append(row)
            taken.add(row)
        if new:
            self._append(self.cube.space.to_unit(points[new]))
        return np.array(rows)

    def record(self, rows: Ints, outcome: Outcome, outside: "Ints | None" = None) -> None:
        """The rows that lie `outside` the space only inform the models."""
        missing = np.isnan(outcome.values)
        self.values[rows] = np.where(missing, np.inf, outcome.values)
        outputs = outcome.values[:, None] if outcome.outputs is None else outcome.outputs
        self.outputs[rows] = np.where(np.isfinite(outputs), outputs, np.nan)
        violations = self._violations(outcome)
        self.violations[rows] = np.where(missing & (violations == 0), np.inf, violations)
        self.states[rows] = np.where(missing, np.where(violations > 0, HELD_BACK, FAILED), ANSWERED)
        self.pending -= len(rows)
        if outcome.violations is not None:
            infeasible = np.where(missing, -np.inf, outcome.values)[violations > 0]
            self._least_infeasible = float(infeasible.min(initial=self._least_infeasible))
        if outside is not None:
            self.violations[outside] = np.inf
        row = self.best_of(rows)
        if self.rank(row) < self.rank(self.best):
            self.best = row

    def _violations(self, outcome: Outcome) -> Floats:
        if outcome.violations is None or outcome.excesses is None:
            return np.zeros(len(outcome.values))
        sizes = np.nan_to_num(np.abs(outcome.excesses))
        if self._units is None:
            self._units = np.zeros(sizes.shape[1])
        # A constraint's unit is the size of its first excesses, so that scaling it changes nothing.
        self._units = np.where(self._units > 0, self._units, sizes.mean(axis=0))
        equalities = np.array(self.cube.space.equalities, bool)
        beyond = np.where(equalities, sizes - self.cube.space.tolerance, outcome.excesses)
        total = np.fmax(beyond / self._units, 0).sum(axis=1)
        return np.where(outcome.violations > 0, np.clip(total, 1e-300, 1e300), 0)

    def _keys(self, points: Floats) -> list[bytes]:
        return [blake2b(cell.tobytes(), digest_size=16).digest() for cell in self.cube.cells(points)]

    def _append(self, points: Floats) -> None:
        new = slice(self._count, self._count + len(points))
        if new.stop > len(self.points):
            columns = self.points, self.states, self.values, self.violations, self.outputs
            self.points, self.states, self.values, self.violations, self.outputs = (
                with_room(column, new.stop) for column in columns
            )
        self.points[new], self.states[new], self.outputs[new] = points, PENDING, np.nan
        self.values[new] = self.violations[new] = np.inf
        self._count = new.stop
        self.pending += len(points)
