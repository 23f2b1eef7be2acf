"""What terminals, R, MATLAB and XML put around a number, and which would otherwise be taken for the value."""

import re
from decimal import Decimal

from direct_cli.text.readers.tokens import is_all_numbers

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# R numbers the lines of a vector with [1], the rows and columns of a matrix with [1,] and [,1], and a list with [[1]].
_INDEX = re.compile(r"(?:^|(?<=[=:] )) *\[[0-9]+,?\](?= +[^\s\[=:])|\[,[0-9]+\]|^\[\[[0-9]+\]\]$", re.MULTILINE)
# MATLAB and Octave print a factor above the values that share it.
SCALE = re.compile(r"[ \t]*1\.0+e([+-][0-9]{2,3})[ \t]+\*[ \t]*")
COLUMNS = re.compile(r" *Columns? [0-9]+(?: (?:through|and) [0-9]+)?:? *")  # above each part of a wide matrix
_TAG = re.compile(r"<(/?)([^\W\d][\w:.-]*)(?:\s[^<>]*?)?(/?)>")
_LONGEST_TAG = 500  # characters


def without_decoration(content: str) -> str:
    """The text with blanks in place of colour codes and R's indices, so that positions stay as they are."""
    for sign, decoration in (("\x1b", _COLOUR), ("[1]", _INDEX), ("[1,]", _INDEX)):
        if sign[0] in content and sign in content:
            content = decoration.sub(lambda match: " " * len(match[0]), content)
    return content


def scaled(values: list[float], content: str, position: int) -> list[float]:
    """The values, times any factor that stands above the lines of numbers at `position`."""
    star = content.rfind("*", 0, position)
    start, end = content.rfind("\n", 0, max(star, 0)) + 1, content.find("\n", star, position)
    if star < 0 or end < 0 or not (scale := SCALE.fullmatch(content, start, end)):
        return values
    lines = content[end : max(content.find("\n", position), position + 1)].split("\n")
    if not all(not line.strip() or is_all_numbers(line) or COLUMNS.fullmatch(line) for line in lines):
        return values
    return [float(Decimal(repr(value)).scaleb(int(scale[1]))) for value in values]


def tag_named(content: str, span: tuple[int, int]) -> "re.Match[str] | None":
    """The XML tag whose name is the text at `span`, with or without its angle brackets."""
    opening = content.rfind("<", max(span[0] - _LONGEST_TAG, 0), span[0] + 1)
    tag = _TAG.match(content, opening, opening + _LONGEST_TAG) if opening >= 0 else None
    if tag is None or span[0] >= tag.end(2) or span[1] > tag.end(2) + 1:
        return None
    return None if tag[1] and span[0] == opening else tag  # a user who writes </name> means what follows it


def is_closing_tag(content: str, span: tuple[int, int]) -> bool:
    return bool((tag := tag_named(content, span)) and tag[1])


def element_of(content: str, span: tuple[int, int]) -> tuple[int, int] | None:
    """Where the value lies, if the text at `span` names an XML element: in its text, or else in its attributes."""
    if (tag := tag_named(content, span)) is None:
        return None
    if tag[3]:
        return span[1], tag.end()
    if (end := content.find(f"</{tag[2]}>", tag.end())) < 0:
        return None
    inner = content[tag.end() : end]
    return tag.end() if inner.strip() and "<" not in inner else span[1], end
