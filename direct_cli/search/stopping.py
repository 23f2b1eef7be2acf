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
    FAULT = -5, "The objective had a fault."
    INFEASIBLE = -7, "No feasible point was found. Check the objective and constraints, or raise maxf."

    def __init__(self, flag: int, message: str) -> None:
        self.flag = flag
        self.message = message

    @property
    def word(self) -> str:
        return self.name.lower()


class Standing(NamedTuple):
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


def reason_to_stop(standing: Standing, method: Method, settings: Settings) -> Stop | None:
    """The first rule that holds, in the order of DIRECT 2.0."""
    if max(settings.volper, settings.sigmaper, settings.min_diameter) >= 0 and (box := method.best_box()):
        if 100 * box.volume <= settings.volper:
            return Stop.VOLUME
        if box.measure <= settings.sigmaper:
            return Stop.MEASURE
        if box.diameter <= settings.min_diameter:
            return Stop.DIAMETER
    if on_target(standing.percent_error, settings):
        return Stop.TARGET
    # He et al. 2002: the objective function convergence tolerance.
    if 0 < (standing.previous_fmin - standing.fmin) / (1 + abs(standing.previous_fmin)) < settings.ftol:
        return Stop.FTOL
    if standing.budget_spent:
        return Stop.BUDGET
    if standing.iterations == settings.maxT:
        return Stop.ITERATIONS
    return None
