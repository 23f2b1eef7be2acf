"""A Fortran or C routine written for DIRECT 2.0, in a shared library."""

import ctypes
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from direct_cli.arrays import Floats, Ints
from direct_cli.errors import InputError, ObjectiveError, quoted
from direct_cli.problem.objectives.base import Definition, Evaluated, Objective
from direct_cli.problem.watched_files import CODE

GUIDE_ORDER = ("x", "n", "flag", "f")  # of the first arguments, as the user guide has it
RELEASED_ORDER = ("n", "x", "f", "flag")  # as DIRECT 2.0.4 calls the routine
# Stored after the flag, to see whether a double is written over both. As a double's upper half it is 2e-314.
_UNTOUCHED = 1
TEXT_LENGTH = 40  # CHARACTER*40
_DATA_KEYS = ("iidata", "ddata", "cdata")


class Library(Objective):
    # Compiled code can end the process, and does not notice Ctrl-C.
    isolated = True

    def __init__(
        self,
        reference: str,
        folder: Path,
        order: Sequence[str],
        data: Mapping[str, Any],
        timeout: float | None,
        retries: int,
    ) -> None:
        file, _, self._symbol = (part.strip() for part in reference.rpartition(":"))
        if not file or not self._symbol.isidentifier():
            raise InputError(f"{quoted(reference)} names no routine. Write FILE:ROUTINE")
        self._path = (folder / file).absolute()
        self._order = tuple(order)
        self._arrays = _data_arrays(data)
        inputs = [key for key in data if key.lower() in _DATA_KEYS]
        keys = {"library": reference, "arguments": ", ".join(order)}
        self.definition = Definition(keys, {f"{CODE} {self._path.name}": self._path}, inputs)
        if self._order == GUIDE_ORDER:
            self.crash_hint = f". If it was written for DIRECT 2.0.4, add `arguments = {', '.join(RELEASED_ORDER)}`"
        self.timeout = timeout
        self.retries = retries
        self._routine: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_routine": None}

    def evaluate(self, points: Floats, numbers: Ints) -> Evaluated:
        if self._routine is None:
            self.load()
        answers = [self._answer(point) for point in points]
        reasons = {row: reason for row, (_, reason) in enumerate(answers) if reason}
        return Evaluated(np.array([[f] for f, _ in answers]), reasons)

    def _answer(self, point: Floats) -> tuple[float, str]:
        """The value at a point, and why it has failed, which is empty if it has not."""
        # f starts at 0, as in DIRECT 2.0.4, for routines that add into it. The sign shows whether it was written.
        f, flag = self._call(point, -0.0)
        if not flag and f == 0 and math.copysign(1, f) < 0 and math.isnan(self._call(point, math.nan)[0]):
            return math.nan, f"the routine did not set f{self.crash_hint}"
        if flag:
            return math.nan, f"flag = {flag}"
        return f, "" if math.isfinite(f) else f"f is {f}{self.crash_hint}"

    def _call(self, point: Floats, start: float) -> tuple[float, int]:
        f, flag = ctypes.c_double(start), (ctypes.c_int * 2)(0, _UNTOUCHED)
        first = {"x": _buffer(point), "n": ctypes.c_int(len(point)), "flag": flag, "f": f}
        rest = [item for array in self._arrays for item in (_buffer(array), ctypes.c_int(len(array)))]
        arguments: list[Any] = [*map(first.get, self._order), *rest]
        # Fortran takes the length of a string as a last, hidden argument.
        self._routine(*map(ctypes.byref, arguments), ctypes.c_size_t(TEXT_LENGTH))
        # Eight bytes in the place of the flag, and not of f, show that the routine has the two the other way round.
        is_unset = bytes(f)[4:] == bytes(ctypes.c_double(start))[4:]
        if flag[1] != _UNTOUCHED and is_unset and (flag[1] or flag[0] not in (0, 1) or math.isnan(start)):
            raise ObjectiveError(
                f"the routine {self._symbol} wrote its value where the flag should be{self.crash_hint}"
            )
        return f.value, flag[0]

    def load(self) -> None:
        """Find the routine under any of the names that compilers give it. InputError says why it is not there."""
        if not self._path.is_file():
            raise InputError(f"there is no file {self._path}")
        try:
            library = ctypes.CDLL(str(self._path))
        except OSError as error:
            raise InputError(f"it cannot be loaded: {error}") from None
        name = self._symbol
        for spelling in (name, f"{name}_", f"{name.lower()}_", name.lower(), name.upper()):
            if routine := getattr(library, spelling, None):
                routine.restype = None
                self._routine = routine
                return
        raise InputError(f"{self._path.name} has no routine {name} or {name.lower()}_")


def _buffer(array: "np.ndarray[Any, Any]") -> Any:
    """A copy that the routine may write to, with room for one element even if there is none."""
    return ctypes.create_string_buffer(array.tobytes(), array.nbytes + array.itemsize)


def _data_arrays(data: Mapping[str, Any]) -> "list[np.ndarray[Any, Any]]":
    """The integers, the doubles and the texts that the routine gets after its first four arguments."""
    given = (next((data[name] for name in data if name.lower() == key), list[Any]()) for key in _DATA_KEYS)
    integers, doubles, words = (value if isinstance(value, list) else [value] for value in given)
    texts = [str(word).encode().ljust(TEXT_LENGTH) for word in words]
    if not all(isinstance(item, int) and abs(item) < 2**31 for item in integers):
        raise InputError("the data iidata must be whole numbers that fit 32 bits")
    if not all(isinstance(item, int | float) for item in doubles):
        raise InputError("the data ddata must be numbers")
    if any(len(text) > TEXT_LENGTH for text in texts):
        raise InputError(f"each item of the data cdata must fit {TEXT_LENGTH} characters")
    return [np.array(integers, np.intc), np.array(doubles, float), np.array(texts, f"S{TEXT_LENGTH}")]
