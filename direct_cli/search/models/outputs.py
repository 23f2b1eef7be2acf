"""Models of every output near a point. An output that spans decades is modelled by its logarithm."""

from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.search.models.quadratics import Quadratics, fit

MOST_FOR_LOGARITHMS = 100  # outputs; trying both scales doubles the work


class OutputModels(NamedTuple):
    centre: Floats  # (p,), the outputs there
    quadratics: Quadratics  # of each output's change on its own scale, which has a slope of 1 at the centre
    logarithmic: Bools
    poles: Floats  # (p,), for a logarithmic output, the distance from its centre value down to the pole

    def __call__(self, offsets: Floats) -> Floats:
        """(m, p) outputs at (m, n) offsets."""
        changes = self.quadratics(offsets)
        if self.logarithmic.any():
            changes = np.where(self.logarithmic, self.poles * np.expm1(np.minimum(changes / self.poles, 30)), changes)
        return self.centre + changes

    def on_own_scale(self, outputs: Floats) -> Floats:
        changes = outputs - self.centre
        return np.where(self.logarithmic, self.poles * np.log1p(np.maximum(changes / self.poles, -0.999)), changes)


class Modeller:
    """Fits the models again and again as a search moves, and carries what it has learnt from each fit to the next."""

    def __init__(self, n: int, outputs: int, first_has_zero: bool) -> None:
        """Unless `first_has_zero`, adding a constant to the first output changes nothing."""
        self._scales = 2 if outputs <= MOST_FOR_LOGARITHMS and 1 else 1
        self._first_has_zero = first_has_zero
        self._hessians = np.zeros((self._scales * outputs, n, n))  # in the unit cube
        self._choices: Ints | None = None
        self._fits = 0

    def fit(
        self, offsets: Floats, outputs: Floats, centre: Floats, basis: Floats, inverse: Floats
    ) -> OutputModels | None:
        """`offsets` are in units of the columns of `basis`. None if the numbers allow no model."""
        changes, p = outputs - centre, len(centre)
        poles = self._poles(changes, centre)
        both = np.hstack((changes, np.log1p(changes / poles))) if self._scales == 2 else changes
        self._fits += 1
        found = fit(offsets, both, basis.T @ self._hessians @ basis, self._choices, self._fits)
        sound = np.isfinite(found.slopes.sum(axis=1) + found.hessians.sum(axis=(1, 2)))
        self._hessians = np.where(sound[:, None, None], inverse.T @ found.hessians @ inverse, 0)
        self._choices = found.choices
        logarithmic = np.zeros(p, bool)
        if self._scales == 2:
            # The density of the raw values has the Jacobian of the logarithm as a factor.
            share = max(len(offsets) - offsets.shape[1] - 1, 1) / len(offsets)
            stretch = 2 * share * np.nansum(both[:, p:] + np.log(np.abs(poles)), axis=0)
            logarithmic = sound[p:] & ~(found.misfits[p:] + stretch + 2 >= found.misfits[:p])
        picked = np.arange(p) + p * logarithmic
        if not sound[picked].all():
            return None
        slopes, hessians, noises, misfits, choices = found.part(picked)
        factors = np.where(logarithmic, poles, 1)
        scaled = slopes * factors[:, None], hessians * factors[:, None, None], noises * np.abs(factors)
        return OutputModels(centre, Quadratics(*scaled, misfits, choices), logarithmic, poles)

    def _poles(self, changes: Floats, centre: Floats) -> Floats:
        """The pole is at 0 for an output that keeps its sign, and else some way below the least value."""
        ordered = np.sort(changes, axis=0)
        ordered = np.where(np.isnan(ordered), 0, ordered)
        lowest = np.minimum(ordered[0], 0)
        shifted = 1.0 * (ordered[int(len(ordered) * 0.5)] - lowest) - lowest
        keeps_sign = ~(changes / centre <= -1).any(axis=0) & (centre != 0)
        keeps_sign[0] &= self._first_has_zero
        return np.where(
            keeps_sign, centre, np.where(shifted > -lowest, shifted, 1e6 * np.abs(ordered).max(axis=0) + 1e-300)
        )
