"""Finding out that a spreadsheet has saved a history with fewer digits, so that its values are no longer true."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.errors import Fault, InputError, Place
from direct_cli.run.store.history import History
from direct_cli.text.digits import fits_spreadsheet, last_digit

NEAR = 1e-2  # a coarser rounding cannot be told from another value


def refuse_rounded_values(history: History, result: Mapping[str, Any], has_goal: bool, path: Path) -> None:
    """Compare the history with the record's `result`, which has every digit of the values that were once the best."""
    values = history.rows.outputs[:, 0]
    if has_goal:
        exact = np.ravel([*result["outputs"].values()][:1]).tolist()[: int(result["evaluations"] <= len(values))]
    else:
        exact = [f for _, count, f in result["improvements"] if count <= len(values)]
    for value in np.array(exact, float)[~np.isin(exact, values)].tolist():
        with np.errstate(over="ignore"):
            near = np.flatnonzero(np.abs(values - value) <= NEAR * abs(value))
        for row in near.tolist():
            if _is_rounding(float(values[row]), value):
                _refuse(float(values[row]), value, Place(str(path), int(history.lines[row])))


def refuse_rounded_point(history: History, number: int, asked: Floats, path: Path) -> None:
    """Compare the stored point of evaluation `number` with the other point that the method has `asked` for."""
    for row in np.flatnonzero((history.rows.numbers == number) & (history.lines > 0)):
        pairs = list(zip(history.rows.points[row].tolist(), asked.tolist(), strict=True))
        differing = [(stored, exact) for stored, exact in pairs if stored != exact]
        if all(fits_spreadsheet(stored) for stored, _ in pairs) and all(_is_rounding(*pair) for pair in differing):
            _refuse(*differing[0], Place(str(path), int(history.lines[row])))


def _is_rounding(stored: float, exact: float) -> bool:
    return fits_spreadsheet(stored) and abs(stored - exact) <= min(last_digit(stored), NEAR * max(abs(exact), 1))


def _refuse(stored: float, exact: float, place: Place) -> NoReturn:
    cause = (
        f"{stored!r} is {exact!r} rounded, as a spreadsheet does when it saves."
        " Put back the file as direct wrote it, or start a new run with this file as --known"
    )
    raise InputError(Fault(cause, place))
