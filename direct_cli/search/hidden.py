"""For each failed centre, the least feasible value in the closed box of twice its sides."""

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.search.grid import CELLS, cells


class Neighbourhoods:
    def __init__(self, centres: Floats, values: Floats) -> None:
        self.p, self.v = cells(centres), values
        self.ids = np.zeros(0, np.int64)
        self.c = self.s = centres[:0]
        self.f = np.zeros(0)

    def add_points(self, centres: Floats, values: Floats) -> tuple[Ints, Floats]:
        centres = cells(centres)
        self.p, self.v = np.concatenate((self.p, centres)), np.concatenate((self.v, values))
        inside = (np.abs(self.c[:, None] - centres) <= self.s[:, None]).all(axis=2)
        f = np.where(inside, values, np.inf).min(axis=1, initial=np.inf)
        fell = f < self.f
        self.f[fell] = f[fell]
        return self.ids[fell], f[fell]

    def add_boxes(self, boxes: Ints, centres: Floats, cuts: Ints) -> Floats:
        centres = cells(centres)
        inside = (np.abs(centres[:, None] - self.p) <= CELLS[cuts][:, None]).all(axis=2)
        f = np.where(inside, self.v, np.inf).min(axis=1, initial=np.inf)
        self.ids, self.c = np.concatenate((self.ids, boxes)), np.concatenate((self.c, centres))
        self.s, self.f = np.concatenate((self.s, CELLS[cuts])), np.concatenate((self.f, f))
        return f

    def remove_box(self, box: int) -> None:
        self.f[self.ids == box] = -np.inf
