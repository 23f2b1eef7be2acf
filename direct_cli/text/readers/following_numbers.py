"""The numbers that follow a label, in its line or in a block below it."""

import re
from collections.abc import Iterator

from direct_cli.text.numbers import FAILED, NO_VALUE, OVERFLOW
from direct_cli.text.readers.notations import COLUMNS, SCALE
from direct_cli.text.readers.tokens import NUMBER, is_all_numbers

# In the place of a number, these stand for one. Elsewhere they may be words, or stars that adorn a label.
_PLACEHOLDER = re.compile(rf"(?:^|[=:\n])[ \t]*(?:(?!Na\b){NO_VALUE}|NaN[QS]|-?∞|\?+|\[\])(?!\S)")
_TIME_STAMP = re.compile(r"(\bfor set \S+ and time|\b(?:and|at|for) time)[ \t]+\S+[ \t]*$")
_SUBSCRIPT = re.compile(r"[^\W\d][(\[][0-9]+[)\]]")  # in a header, the 2 of v(2) is a part of a name
_LINES = re.compile(r"[^\n]+|\n(?=[ \t]*\n)")  # a line with something in it, or the end of one before a blank line


def numbers_after(content: str, start: int, is_labelled: bool, is_vector: bool) -> Iterator["re.Match[str]"]:
    """The numbers in the rest of a line, and then those of a block of numbers below it.

    They end before one that stands for something else, so that a missing value is never filled by the next.
    For a vector they also end at the first word after a number.
    """
    end = line_end(content, start)
    stamp = _TIME_STAMP.search(content, start, end)
    # In a heading such as CalculiX's `total volume for set A and time 1.0`, the time is not the value.
    below = content[end : end + 1000].strip().partition("\n")[0]
    is_heading = stamp is not None and (stamp[1].startswith("for set") or is_all_numbers(below))
    previous, count = start, 0
    for token in NUMBER.finditer(content, start, stamp.start() if stamp and is_heading else end):
        if _SUBSCRIPT.match(content, max(token.start() - 2, 0)) and _is_header(content, start, end, below):
            continue
        between = content[previous : token.start()]
        if _is_gap(between) or (not count and _has_other_label(between, is_labelled)):
            return
        if is_vector and count and between.strip(" \t,;[]()|"):
            return
        yield token
        previous, count = token.end(), count + 1
    rest = content[previous:end]
    if count and not (_is_gap(rest) or (is_vector and re.search(r"\w", rest))):
        yield from _block_below(content, end, has_begun=True)
    elif not count and not _denies_a_value(content[start - is_labelled : end]):
        yield from _block_below(content, end)


def _is_header(content: str, start: int, end: int, below: str) -> bool:
    return is_all_numbers(below) and not re.search("[=:]", content[start - 1 : end])


def _denies_a_value(rest_of_line: str) -> bool:
    """Whether the line says that there is no value, as `= ********` does. The lines below then hold something else."""
    has_no_value = FAILED.search(rest_of_line) or _PLACEHOLDER.search(rest_of_line)
    return bool(has_no_value or re.search(r"=\s*[^\s=\[({]|:\s*[*#?-]", rest_of_line))


def _is_gap(between: str) -> bool:
    """Whether this text between two numbers stands for a missing one."""
    return bool(OVERFLOW.search(between) or FAILED.search(between) or _PLACEHOLDER.search(between))


def _has_other_label(between: str, is_labelled: bool) -> bool:
    """Whether the next number belongs to another label, as in `gain = , phase = 3`."""
    return bool(re.search(r"\w\s*[=:]" if is_labelled else r"(?:=|^\s*:).*\w\s*[=:]", between))


def _block_below(content: str, start: int, has_begun: bool = False) -> Iterator["re.Match[str]"]:
    """The lines of numbers that come next, up to a blank line. Headings before them are passed over."""
    label = content[content.rfind("\n", 0, start) + 1 : start]
    for line in _LINES.finditer(content, start):
        if not has_begun and (SCALE.fullmatch(line[0]) or COLUMNS.fullmatch(line[0])):
            continue
        if is_all_numbers(line[0]):
            has_begun = True
            yield from NUMBER.finditer(content, *line.span())
        elif has_begun or _ends_the_search(line[0], label):
            return
        elif NUMBER.search(content, *line.span()):
            yield from _leading_numbers(content, *line.span())
            return


def _ends_the_search(line: str, label: str) -> bool:
    """Whether a line below a label stands for a missing value, or is the next label of the same form."""
    if FAILED.search(line) or _PLACEHOLDER.fullmatch(line.rstrip()) or OVERFLOW.fullmatch(line.strip()[:20]):
        return True
    ours, theirs = (re.fullmatch(r"(\s*\$?)\w[^=:]*([=:]?)\s*", each[:200]) for each in (label, line))
    return bool(ours and theirs and ours.groups() == theirs.groups() and "".join(ours.groups()).strip())


def _leading_numbers(content: str, start: int, stop: int) -> Iterator["re.Match[str]"]:
    """The numbers with which a line begins, before a unit or another word."""
    for token in NUMBER.finditer(content, start, stop):
        if content[start : token.start()].strip():
            return
        yield token
        start = token.end()


def line_end(content: str, position: int) -> int:
    return end if (end := content.find("\n", position)) >= 0 else len(content)
