"""Notices when a program prints an output in another unit than before, so that its values cannot be compared."""

from collections.abc import Mapping, Sequence

import numpy as np

from direct_cli.errors import ObjectiveError
from direct_cli.problem.objectives.base import Evaluated
from direct_cli.run.rows import Batch
from direct_cli.text.units import units_differ


class UnitGuard:
    def __init__(self, outputs: Sequence[str], units: Mapping[str, str]) -> None:
        self._outputs = outputs
        self.units = dict(units)  # by output, the first that was seen
        self.refused: list[Batch] = []
        self.fault: ObjectiveError | None = None

    def checked(self, batch: Batch, evaluated: Evaluated) -> Evaluated:
        """The answers, in which each point that has another unit has failed."""
        for row, units in sorted(evaluated.units.items()):
            if reason := self._change(evaluated.outputs[row].tolist(), units):
                outputs = evaluated.outputs.copy()
                outputs[row] = np.nan
                evaluated = evaluated._replace(outputs=outputs, reasons={**evaluated.reasons, row: reason})
                self.refused.append(batch.part(slice(row, row + 1)))
                self.fault = self.fault or ObjectiveError(
                    f"the unit has changed at evaluation {batch.numbers[row]:,}: {reason}. Units are never converted,"
                    " so make the program print the same one at every point"
                )
        return evaluated

    def _change(self, values: list[float], units: Mapping[int, str]) -> str | None:
        for column, unit in units.items():
            name, value = self._outputs[column], values[column]
            if value and (first := self.units.setdefault(name, unit)) != unit and units_differ(first, unit):
                now = f"{value!r} {unit}" if unit else f"{value!r} with no unit"
                return f"{name} is {now}, but its earlier values {f'are in {first}' if first else 'have no unit'}"
        return None
