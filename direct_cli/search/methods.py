"""The table of methods. A method is a named choice of parts, and a driver that may add local searches."""

import math
from dataclasses import dataclass
from importlib import import_module

from direct_cli.search.direct import balance
from direct_cli.search.direct.method import Direct
from direct_cli.search.direct.parts import LONGEST_SIDE, Parts
from direct_cli.search.direct.selection import every_size, pareto_front
from direct_cli.search.protocol import Method
from direct_cli.search.space import Space
from direct_cli.settings import Settings


@dataclass(frozen=True)
class Recipe:
    """How to build a method, and what it can do. Other modules ask for a capability, and never for a name."""

    name: str
    summary: str
    source: str
    parts: Parts
    eps: float = 1e-4
    driver: str = "direct.method.Direct"  # a class below `search`, which is imported only when a run needs it
    first_stop: int = 2  # the first iteration after which the stop rules are tried
    takes_discrete: bool = True
    takes_constraints: bool = True
    learns: bool = False  # it is a `Learner`: known points steer it, and it can work asynchronously
    shortens_points: bool = False  # its points are rounded to 12 digits before they are evaluated
    searches_by_boxes: bool = True  # its partition shows how it searched, so the pictures are of that
    # For this many evaluations a variable, it still proposes the points that runs of stored format 1 have.
    as_in_format_1: float = math.inf


def _with_line_search(name: str, summary: str, driver: str, as_in_format_1: float = math.inf) -> Recipe:
    return Recipe(
        name,
        summary,
        "Liuzzi, Lucidi and Piccialli",
        Parts(balance=balance.relative_with_floor),
        driver=driver,
        first_stop=1,
        takes_discrete=False,
        takes_constraints=False,
        as_in_format_1=as_in_format_1,
    )


_RECIPES = (
    Recipe(
        "auto",
        "DIRECT with local searches; the most from each evaluation",
        "This project",
        Parts(),
        eps=0.0,
        driver="auto.method.Auto",
        first_stop=1,
        learns=True,
        shortens_points=True,
        searches_by_boxes=False,
        as_in_format_1=0,
    ),
    Recipe("direct", "The original DIRECT", "Jones, Perttunen and Stuckman 1993", Parts(all_ties=True)),
    Recipe("direct-l", "Locally biased; for few local minima", "Gablonsky 2001", Parts(LONGEST_SIDE)),
    Recipe(
        "direct-restart",
        "Switches eps as the search stalls; for values far from 0",
        "Finkel and Kelley 2004",
        Parts(all_ties=True, balance=balance.Alternating),
        eps=0.0,
    ),
    Recipe(
        "direct-vt",
        "One box a size and no margin; for high accuracy",
        "He et al. 2002",
        Parts(balance=balance.relative_plus_one),
        eps=0.0,
    ),
    Recipe(
        "direct-aggressive",
        "Divides the best box of every size; for many workers",
        "Baker, in He et al. 2002",
        Parts(selection=every_size),
        eps=0.0,
    ),
    Recipe(
        "direct-qn",
        "One quasi-Newton step an iteration; for smooth functions",
        "Nelson and Papalambros 1998",
        Parts(),
        driver="local.direct_qn.DirectQN",
        takes_discrete=False,
        takes_constraints=False,
    ),
    _with_line_search("dirmin", "A line search from every selected centre", "local.dirmin.Dirmin"),
    _with_line_search("dirmin-tl", "dirmin, restarted around good points", "local.dirmin.DirminTL"),
    _with_line_search(
        "ddf-dirmin", "Many line searches, advanced a sweep at a time", "local.ddf_dirmin.DdfDirmin", as_in_format_1=100
    ),
    _with_line_search(
        "dirfob", "DIRECT on the values that line searches reach", "local.dirfob.Dirfob", as_in_format_1=100
    ),
    Recipe(
        "direct-gl",
        "Two Pareto fronts in place of the hull; for hard problems",
        "Stripinis, Paulavičius and Žilinskas 2018",
        Parts(selection=pareto_front, near_best=True),
        eps=0.0,
    ),
)
METHODS = {recipe.name: recipe for recipe in _RECIPES}


def is_asynchronous(settings: Settings) -> bool:
    """Whether the settings ask for asynchronous work, and their method can do it. The others keep their rounds."""
    return settings.asynchronous and METHODS[settings.method].learns


def build_method(space: Space, settings: Settings) -> Method:
    """The method that `settings` names. `settings` must be effective: its `eps` is a number."""
    if space.n == 0:
        return Direct(space, Parts(), settings)
    recipe = METHODS[settings.method]
    module, _, name = recipe.driver.rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), name)(space, recipe.parts, settings)
