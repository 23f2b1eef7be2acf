"""The parts in which the variants of DIRECT differ. Each method in the table of methods is a choice of these."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from direct_cli.arrays import Ints
from direct_cli.search.direct.balance import Balance, relative
from direct_cli.search.direct.selection import SelectionRule, hull


class Measure(NamedTuple):
    """How boxes are grouped by size. A higher group is a smaller box."""

    groups: Callable[[Ints, int], Ints]  # gives the group of each of `Partition`'s sizes, in n variables
    length: Callable[[int, int], float]  # gives the measure that selection uses, from n and a group


def _half_diagonal(n: int, group: int) -> float:
    cuts, shorter = divmod(group, n)
    return 0.5 * 3.0**-cuts * math.sqrt(n - shorter + shorter / 9)


HALF_DIAGONAL = Measure(lambda sizes, n: sizes, _half_diagonal)
LONGEST_SIDE = Measure(lambda sizes, n: sizes // n, lambda n, group: 3.0**-group)


@dataclass(frozen=True)
class Parts:
    measure: Measure = HALF_DIAGONAL
    all_ties: bool = False  # divide every box that ties with a selected one, not just the first
    balance: Balance = relative
    selection: SelectionRule = hull
    near_best: bool = False  # also divide the large boxes near the best point, as DIRECT-GL does
