"""Refuses an infinite datum that leaves the objective with no finite value at any point.

`inf` does no harm as a limit, or in `min(x, cap)`. So the formula is tried, with it and without it.
"""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from direct_cli.config.sections.data import place_of_infinity
from direct_cli.config.syntax.document import Document, Entry
from direct_cli.errors import Faults, InputError
from direct_cli.problem.arithmetic.parser import Names, names_in, parse
from direct_cli.problem.formulas import define_derived, with_all_used
from direct_cli.problem.model import Derived

_TRIALS = 32


def refuse_infinite_data(
    formula: Entry | None, document: Document, names: Names, derived: Sequence[Derived], folder: Path, faults: Faults
) -> None:
    """`formula` is the goal, or the objective if that is a formula."""
    used = with_all_used(names_in(formula.text), derived) if formula else set()
    infinite = [key for key, datum in names.data.items() if key in used and _finite(datum) != datum]
    if not formula or not infinite or _has_finite_value(formula.text, names, derived, names.data):
        return
    if not _has_finite_value(formula.text, names, derived, {key: _finite(datum) for key, datum in names.data.items()}):
        return
    entries = {entry.key: (entry, folder) for entry in document.section("data").entries}
    entries |= {entry.key: (entry, Path()) for entry in document.given_data}
    for key in infinite:
        others_finite = {other: datum if other == key else _finite(datum) for other, datum in names.data.items()}
        if not _has_finite_value(formula.text, names, derived, others_finite):
            entry, base = entries[key]
            cause = f"the data {key} holds inf, so the {formula.key} is not finite at any point. Give a finite value"
            faults.add(cause, place_of_infinity(entry.value, base) or entry.place)


def _finite(datum: Any) -> Any:
    if isinstance(datum, list):
        return list(map(_finite, datum))
    return math.copysign(1.0, datum) if isinstance(datum, float) and math.isinf(datum) else datum


def _has_finite_value(text: str, names: Names, derived: Sequence[Derived], data: Mapping[str, Any]) -> bool:
    """Whether the formula is finite with this data, at one of some made-up points and outputs."""
    trial = names.with_data(data)
    define_derived({each.name: (each.text, None) for each in derived}, trial, Faults())
    try:
        expression = parse(text, trial)
    except InputError:
        return False  # it is reported where the formula is read
    rng = np.random.default_rng(0)
    lower, upper = np.array([(variable.lower, variable.upper) for variable in names.variables]).T
    points = np.vstack([lower, upper, lower + (upper - lower) * rng.random((_TRIALS - 2, len(lower)))])
    width = max(columns.stop for columns in names.outputs.values())
    outputs = rng.random((_TRIALS, width)) * 10.0 ** rng.integers(-6, 7, (_TRIALS, 1))
    with np.errstate(all="ignore"):
        return bool(np.isfinite(expression(points, outputs)).all(axis=1).any())
