"""Finding the rows of a sheet that sum up other rows, as totals and means do.

A label alone proves little, since a real row may be called `min` or rated `average`. So the numbers are checked too.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from direct_cli.arrays import Bools, Floats
from direct_cli.config.points.summary_labels import (
    EVERY_KIND,
    EXTREMES,
    MEAN,
    SUM,
    SUM_OR_MEAN,
    TOTAL,
    Statistic,
    has_word,
    statistics_of,
)
from direct_cli.text.digits import last_digit

_LONGEST_FOOT = 12  # rows
# However few digits a statistic is shown with, it must agree to this share: with a label, and without one.
_ROUGHLY, _CLOSELY = 0.05, 2e-3
_EXACTLY = 1e-9


class Totals:
    """Sorts the rows of a sheet. `found` are totals, and the `doubtful` ones are kept though they may be."""

    def __init__(self, points: Floats, outputs: Floats, labels: Sequence[str], is_marked: Sequence[bool]) -> None:
        """An empty cell is NaN, and one with text is infinite. A row `is_marked` as an evaluation by another cell."""
        self._points, self._outputs = points, outputs
        self._numbers = np.hstack((points, outputs))
        self._has_point: Bools = np.asarray(np.isfinite(points).all(axis=1))
        self._has_no_point: Bools = np.asarray(np.isnan(points).all(axis=1))
        self._uses = Counter(labels)
        # A subtotal sums two rows at least, so a word on more than a third of the rows is only a name.
        names = {label for label, uses in self._uses.items() if label and uses > max(2, len(labels) / 3)}
        self._labels = ["" if label in names else label for label in labels]
        self._is_marked = [marked or label in names for marked, label in zip(is_marked, labels, strict=True)]
        self._has_label: Bools = np.array([bool(label) for label in labels], bool)
        self.found: Bools = np.zeros(len(labels), bool)
        self._doubtful = {row for row, label in enumerate(self._labels) if label and has_word(label, f"{TOTAL}|{MEAN}")}
        with np.errstate(all="ignore"):
            self._find_in_body()
            self._find_at_foot()

    @property
    def doubtful(self) -> list[int]:
        return sorted(row for row in self._doubtful if not self.found[row] and self._has_point[row])

    def _find_in_body(self) -> None:
        """Totals above the table, or below any of its blocks."""
        may_be_sum = self._near_running_sums()
        unlabelled = np.flatnonzero(~self._has_label[1:]) + 1
        below_head = slice(unlabelled.min(initial=len(self.found)), None)
        block = slice(0, 0)  # the evaluations since the last row of totals
        for row, label in enumerate(self._labels):
            if label or self._has_no_point[row] or may_be_sum[row] or not row:
                self.found[row] = self._sums_up(row, [block, slice(row)] if block.stop else [below_head])
            if not self.found[row]:
                block = slice(block.start if block.stop == row else row, row + 1)

    def _near_running_sums(self) -> Bools:
        """A quick test of all rows, for those that may be the sum of the three or more above."""
        numbers = np.where(np.isfinite(self._numbers), self._numbers, 0.0)
        above = np.cumsum(numbers, axis=0) - numbers
        is_near = (np.abs(above - numbers) <= _CLOSELY * np.abs(numbers)) | np.isnan(self._numbers)
        return np.asarray(is_near.all(axis=1) & numbers.any(axis=1) & (np.arange(len(numbers)) >= 3))

    def _sums_up(self, row: int, blocks: Sequence[slice]) -> bool:
        label = self._labels[row]
        if self._is_marked[row] and not self._has_point[row]:
            return False
        if self._has_point[row] and not label:
            if not any(self._agrees(row, rows, SUM) and not self._may_be_evaluation(row, rows) for rows in blocks):
                return False
            # Round numbers add up by chance too, but a true sum mostly stands out from the other rows.
            self._doubtful.add(row)
            others = np.delete(self._points, row, axis=0)
            return bool(((others < self._points[row]) | ~np.isfinite(others)).all(axis=0).any())
        if re.fullmatch(TOTAL, label) and (self._uses[label] == 1 or not self._has_point[row]):
            return True
        if label and self._has_no_point[row]:
            return True
        return any(self._agrees(row, rows, statistics_of(label) or SUM_OR_MEAN, _ROUGHLY) for rows in blocks)

    def _find_at_foot(self) -> None:
        """The longest run of rows at the end that all sum up those above. Less proof is needed there."""
        count = len(self.found)
        for first in range(max(count - _LONGEST_FOOT, 1), count):
            if all(self.found[row] or self._is_in_foot(row, first) for row in range(count - 1, first - 1, -1)):
                self.found[first:] = True
                return

    def _is_in_foot(self, row: int, first: int) -> bool:
        """Whether this row belongs to a foot that begins at `first`."""
        label, above = self._labels[row], slice(first)
        if label:
            # Where evaluations have such names too, only the numbers can tell.
            if self._is_marked[row] or (self._has_label & ~self.found)[above].any():
                return False
            self._doubtful.add(row)
            return row > first or re.fullmatch(MEAN, label) is not None
        if self._has_no_point[row]:
            return not self._is_marked[row] and self._has_point[above].sum() > 1
        if row > first:
            return not self._is_marked[row] and any(self._agrees(row, above, kind) for kind in EVERY_KIND)
        if not self._agrees(row, above, SUM_OR_MEAN, _ROUGHLY):
            return False
        self._doubtful.add(row)
        if self._is_marked[row] or not self._agrees(row, above, SUM_OR_MEAN):
            return False
        return not (self._has_point[row] and self._may_be_evaluation(row, above))

    def _agrees(self, row: int, rows: slice, statistics: Sequence[Statistic], share: float = _CLOSELY) -> bool:
        """Whether each number of a row is one of these statistics of its column, to the digits that it has."""
        if np.isinf(self._points[row]).any() or not np.isfinite(self._outputs[row]).any():
            return False
        for column in np.flatnonzero(np.isfinite(self._numbers[row]))[::-1]:
            value, values = self._numbers[row, column], self._numbers[rows, column]
            values = values[np.isfinite(values) & ~self.found[rows]]
            if len(values) < 2 or not any(_is_shown(each, values, value, share) for each in statistics):
                return False
        return True

    def _may_be_evaluation(self, row: int, rows: slice) -> bool:
        """Whether the objective would give a row that has no label, though it is the sum or the mean of others.

        A linear one does, at the centre of a design for instance. So does a noisy one at a point that is repeated.
        """
        used = np.zeros(len(self.found), bool)
        used[rows] = used[row] = True
        used &= ~self.found & np.isfinite(self._numbers).all(axis=1)
        points, outputs = self._points[used], self._outputs[used]
        if len(points) < 3 or (points == points[0]).all():
            return True
        sizes = np.abs(points).max(axis=0)
        terms = np.column_stack((np.ones(len(points)), points[:, sizes > 0] / sizes[sizes > 0]))
        weights, _, rank, _ = np.linalg.lstsq(terms, outputs, rcond=_EXACTLY)
        is_linear = (np.abs(terms @ weights - outputs) <= _EXACTLY * np.abs(outputs).max(axis=0)).all()
        # Too few rows always fit, which shows nothing. But the middle of just two is a natural point to try.
        return bool(is_linear and (len(points) > rank + 1 or len(points) == 3))


def _is_shown(statistic: Statistic, values: Floats, shown: float, share: float) -> bool:
    """Whether a cell shows this statistic of the values. A spreadsheet saves it, and them, as rounded on the screen."""
    size = max(np.abs(values).mean(), abs(shown))
    digits = 0.0 if statistic in EXTREMES else np.sqrt(len(values)) if statistic in SUM else 1.0
    rounding = min(digits * min(last_digit(shown), 1.0), share * size)
    return bool(abs(statistic(values) - shown) <= rounding + _EXACTLY * size)
