"""Taking one part out of auto, to see what it is worth."""

from contextlib import AbstractContextManager, ExitStack
from typing import NamedTuple
from unittest.mock import patch

import numpy as np


class Part(NamedTuple):
    tracks: tuple[str, ...]  # on which it should matter
    stand_ins: dict[str, object]  # by name within direct_cli.search


def _nothing(*arguments: object) -> None:
    return None


PARTS = {
    "local-searches": Part(("digits6",), {"auto.local.LocalSearches.start": _nothing}),
    "shape": Part(("digits6",), {"auto.shape.Shape.follow": _nothing}),
    "noise": Part(("jitter",), {"models.quadratics.NOISE_PRICE": 1e9}),
    "last-digit": Part(("designs",), {"models.outputs.last_digits": lambda outputs, centre: np.zeros(len(centre))}),
    "logarithms": Part(
        ("designs", "cutest5"), {"models.outputs.MOST_FOR_SCALES": 0, "auto.cube.Cube._sizes": lambda cube: []}
    ),
    "creases": Part(("creased",), {"models.creases.MOST_AT_ONCE": 0}),
    "descent": Part(("exact",), {"auto.local.MOST_FOR_DESCENT": 0}),
    "restarts": Part(("digits6",), {"auto.portfolio.Portfolio._search_elsewhere": _nothing}),
    "evolution": Part(("digits6",), {"auto.portfolio.MOST_FOR_EVOLUTION": 0}),
    "sweeps": Part(
        ("digits6",),
        {"auto.portfolio.Portfolio._solve_by_axes": _nothing, "auto.portfolio.Portfolio._sweep_axes": _nothing},
    ),
    "hops": Part(("mixint",), {"auto.portfolio.Portfolio._hop": _nothing}),
}


def without(part: str) -> AbstractContextManager:
    stack = ExitStack()
    for name, stand_in in PARTS[part].stand_ins.items():
        stack.enter_context(patch(f"direct_cli.search.{name}", stand_in))
    return stack
