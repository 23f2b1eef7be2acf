"""What every reader has in common."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from direct_cli.errors import quoted
from direct_cli.text.readers.source import Text, Window
from direct_cli.text.units import is_unit, units_differ

_MOST_UNITS = 50  # that are compared in one vector, where each element may have a word of its own after it


class Unreadable(Exception):
    """Why a value is not there. `line` counts from 1, where a reader knows it."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class Found(NamedTuple):
    """The values of one output, and the offset of the first of them in `window.content`."""

    values: list[float]
    window: Window
    position: int
    units: Sequence[str] = ()  # what follows each value, as `units.py` finds it. Empty if the reader cannot know


class ReaderSpec(NamedTuple):
    """A line of [outputs], such as `after "mass" skip 1 in log.txt`, taken apart."""

    keyword: str
    argument: str  # without its quotes
    is_quoted: bool = False
    skip: int = 0
    file: str | None = None  # with any quotes
    is_each: bool = False  # `each` stands before the argument
    below: str | None = None  # the text of `after "TEXT"`, where that follows the argument


class Reader(ABC):
    """Finds the values of outputs in a file."""

    #: True if it takes a number from whatever line it finds. A run then warns if that line is worded unusually.
    may_read_messages: bool = False

    @abstractmethod
    def read(self, text: Text) -> list[Found]:
        """One item for each output that it reads. Unreadable says why there are none."""

    def has_label_in(self, text: Text) -> bool:
        """Whether the text has the line that it looks for. If so, `direct check` suggests no other reader."""
        return False

    def other_lines(self, text: Text) -> list[str]:
        """Lines that it did not read, but that the user may have meant. `direct check` shows them."""
        return []


class KeywordReader(Reader):
    """A reader that a line of [outputs] names by a keyword. `keywords.py` has the table of them."""

    usage = "NAME"  # its argument, as messages show it
    takes_skip = False
    takes_each = False
    takes_after = False

    def __init__(self, spec: ReaderSpec, lengths: Mapping[str, int]) -> None:
        """`lengths` has the name of the output and its number of values. A bad argument is an InputError."""
        self.argument = spec.argument
        self.length = sum(lengths.values())  # above 1 for a vector

    @classmethod
    def suggestions(cls, text: Text, lines: list[str]) -> Iterator[tuple[str, str]]:
        """Yields (label, argument) pairs to try on a text that ends with these lines.

        `direct check` offers those that work, when an output is not found. An argument is written as in [outputs].
        """
        return iter(())


def quoted_if_needed(argument: str) -> str:
    return f'"{argument}"' if re.search(r"\s|^\d+$", argument) else argument


def in_line(cause: object, line: str) -> Unreadable:
    return Unreadable(f"{cause}, in the line {quoted(line.strip(), 100)}")


def check_units(found: Found) -> Found:
    """Refuse a vector whose elements are in different units. A zero is the same in all of them."""
    examples = {unit: value for unit, value in zip(found.units, found.values, strict=False) if value}
    words = list(examples)[:_MOST_UNITS]
    if len(words) > 3 and 2 * sum(map(is_unit, words)) <= len(words):
        return found  # they are names, a few of which look like units
    for first, second in combinations(words, 2):
        if units_differ(first, second):
            both = " and ".join(quoted(f"{examples[unit]:.15g} {unit}".strip()) for unit in (first, second))
            raise Unreadable(f"{both} are in different units. Make the program print one unit")
    return found


def check_length(count: int, length: int, what: str) -> None:
    if count != length:
        raise Unreadable(f"expected {length} value{'s' * (length > 1)} but found {count} {what}")
