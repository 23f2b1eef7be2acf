"""Models of every output near a point, each on the scales that suit it best.

An output that spans decades is often nearly quadratic in its logarithm. A power law such as a stress is simplest in
the logarithms of the sizes, which a frame has, and a sum such as a weight in the sizes themselves. Each output takes
the scales on which its values are likeliest. Every scale has a slope of 1 at the centre, so slopes and noises keep
their units.
"""

from typing import NamedTuple

import numpy as np

from direct_cli.arrays import Bools, Floats
from direct_cli.numerics.frame import Frame
from direct_cli.numerics.regression import Choice, Prior, Quadratics, choices_near, fit, whole_grid
from direct_cli.search.auto.tuning import TUNING
from direct_cli.text.digits import last_digits


class OutputModels(NamedTuple):
    frame: Frame
    centre: Floats  # (p,), the outputs there
    quadratics: Quadratics  # of each output's change on its own scale
    roundings: Floats  # (p,), the worth of each output's last printed digit; 0 if it has none
    poles: Floats  # (p,), the distance from a logarithmic output's centre value down to its pole; else NaN
    straight: Bools  # by output, whether its model is in the frame's straight coordinates
    nodes: Floats  # the steps that they were fitted to
    straight_nodes: Floats

    def __call__(self, steps: Floats) -> Floats:
        """(m, p) outputs at (m, n) steps."""
        if self.straight.all():
            return self.from_own_scale(self.quadratics(self.frame.straight(steps), self.straight_nodes))
        changes = self.quadratics(steps, self.nodes)
        if self.straight.any():
            changes = np.where(self.straight, self.quadratics(self.frame.straight(steps), self.straight_nodes), changes)
        return self.from_own_scale(changes)

    def on_own_scale(self, outputs: Floats) -> Floats:
        changes, poles = outputs - self.centre, self.poles
        return np.where(np.isnan(poles), changes, poles * np.log1p(np.maximum(changes / poles, -0.999)))

    def from_own_scale(self, changes: Floats, outputs: slice = slice(None)) -> Floats:
        poles = self.poles[outputs]
        if not (is_plain := np.isnan(poles)).all():
            changes = np.where(is_plain, changes, poles * np.expm1(np.minimum(changes / poles, 30)))
        return self.centre[outputs] + changes


class OutputFitter:
    """Fits the models again and again as a search moves. Each fit starts from the last one's places on the grid."""

    def __init__(self, first_has_zero: bool) -> None:
        """Unless `first_has_zero`, adding a constant to the first output changes nothing."""
        self._first_has_zero = first_has_zero
        self._choices: list[list[Choice]] = [[], []]  # of the last fit, in the frame and in its straight coordinates
        self._fits = 0

    def fit(self, frame: Frame, steps: Floats, outputs: Floats, centre: Floats, prior: Prior) -> OutputModels | None:
        """From the outputs at the frame's centre and at some steps, nearest first. None if they allow no model."""
        changes, p = outputs - centre, len(centre)
        poles, prices, nodes = np.full(p, np.nan), np.zeros(p), [steps]
        if p <= TUNING.most_for_logarithms:
            poles = self._poles(changes, centre)
            logarithms = np.log1p(changes / poles)
            # The density of the raw values has the Jacobian of the logarithm as a factor.
            share = max(len(steps) - steps.shape[1] - 1, 1) / len(steps)
            prices = np.append(prices, 2 * share * np.nansum(logarithms, axis=0) + TUNING.log_output_price)
            changes = np.hstack((changes, poles * logarithms))
            if frame.is_curved:
                nodes, prices = [steps, frame.straight(steps)], np.append(prices + TUNING.log_variable_price, prices)
        self._fits += 1
        axes, fits = frame.basis / np.linalg.norm(frame.basis, axis=1, keepdims=True), []
        reach = 1 if len(steps) >= 100 else TUNING.grid_reach  # large fits are slow, and their choices change slowly
        for where, last in zip(nodes, self._choices, strict=False):
            tried = choices_near(last, self._fits, reach) if last else whole_grid()
            fits.append(fit(where, changes, prior, tried, axes))
            last[:] = map(Choice._make, fits[-1].choices.tolist())
        found = Quadratics.joined(fits)
        scales = np.nan_to_num(found.misfits + prices, nan=np.inf).reshape(-1, p).argmin(axis=0)
        found = found.part(scales * p + np.arange(p))
        if not np.isfinite(found.misfits).all():
            return None
        roundings = last_digits(outputs[:8], centre)
        found = found._replace(noises=np.maximum(found.noises, roundings / 2))
        poles = np.where(scales % 2 == 1, poles, np.nan)
        return OutputModels(frame, centre, found, roundings, poles, scales >= 2, steps, nodes[-1])

    def _poles(self, changes: Floats, centre: Floats) -> Floats:
        """At 0 for an output that keeps its sign, and else as far below its least value as its median is above."""
        ordered = np.sort(changes, axis=0)
        ordered = np.where(np.isnan(ordered), 0, ordered)
        lowest = np.minimum(ordered[0], 0)
        shifted = ordered[len(ordered) // 2] - 2 * lowest
        keeps_sign = ~(changes / centre <= -1).any(axis=0) & (centre != 0)
        keeps_sign[0] &= self._first_has_zero
        distant = 1e6 * np.abs(ordered).max(axis=0) + 1e-300
        return np.where(keeps_sign, centre, np.where(shifted > -lowest, shifted, distant))
