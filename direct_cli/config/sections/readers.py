"""The files that readers name: those of an evaluation under [outputs], and tables under [data]."""

import math
import os
from pathlib import Path

from direct_cli.config.syntax.document import unquoted
from direct_cli.errors import Fault, InputError, Place, quoted
from direct_cli.text.decoding import read_lines
from direct_cli.text.readers.base import Unreadable
from direct_cli.text.readers.column import Column, heading_or_number
from direct_cli.text.readers.keywords import READERS, parse_source, reader_for

__all__ = ["READERS", "inside_evaluation", "parse_source", "read_column", "reader_for"]


def read_column(line: str, folder: Path) -> list[float]:
    """The values of a datum such as `column volts in lab.csv`."""
    spec = parse_source(line)
    path = folder / unquoted(spec.file or "")
    lines = read_lines(path)
    try:
        _, values = Column(heading_or_number(spec)).values_in(lines, is_data=True)
    except Unreadable as error:
        raise InputError(Fault(str(error), Place(str(path), error.line))) from None
    for position, value in enumerate(values, 1):
        if math.isnan(value):
            raise InputError(Fault(f"column {spec.argument} has a gap: its value {position} is NaN", Place(str(path))))
    return values


def inside_evaluation(name: str) -> str:
    """The name as a plain relative path. One that leaves the evaluation's folder is an InputError."""
    path = Path(os.path.normpath(name))
    if path.is_absolute() or path.parts[:1] in ((), ("..",)):
        raise InputError(f"{quoted(name)} is not a file inside the evaluation's own folder. Give a plain name")
    return str(path)
