"""Settings made definite for one problem, and checked against it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from direct_cli.errors import Faults, Place
from direct_cli.problem.model import Problem
from direct_cli.search.methods import METHODS
from direct_cli.settings import Settings

BOXES_PER_VARIABLE = 50_000  # Liuzzi, Lucidi and Piccialli, section 2.2
MOST_LOCAL_WORKERS = 1024


def effective_settings(problem: Problem, settings: Settings, origins: Mapping[str, Place] = {}) -> Settings:
    """`settings` with `maxf`, `eps` and `max_boxes` worked out. `origins` places each setting's faults."""
    recipe = METHODS[settings.method]
    faults = Faults()
    discrete = [v.name for v in problem.variables if v.discrete and not v.fixed]
    if discrete and not recipe.takes_discrete:
        faults.add(
            f"{recipe.name} cannot search the integer, stepped or choice variable {discrete[0]}. Use auto or direct-l",
            origins.get("method"),
        )
    if problem.constraints and not recipe.takes_constraints:
        faults.add(f"{recipe.name} cannot take stated constraints. Use auto or direct-l", origins.get("method"))
    if settings.start is not None:
        with faults.at(origins.get("start"), "start"):
            settings = replace(settings, start=_start(problem, settings.start))
    if settings.executor == "local" and settings.workers > MOST_LOCAL_WORKERS:
        cause = f"workers: {settings.workers:,} is above the limit of {MOST_LOCAL_WORKERS:,} on one machine"
        faults.add(f"{cause}. For more, use executor = mpi or dask", origins.get("workers"))
    faults.raise_any()
    n = len(problem.variables)
    return replace(
        settings,
        maxf=settings.maxf if settings.maxf > 0 else -settings.maxf * n,
        eps=recipe.eps if settings.eps is None else settings.eps,
        max_boxes=settings.max_boxes or BOXES_PER_VARIABLE * n,
    )


def _start(problem: Problem, items: Sequence[float | str]) -> tuple[float, ...]:
    """The start point as numbers. A number given for a named choice is its position, as in effective settings."""
    pairs = zip(problem.variables, items, strict=False)
    point = [variable.read(item) if isinstance(item, str) else item for variable, item in pairs]
    problem.variables.check_point(point + [0.0] * (len(items) - len(point)))
    return tuple(point)
