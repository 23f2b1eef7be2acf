"""Which search runs when, and where each starts."""

import math

import numpy as np

from direct_cli.arrays import Ints
from direct_cli.search.auto.archive import ANSWERED, Archive
from direct_cli.search.auto.basins import Minima, Starts
from direct_cli.search.auto.scheduler import GeneratorJob, Job, Scheduler, Slot, Steps
from direct_cli.search.auto.searches.cmaes import CmaRestarts
from direct_cli.search.auto.searches.coordinate_search import CoordinateSearch
from direct_cli.search.auto.searches.discrete_moves import DiscreteMoves
from direct_cli.search.auto.searches.global_direct import GlobalDirect
from direct_cli.search.auto.searches.local import LocalSearches
from direct_cli.search.auto.tuning import TUNING
from direct_cli.search.direct.method import Direct

MOST_REPEATS = 100  # requests in a row for known points, after which DIRECT goes first


def _always() -> bool:
    return True


class Portfolio:
    def __init__(self, archive: Archive, direct: Direct, rng: np.random.Generator) -> None:
        self._archive, self._cube, self._rng = archive, archive.cube, rng
        self.width = 1  # the most points that have been pending at once
        self._starts = Starts(archive)
        self._minima = Minima(archive, self._starts)
        self._direct = GlobalDirect(direct, archive, self._starts)
        self.local = LocalSearches(archive, self._minima, rng)
        self._cma = CmaRestarts(archive, self._minima, rng)
        self._coordinates = CoordinateSearch(archive)
        self._moves: DiscreteMoves | None = None
        self._has_opened = self._is_solved = False
        self._repeats = 0

        n, names = self._cube.n, self._cube.space.unordered
        discrete_weight = TUNING.named_choice_weight if names else TUNING.discrete_weight
        self._opening = Slot(lambda: GeneratorJob(archive, self._open()), lambda leads: math.inf)
        self._direct_slot = Slot(self._divide, lambda leads: 1.0, TUNING.direct_delay * n)
        self._polish_slot = Slot(self._polish, lambda leads: self._local_weight(True), refines=_always)
        slots = [  # the earlier one goes first when two clocks are equal
            self._direct_slot,
            self._polish_slot,
            Slot(self._solve_by_axes, self._separable_weight, TUNING.separable_delay * n, _always),
            Slot(self._restart, self._local_weight, TUNING.restart_delay * n, _always),
            # CMA-ES is slow along a limit, and blind to a goal's outputs.
            Slot(self._run_cma, self._cma.weight, TUNING.cma_delay * n, lambda: archive.is_plain),
            Slot(self._move_discrete, lambda leads: TUNING.leader_weight if leads else discrete_weight, 0, _always),
            Slot(self._sweep_axes, lambda leads: TUNING.coordinate_weight, TUNING.coordinate_delay * n),
        ]
        self._scheduler = Scheduler(slots, archive)
        self._spare_slots = 0

    @property
    def has_boxes(self) -> bool:
        return self._direct.first_rows is not None

    def turn(self, room: int) -> bool:
        """Let one search request at most `room` points. False if none can."""
        archive, scheduler = self._archive, self._scheduler
        first = len(archive)
        if not self._has_opened and (scheduler.run(self._opening, room) or not (self._has_opened or archive.pending)):
            return True
        is_used_up = self._direct.exhausted or self._repeats > len(archive) + 20 * MOST_REPEATS
        if is_used_up or (not self._has_opened and archive.best < 0):
            return False
        asked = (self._repeats > MOST_REPEATS and scheduler.run(self._direct_slot, room)) or scheduler.turn(room)
        self._repeats = 0 if len(archive) > first else self._repeats + asked
        return asked > 0

    def fill(self) -> bool:
        """Find work for a worker when every search waits for answers: one more local search, or a random point."""
        archive, first, slots = self._archive, len(self._archive), self._scheduler.slots
        if not archive.pending:
            return False
        if self._has_opened and self._spare_slots < self.width // (self._cube.n + 2):
            self._spare_slots += 1
            slots.append(Slot(self._restart, self._local_weight, min(each.clock for each in slots), _always))
            return True
        edge = 0 if self._has_opened else 0.1
        for _ in range(20):  # a small discrete space may be nearly used up
            point = self._cube.snapped(self._rng.uniform(edge, 1 - edge, (1, self._cube.n)))
            archive.request(archive.repair.mended(point))
            if len(archive) > first:
                self._starts.expect(first)
                return True
        return False

    def credit(self, rows: Ints) -> None:
        """These rows have just been answered."""
        self._scheduler.credit(rows)

    def adopt(self, rows: Ints) -> None:
        """These answered rows came from outside. Local searches may start from them."""
        if len(rows):
            self._starts.add(rows[self._archive.best_first(rows)], fresh=True)

    def _open(self) -> Steps[None]:
        """The start point and DIRECT's first samples, unless enough is known."""
        archive, space = self._archive, self._cube.space
        known = np.count_nonzero(archive.states[: len(archive)] == ANSWERED)
        if space.start is not None:
            yield space.to_unit(space.start[None])
        if known <= 2 * self._cube.n or archive.best < 0:
            yield from self._direct.divide()
            if archive.is_plain and self._direct.first_rows is not None and self.width == 1:
                yield from self._coordinates.test_separability(self._direct.first_rows)
        self._has_opened = True

    def _divide(self) -> Job | None:
        return GeneratorJob(self._archive, self._direct.divide()) if self._has_opened else None

    def _polish(self) -> Job | None:
        """Search around the best point, unless the search that found it is still at work."""
        archive = self._archive
        if archive.best < 0 or archive.states[archive.best] != ANSWERED or self._scheduler.is_refining:
            return None
        if not self._has_opened and archive.pending > self.width // 2:
            return None
        if job := self.local.polish():
            self._starts.cross_off(archive.best)
        return job

    def _restart(self) -> Job | None:
        if not self.local.is_affordable or (taken := self._starts.take()) is None:
            return None
        row, gap = taken
        return self.local.start(row, min(gap / 3, TUNING.restart_radius) or TUNING.first_radius, self._cube.ordered)

    def _local_weight(self, leads: bool) -> float:
        if not leads:
            return TUNING.restart_weight
        return max(TUNING.leader_weight * min(self.local.diameter / TUNING.small_diameter, 1), 1)

    def _move_discrete(self) -> Job | None:
        """Once the search at the best point has ended or its region is small, try other integers and choices."""
        archive, cube, moves = self._archive, self._cube, self._moves
        is_polishing = self._polish_slot.job is not None and self.local.diameter > TUNING.discrete_diameter
        if is_polishing or not (len(cube.discrete) and self._minima):
            return None
        near = cube.near(TUNING.polish_radius)
        if moves is None or (np.abs(archive.points[moves.row] - archive.points[archive.best]) > near).any():
            self._moves = DiscreteMoves(archive, archive.best)
            return GeneratorJob(archive, self._moves.run(self._rng))
        if moves.renamed:
            return self.local.start(moves.renamed.pop(0), TUNING.first_radius, cube.ordered)
        return self.local.start(moves.moved.pop(0), TUNING.discrete_radius, cube.real) if moves.moved else None

    def _solve_by_axes(self) -> Job | None:
        if not self._coordinates.separable or self._is_solved:
            return None
        self._is_solved = True
        return GeneratorJob(self._archive, self._coordinates.solve())

    def _separable_weight(self, leads: bool) -> float:
        """A limit that binds couples the variables."""
        return TUNING.leader_weight if self._archive.is_plain else TUNING.coordinate_weight

    def _sweep_axes(self) -> Job | None:
        archive = self._archive
        if archive.rank(archive.best)[0] > 0:
            return None
        return GeneratorJob(archive, self._coordinates.run(archive.best, TUNING.coordinate_steps))

    def _run_cma(self) -> Job | None:
        if not self._has_opened or self._cube.n > TUNING.most_for_cma:
            return None
        return GeneratorJob(self._archive, self._cma.run(self.width))
