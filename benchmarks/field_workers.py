"""Score auto on many workers against a simulated clock, on BBOB with six digits.

An evaluation takes a log-normal time with mean 1 and sigma 0.5. The scores are at the times 3·n and 10·n.
"""

import argparse
import heapq
import warnings
from collections.abc import Callable
from itertools import count

import numpy as np
from field_cases import Case, bbob, digits
from harness import print_headings, print_row

from direct_cli import Search

TIMES = (3, 10)


class Clock:
    def __init__(self, case: Case, workers: int) -> None:
        self.case, self.workers, self.end = case, workers, TIMES[-1] * len(case.lower)
        self._rng, self._ends = np.random.default_rng(0), [(0.0, np.inf)]

    def evaluate(self, x: np.ndarray, start: float) -> tuple[float, float]:
        """When it ends, and the value that is seen."""
        end, outputs = start + self._rng.lognormal(-0.125, 0.5), self.case.outputs(x)
        self._ends.append((end, outputs[0]))
        return end, float(self.case.blur(x, outputs)[0])

    def in_rounds(self, ask: Callable[[], list], tell: Callable[[list, list], None]) -> None:
        now = 0.0
        while now < self.end and len(points := ask()):
            free, values = [now] * self.workers, []
            for x in points:
                end, value = self.evaluate(x, heapq.heappop(free))
                heapq.heappush(free, end)
                values.append(value)
            now = max(free)
            tell(points, values)

    def scores(self) -> list[float]:
        (ends, values), n = np.transpose(self._ends), len(self.case.lower)
        return [np.mean(values[ends <= time * n].min() <= self.case.targets) for time in TIMES]


def _search(case: Case, **settings: object) -> Search:
    return Search(list(zip(case.lower, case.upper, strict=True)), maxf=10**6, **settings)


def batch(clock: Clock) -> None:
    search = _search(clock.case, batch=clock.workers)
    clock.in_rounds(lambda: [] if search.done else search.ask(), lambda points, values: search.tell(values))


def asynchronous(clock: Clock) -> None:
    search, now, running, order = _search(clock.case, asynchronous=True), 0.0, [], count()
    while now < clock.end:
        for x in search.ask(clock.workers - len(running)):
            heapq.heappush(running, (*clock.evaluate(x, now), next(order), x))
        now, value, _, x = heapq.heappop(running)
        search.tell([value], points=[x])


def cma_es(clock: Clock) -> None:
    import cma

    options = {"bounds": [-5, 5], "verbose": -9, "seed": 1, "popsize": clock.workers}
    strategy = cma.CMAEvolutionStrategy(0 * clock.case.lower, 2, options)
    clock.in_rounds(lambda: [] if strategy.stop() else strategy.ask(), strategy.tell)


MODES = {"batch": batch, "asynchronous": asynchronous, "CMA-ES": cma_es}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, nargs="+", default=[8, 32])
    parser.add_argument("--modes", nargs="+", default=list(MODES), choices=list(MODES))
    parser.add_argument("--instance", type=int, default=4)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    print_headings(["Workers", *given.modes])
    for workers in given.workers:
        cells = []
        for mode in given.modes:
            clocks = [Clock(case, workers) for case in bbob(digits(6), given.instance)]
            for clock in clocks:
                MODES[mode](clock)
            cells.append(" / ".join(f"{score:.3f}" for score in np.mean([each.scores() for each in clocks], axis=0)))
        print_row(workers, *cells)


if __name__ == "__main__":
    main()
