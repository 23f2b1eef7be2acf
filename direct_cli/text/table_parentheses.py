"""Parentheses around numbers in a table, as around the vectors in OpenFOAM's force files. They count as blanks."""

import re
from collections.abc import Sequence

from direct_cli.text.decimal_marks import is_number
from direct_cli.text.numbers import NO_NUMBER
from direct_cli.text.table_layout import BLANKS, delimiter_of

# In `v(out)` and `1.25(3)` they are a part of a word. One with blanks on both sides is a cell of its own.
_GROUP = re.compile(r"(?<![^\s()])\(+(?=[^\s()])[^,;|\"]*?[^\s(]\)+(?![^\s()])")
_ATTACHED = re.compile(r"(?<=nan)\(\w*\)|(?<=\S)[()]|[()](?=\S)")
_LONGEST_LINE = 5000  # characters
_SAMPLE = 200  # lines from each end
_NUMBER_AFTER_GROUP = re.compile(r"\) *\t *[-+.0-9]")


def without_parentheses(lines: Sequence[str], is_data: bool) -> Sequence[str]:
    """The lines with blanks in place of such parentheses, if blanks part their cells."""
    having = [at for at, line in enumerate(lines) if "(" in line and len(line) < _LONGEST_LINE]
    vectors = [group for at in having[:_SAMPLE] + having[-_SAMPLE:] for group in _groups_of_numbers(lines[at])]
    # In a spreadsheet, (3.5) alone is a negative amount.
    vectors = [group for group in vectors if " " in group or not is_data]
    if not vectors or (delimiter := delimiter_of(lines)) not in (BLANKS, "\t"):
        return lines
    if delimiter == "\t" and (
        any(_NUMBER_AFTER_GROUP.search(lines[at]) for at in having) or " " not in "".join(vectors)
    ):
        return lines  # tabs part the cells, and these are remarks in them
    opened = list(lines)
    for at in having:
        opened[at] = _opened(lines[at]).expandtabs()
    return opened


def _groups_of_numbers(line: str) -> list[str]:
    """Among words, one number in parentheses refers to a note."""
    groups = filter(_holds_numbers, _GROUP.findall(line))
    return [group for group in groups if " " in group or _holds_numbers(line)]


def _holds_numbers(group: str) -> bool:
    return all(is_number(word) for word in re.sub(NO_NUMBER, "0", group).replace("(", " ").replace(")", " ").split())


def _opened(line: str) -> str:
    """In a header, a group of several words names the elements of a vector, and one word is a unit."""
    if _groups_of_numbers(line):
        return _ATTACHED.sub(lambda match: " " * len(match[0]), line)
    return _GROUP.sub(lambda group: re.sub("[()]", " ", group[0]) if " " in group[0] else group[0], line)
