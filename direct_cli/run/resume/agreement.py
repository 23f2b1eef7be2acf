"""Whether the new outputs at a stored point agree with the old, within the printed digits and the noise."""

from collections.abc import Callable

import numpy as np

from direct_cli.arrays import Bools, Floats
from direct_cli.problem.judge import Judge
from direct_cli.problem.model import Problem
from direct_cli.run.result import analysis_of
from direct_cli.run.row_buffer import RowBuffer
from direct_cli.run.rows import KNOWN, Rows
from direct_cli.settings import Settings
from direct_cli.text.digits import printed_resolution

ROUNDING = 1e-9  # outputs that agree to this share differ only by the rounding of floats
FEWEST_VALUES = 5  # different ones, from which the printed digits can be told
NEIGHBOURS = 8
SMALL_MOVE = 1e-3  # of the spread of an output
DEVIATIONS = 6  # of the noise. The best row is a lucky draw, and the new one may be an unlucky one
MOST_REPEATS = 4


class Comparison:
    def __init__(self, problem: Problem, settings: Settings, rows: Rows, old: Rows) -> None:
        """`rows` are all those of the earlier objective that have values, and `old` is the one that is checked."""
        self._problem, self._judge, self._rows = problem, Judge(problem, settings), rows
        self._point, self._before = old.points[0], old.outputs[0]

    def moved(self, outputs: Floats, repeat: Callable[[], Floats] | None) -> str:
        """A phrase for the output that has moved, or none. `repeat` evaluates the point once more, if that can be."""
        with np.errstate(all="ignore"):
            if not self._problem.is_costly and self._problem.objective:
                return (
                    self._phrase(self._before, outputs, ~_are_close(self._before, outputs)) or self._moved_elsewhere()
                )
            gaps = np.abs(outputs - self._before)
            differs = ~(_are_close(self._before, outputs) | (gaps <= 1.001 * self._last_digits()))
            if differs.any() and np.isfinite(outputs).all():
                differs = self._beyond_noise(differs, outputs, repeat)
        return self._phrase(self._before, outputs, differs)

    def _phrase(self, before: Floats, now: Floats, differs: Bools) -> str:
        at = int(differs.argmax())
        return f"{self._problem.outputs[at]} was {float(before[at])!r}, and is now {float(now[at])!r}" * bool(
            differs[at]
        )

    def _moved_elsewhere(self) -> str:
        """A formula costs nothing, so all of its rows are compared."""
        assert self._problem.objective is not None
        rows = self._rows.part((self._rows.numbers != KNOWN) & np.isfinite(self._rows.points).all(axis=1))
        outputs = self._problem.objective.evaluate(rows.points, rows.numbers).outputs if rows.size else rows.outputs
        differs = ~_are_close(rows.outputs, outputs)
        for row in np.flatnonzero(differs.any(axis=1))[:1]:
            return f"at evaluation {rows.numbers[row]:,}, {self._phrase(rows.outputs[row], outputs[row], differs[row])}"
        return ""

    def _last_digits(self) -> Floats:
        """What the last printed digit of each output is worth. Whole numbers may be counts, and so are exact."""
        outputs = self._rows.outputs[-1000:]
        values = 1 + np.count_nonzero(np.diff(np.sort(outputs, axis=0), axis=0), axis=0)
        places = printed_resolution(outputs, self._before)
        is_rounded = (values >= FEWEST_VALUES) & (outputs % 1 != 0).any(axis=0) & (places <= 0.01 * abs(self._before))
        return np.where(is_rounded, places, 0)

    def _beyond_noise(self, differs: Bools, outputs: Floats, repeat: Callable[[], Floats] | None) -> Bools:
        """Those of the differences that noise does not explain. Repeats are paid for only where it might."""
        gaps, noise = np.abs(outputs - self._before), self._noise_in_rows()
        if noise and not self._problem.goal:
            differs[0] &= gaps[0] > DEVIATIONS * noise
        is_small = bool(noise) | (gaps <= SMALL_MOVE * self._rows.outputs.std(axis=0))
        may_be_noise = is_small & (gaps <= 2 * DEVIATIONS * self._scatter_nearby())
        values = [outputs]
        while repeat and differs.any() and may_be_noise[differs].all() and len(values) <= MOST_REPEATS:
            values.append(repeat())
            ranges = np.ptp(values, axis=0)
            may_be_noise &= ranges > 0
            differs &= ~(np.abs(np.mean(values, axis=0) - self._before) <= DEVIATIONS * ranges)
        return differs

    def _noise_in_rows(self) -> float | None:
        rows = self._rows._replace(is_hint=np.zeros(self._rows.size, bool))
        noise = analysis_of(self._judge, RowBuffer(rows))().noise
        return noise.size if noise else None

    def _scatter_nearby(self) -> Floats:
        """By output, the scatter of the nearest rows, which the noise cannot much exceed."""
        offsets = self._rows.points - self._point
        distances = np.linalg.norm(np.nan_to_num(offsets / np.ptp(offsets, axis=0)), axis=1)
        return self._rows.outputs[distances.argsort(kind="stable")[:NEIGHBOURS]].std(axis=0)


def _are_close(before: Floats, now: Floats) -> Bools:
    return np.isclose(now, before, ROUNDING, 0)
