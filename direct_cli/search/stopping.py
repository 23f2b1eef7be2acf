"""Why a run stops, and the one check that says so."""

from enum import Enum
from typing import NamedTuple

from direct_cli.search.protocol import Method
from direct_cli.settings import Settings


class Stop(Enum):
    """A reason to stop, with DIRECT 2.0's flag and a message that says what to change."""

    BUDGET = 1, "The budget of evaluations is spent. Raise maxf to search further."
    ITERATIONS = 2, "The last iteration is done. Raise maxT to search further."
    TARGET = 3, "The best value is within fglper percent of fglobal."
    VOLUME = 4, "The best box is below volper percent of the domain. Lower volper to search further."
    MEASURE = 5, "The best box's measure is below sigmaper. Lower sigmaper to search further."
    DIAMETER = 5, "The best box's diagonal is below min_diameter. Lower it to search further."
    FTOL = 6, "The last improvement was below ftol. Lower ftol to search further."
    TIME = 7, "The time is up. Raise max_time to search further."
    EXHAUSTED = 8, "Nothing is left to search."
    INTERRUPTED = 9, "The run was interrupted."
    PATIENCE = 10, "The last evaluations, as many as patience says, gained nothing. Raise it to search further."
    HELD_BACK = (
        11,
        "The constraints on the variables held back too many points: 10,000, and 20 for each of maxf."
        " Narrow the bounds, write a thin region as an equality, or set relax_constraints.",
    )
    FAULT = -5, "The objective had a fault."
    INFEASIBLE = -7, "No feasible point was found. Check the objective and constraints, or raise maxf."
    OUTAGE = -8, "Many evaluations in a row failed, and so did a point that had worked. Mend the cause, and resume."
    FAILURES = -9, "Every evaluation has failed, as many as max_failures allows. See why with `direct check`."

    def __init__(self, flag: int, message: str) -> None:
        self.flag = flag
        self.message = message

    @property
    def word(self) -> str:
        return self.name.lower()


class IterationEnd(NamedTuple):
    """A run at the end of an iteration. Values are in the minimised sign, and infinite while unknown."""

    iterations: int
    fmin: float
    previous_fmin: float
    percent_error: float | None
    budget_spent: bool


def percent_error(fmin: float, fglobal: float) -> float:
    """Gablonsky 2001, section 4.5."""
    return 100 * ((fmin - fglobal) / abs(fglobal) if fglobal else fmin)


def on_target(error: float | None, settings: Settings) -> bool:
    return error is not None and settings.fglper >= 0 and error <= settings.fglper


def reason_to_stop(end: IterationEnd, method: Method | None, settings: Settings) -> Stop | None:
    """The first rule that holds, in the order of DIRECT 2.0."""
    if method and max(settings.volper, settings.sigmaper, settings.min_diameter) >= 0 and (box := method.best_box()):
        if 100 * box.volume <= settings.volper:
            return Stop.VOLUME
        if box.measure <= settings.sigmaper:
            return Stop.MEASURE
        if box.diameter <= settings.min_diameter:
            return Stop.DIAMETER
    if on_target(end.percent_error, settings):
        return Stop.TARGET
    # He et al. 2002: the objective function convergence tolerance.
    if 0 < (end.previous_fmin - end.fmin) / (1 + abs(end.previous_fmin)) < settings.ftol:
        return Stop.FTOL
    if end.budget_spent:
        return Stop.BUDGET
    if settings.maxT is not None and end.iterations >= settings.maxT:
        return Stop.ITERATIONS
    return None
