"""Taking one part out of auto, to see what it is worth."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, ExitStack
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from direct_cli.search.auto.tuning import TUNING

NEVER = 1e9  # as a price or a threshold


class Part(NamedTuple):
    track: str  # on which it should matter
    budget: int  # evaluations per variable at which it should
    tuning: Mapping[str, object] = {}  # the numbers that turn it off
    stand_ins: Mapping[str, object] = {}  # or else what takes its place, by name within direct_cli.search.auto
    instances: int = 1  # a small effect needs several to show


def _nothing(*arguments: object) -> None:
    return None


def _prior(**changes: float) -> dict[str, object]:
    return {"prior": TUNING.prior._replace(**changes)}


PARTS = {
    "local-searches": Part("digits6", 30, stand_ins={"searches.local.LocalSearches.start": _nothing}),
    "isotropic-hessian": Part("wide", 30, _prior(isotropic=0)),
    "diagonal-hessian": Part("wide", 30, _prior(diagonal_price=NEVER)),
    "stretching": Part("digits6", 30, stand_ins={"trust_region.region.Ellipsoid.follow": _nothing}),
    "slower-stretching": Part("wide", 30, {"few_variables": NEVER}),
    "outlying-curvatures": Part("wide", 30, {"outlier_rate": 0}),
    "noise": Part("meshed", 30, _prior(noise_price=NEVER), instances=3),
    "last-digit": Part(
        "designs", 10, stand_ins={"trust_region.output_models.last_digits": lambda _, centre: np.zeros(len(centre))}
    ),
    "logarithms": Part("designs", 10, {"most_for_logarithms": 0}, {"cube.Cube._signed": lambda cube: []}),
    "margins": Part("cutest5", 10, {"widest_margin": 1e-9}),
    "pieces": Part("creased", 30, {"most_piecewise_outputs": 0}),
    "failure-plane": Part("brink", 30, {"failure_reach": 0}, instances=3),
    "discrete-moves": Part("named", 30, stand_ins={"portfolio.Portfolio._move_discrete": _nothing}, instances=3),
    "separability": Part("digits6", 30, {"separable_error": 0}, instances=3),
    "coordinate-search": Part("precise", 1000, stand_ins={"portfolio.Portfolio._sweep_axes": _nothing}, instances=3),
    "bfgs": Part("precise", 100, {"most_for_bfgs": 0}),
    "restarts": Part("gkls", 300, stand_ins={"portfolio.Portfolio._restart": _nothing}),
    "cma-es": Part("precise", 1000, {"most_for_cma": 0}),
    "cma-surrogate": Part("digits6", 300, stand_ins={"searches.cmaes.CmaSurrogate": _nothing}),
}


def without(part: str) -> AbstractContextManager:
    stack = ExitStack()
    stack.enter_context(patch.dict(TUNING.__dict__, PARTS[part].tuning))
    for name, stand_in in PARTS[part].stand_ins.items():
        stack.enter_context(patch(f"direct_cli.search.auto.{name}", stand_in))
    return stack
