"""Where the first table below a title ends, for `column NAME after "TEXT"`."""

import re
from collections.abc import Sequence

from direct_cli.text.decimal_marks import is_number
from direct_cli.text.numbers import NO_NUMBER
from direct_cli.text.readers.base import Unreadable
from direct_cli.text.table_layout import COMMENT, heads_another_table
from direct_cli.text.table_rows import RULE

_CELL = re.compile(r"[^\s,;|()\"]+")
_NO_NUMBER = re.compile(NO_NUMBER)


def end_of_first_table(lines: Sequence[str]) -> int | None:
    """How many lines, from the title in the first, reach to the table's end. None if it may go on after them all."""
    filled = [at for at, line in enumerate(lines) if at and line.strip() and not RULE.fullmatch(line.replace("|", " "))]
    start = next((index for index in range(len(filled)) if _is_first_row(lines, filled, index)), None)
    if start is None:
        return None
    heading = [lines[at].split() for at in filled[:start]]
    for index, at in enumerate(filled[:start]):
        is_repeated = heading[index] in heading[:index] and not any(_mask(lines[at]))
        if is_repeated or (index < start - 1 and _is_like_title(lines[at], lines[0])):
            raise Unreadable("the table below the text has no rows", at + 1)
    usual, last = _mask(lines[filled[start]]), filled[start]
    for at in filled[start + 1 :]:
        if any(heads_another_table(lines[at], lines[above]) for above in (0, *filled[:start])):
            return at
        if COMMENT.match(lines[at]) and not _starts_anew(lines[at], lines[0], heading):
            continue
        between = lines[last + 1 : at]
        if "\f" in "".join(between) and not _is_like_title(lines[at], lines[0]) and _mask(lines[at]) != usual:
            continue  # the head of a new page
        if _mask(lines[at]) == usual and not _is_like_title(lines[at], lines[0]):
            last = at
        elif not all(map(str.strip, between)) or _starts_anew(lines[at], lines[0], heading):
            return at
        elif not any(_mask(lines[at])) and len(_mask(lines[at])) == len(usual) and lines[at] != lines[filled[-1]]:
            raise Unreadable("this line may head another table. If it does, put a blank line above", at + 1)
        else:
            last = at  # a damaged row or a remark, which the table's own rules tell apart
    return None


def _mask(line: str) -> list[bool]:
    """For each cell, whether it is a number or stands for one."""
    return [is_number(cell) for cell in _CELL.findall(_NO_NUMBER.sub("0", line))]


def _is_first_row(lines: Sequence[str], filled: list[int], index: int) -> bool:
    """Whether a line is mostly numbers, or has some and is like the next line or as wide as a header."""
    line = lines[filled[index]]
    mask = _mask(line)
    if (
        not any(mask)
        or not line.strip(" *")
        or _is_like_title(line, lines[0])
        or re.search(r"=|:\s", line)
        or COMMENT.match(line)
    ):
        return False
    before, after = (_mask(lines[filled[at]]) if 0 <= at < len(filled) else [] for at in (index - 1, index + 1))
    is_under_header = len(before) == len(mask) and not any(before) and (mask[-1] or not any(after))
    return 2 * sum(mask) > len(mask) or mask == after or is_under_header


def _starts_anew(line: str, title: str, heading: list[list[str]]) -> bool:
    return line.split() in heading or _is_like_title(line, title)


def _is_like_title(line: str, title: str) -> bool:
    """Whether it differs in one word, as `<<< Link C2 >>>` does from `<<< Link C1 >>>`."""
    ours, theirs = line.split(), title.split()
    differing = [at for at, (our, their) in enumerate(zip(ours, theirs, strict=False)) if our != their]
    return len(ours) == len(theirs) > 1 and len(differing) == 1 and differing[0] > 0
