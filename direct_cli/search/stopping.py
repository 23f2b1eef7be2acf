"""The reasons why a run stops. `run/stop_rules.py` has the checks."""

from enum import Enum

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


def percent_error(fmin: float, fglobal: float) -> float:
    """Gablonsky 2001, section 4.5."""
    return 100 * ((fmin - fglobal) / abs(fglobal) if fglobal else fmin)


def on_target(error: float | None, settings: Settings) -> bool:
    return error is not None and settings.fglper >= 0 and error <= settings.fglper
