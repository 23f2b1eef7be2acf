"""Numbers and users' text, as the reports show them."""

import math
import re
from collections.abc import Sequence

# Control characters, those that reorder a line, and the stand-ins for bytes that are not text.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """`text` with nothing in it that a terminal would obey."""
    return _UNPRINTABLE.sub("\ufffd", text)


def number(value: float | str | None, digits: int = 10) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int | str) else f"{value + 0.0:.{digits}g}"


def distinct_texts(values: Sequence[float], digits: int = 4, most: int = 17) -> list[str]:
    """The values with `digits` digits, or as many more, up to `most`, as tell them apart."""
    while len(set(texts := [number(value, digits) for value in values])) < len(set(values)) and digits < most:
        digits += 1
    return texts


def shortened(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def listed(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.2f} s" if seconds < 10 else f"{seconds:.0f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def fortran_exponent(value: float, digits: int, letter: str = "E") -> str:
    """A number as Fortran's E format writes it: 0.1000E-03. A long exponent keeps its letter."""
    if not math.isfinite(value):
        return str(value)
    mantissa, exponent = f"{abs(value):.{digits - 1}e}".split("e")
    return f"{'-' * (value < 0)}0.{mantissa.replace('.', '')}{letter}{int(exponent) + (value != 0):+03d}"


def aligned(rows: Sequence[Sequence[str]], ragged: bool = False) -> str:
    """Rows of equally many cells, in columns. If `ragged`, a row's last text does not widen its column."""
    counted = [[cell * (not ragged or any(row[at + 1 :])) for at, cell in enumerate(row)] for row in rows]
    widths = [max(map(len, column)) for column in zip(*counted, strict=True)]
    lines = ("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in rows)
    return "\n".join(f"  {line}".rstrip() for line in lines)
