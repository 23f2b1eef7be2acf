"""The numbers in one column of a sheet of evaluations, with messages for the person who typed them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from direct_cli.errors import InputError, quoted
from direct_cli.text.decimal_marks import PLAIN, AmbiguousNumber, MarkRoles, find_mark_roles
from direct_cli.text.numbers import NO_VALUE, plain_minus

# Spreadsheets write #DIV/0! or Err:502, and people a word or a dash.
_NO_RESULT = re.compile(rf"{NO_VALUE}|#[\w/]+[!?]?|err:\d+|nil|fail(?:ed)?|error|[-—]+", re.IGNORECASE)


def says_no_value(cell: str) -> bool:
    return bool(_NO_RESULT.fullmatch(plain_minus(cell)))


@dataclass
class NumberColumn:
    cells: Sequence[str]
    delimiter: str
    has_decimal_commas: bool  # anywhere in the sheet

    @cached_property
    def _roles(self) -> MarkRoles:
        return find_mark_roles(self.cells, "," * self.has_decimal_commas, self.delimiter, "evaluations")

    def read(self, cell: str) -> float:
        """The value of one of the cells, which may be infinite or NaN."""
        if PLAIN.fullmatch(cell):
            return float(cell)
        try:
            value = self._roles.read(cell)
        except AmbiguousNumber as doubt:
            text = plain_minus(cell)
            large = text.replace(doubt.mark, "")
            cause = f"{quoted(cell)} may be {doubt.as_decimal:g} or {large}. Write {text}0 or {large}"
            raise InputError(cause) from None
        if value is None:
            raise InputError(f"{quoted(cell)} is not a number" if cell else "a number is missing")
        return value
