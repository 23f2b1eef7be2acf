"""Finding a value that a pattern has passed over, as `Cd = ([0-9.]+)` passes over `Cd = nan` and `Cd = -0.5`.

Its last match is then an earlier value. To see that, a number that the pattern does match is put in the place of each
suspect, and the pattern is tried again.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from direct_cli.text.numbers import DASHES, FAILED, MINUS, NO_NUMBER
from direct_cli.text.readers.backtracking import matches
from direct_cli.text.readers.source import REACH, Window, required_literals
from direct_cli.text.readers.tokens import NUMBER
from direct_cli.text.units import unit_of, units_differ

_MOST_LINES = 200  # with the pattern's fixed text, that are looked at for a sign of damage
_MOST_TRIED = 10  # of them, for a number in another form
_MOST_SPANNED = 10  # lines on each side of a suspect, for a pattern that spans several
_LONGEST_LABEL = 200  # characters
_WIDEST_FIELD = 30  # characters
_DAMAGED = re.compile(rf"(?![\s02-9.eE])(?:{NO_NUMBER}|(?i:{FAILED.pattern}))")  # the first part is for speed
_ODD_NUMBER = re.compile(
    rf"[+{MINUS}{DASHES}-]?[0-9.]+(?:[,'’×^⁻]|[eE][{MINUS}{DASHES}])[0-9][0-9.,'’^⁻⁰¹²³⁴-⁹]*(?<!,)"
)
_ORNAMENT = re.compile(r"\s*[*#]+\s*[^\W\d]")  # as in `*** Results ***`
_INSTEAD_OF_A_VALUE = re.compile(
    r"(?<==)[^0-9=:\n]*$|(?<=:) *[^\s0-9=:]*(?: [^\s0-9=:]+)? *$|(?i:\berr(?:or)?|\boverflow)\W*$"
)

Span = tuple[int, int]


class LastMatch(NamedTuple):
    """The last match of a pattern, and the groups that hold its values."""

    pattern: "re.Pattern[str]"
    match: "re.Match[str]"
    groups: Sequence[int]

    def missed_line(self, window: Window) -> str | None:
        """A line that the pattern would have read, had its value been written as in the match.

        The window is that of the match, or a later one.
        """
        content = window.content
        is_own = content is self.match.string
        first, end = self.match.span() if is_own else (0, 0)
        if is_own:  # a match may span the whole file
            first = max(first, max(map(self.match.start, self.groups)) - _LONGEST_LABEL)
        literals = [literal.decode() for literal in required_literals(self.pattern)]
        has_label = bool(_wording(self.match))
        for count, line in enumerate(self._lines(content, first, literals)):
            is_later = line[0] > end or not is_own
            # Without a label, a number in another form is suspect only in the next row of the same table.
            is_like_ours = is_later and (count < _MOST_TRIED if has_label else is_own and line[0] == end + 1)
            damaged = self._damaged(content, (max(line[0], first), line[1]))
            if damaged and self._mended_matches(window, line, damaged, anywhere=is_later):
                return content[slice(*line)]
            if is_like_ours and (self._has_other_form(window, line) or self._has_other_unit(content[slice(*line)])):
                return content[slice(*line)]
        return None

    def _has_other_form(self, window: Window, line: Span) -> bool:
        mended = (self._mended_matches(window, line, [span]) for span in self._in_other_forms(window.content, line))
        return any(_wording(match) == _wording(self.match) for found in mended for match in found)

    def _has_other_unit(self, line: str) -> bool:
        """Whether the pattern names a unit, and the line has its value in another."""
        own = unit_of(self.match.string, *self.match.span(self.groups[0]))
        units = {unit_of(line, *token.span()) for token in NUMBER.finditer(line)} if own else set()
        mended = (line.replace(unit, own) for unit in units if unit and units_differ(unit, own))
        return any(any(matches(self.pattern, f"\n{each}\n", 1)) for each in mended)

    def _lines(self, content: str, first: int, literals: list[str]) -> list[Span]:
        """The lines from `first` on that may hold a part of a match, the last ones first."""
        spanned = min(self.match[0].count("\n"), _MOST_SPANNED)
        starts = [start for literal in literals for start in islice(_backwards(content, literal, first), _MOST_LINES)]
        if not literals:
            starts += islice(_backwards(content, "\n", first), _MOST_TRIED * bool(_wording(self.match)))
            for start in (max(len(content) - REACH, first), first):
                starts += [token.start() for token in _DAMAGED.finditer(content, start, start + REACH)][-_MOST_TRIED:]
        if content is self.match.string:
            own = self.match.start(self.groups[0])
            starts += [first, own, min(_lines_around(content, own, 0)[1] + 1, len(content))]
        lines = [_lines_around(content, start, 0) for start in starts]
        if spanned:  # the fixed text may be on another line than the value
            lines = [near for start, _ in lines for near in _each_line(content, _lines_around(content, start, spanned))]
        return [(start, stop) for start, stop in dict.fromkeys(lines) if first < stop and 0 < stop - start < REACH]

    def _damaged(self, content: str, line: Span) -> list[Span]:
        """What stands for a lost number. These are mended together, since a run that diverges spoils several."""
        if not (tokens := list(_DAMAGED.finditer(content, *line))):
            return []
        start, stop = _lines_around(content, line[0], 0)
        has_ornament = bool(_ORNAMENT.match(content, start, stop))
        if not content[start:stop].strip(" *#-=_"):  # a rule, unless the value has a line to itself too
            own_line = self.match.string[slice(*_lines_around(self.match.string, self.match.start(self.groups[0]), 0))]
            has_ornament = len(own_line.split()) > 1 and not re.fullmatch(r" *\*+(?: +\*+)+ *", content[start:stop])
        return [token.span() for token in tokens if not (has_ornament and token[0][0] in "*#")]

    def _in_other_forms(self, content: str, line: Span) -> list[Span]:
        """Numbers that are written otherwise than the values, and a word or nothing after the label."""
        forms = {_form(self.match.string, self.match.span(group)) for group in self.groups}
        tokens = [token.span() for token in NUMBER.finditer(content, *line)]
        others = [span for span in tokens if _form(content, span) not in forms]
        others += [token.span() for token in _ODD_NUMBER.finditer(content, *line)]
        others = [(start - len(_blanks_before(content, start)), stop) for start, stop in others[:_MOST_TRIED]]
        return others + [instead.span() for instead in _INSTEAD_OF_A_VALUE.finditer(content, *line)]

    def _mended_matches(
        self, window: Window, line: Span, suspects: list[Span], anywhere: bool = False
    ) -> list["re.Match[str]"]:
        """The matches that would have a value, or `anywhere` any number, in the place of one of the suspects."""
        content = window.content
        start, stop = _lines_around(content, line[0], min(self.match[0].count("\n"), _MOST_SPANNED))
        if content is self.match.string and stop < self.match.end() < stop + REACH:
            stop = _lines_around(content, self.match.end(), 0)[1]
        values = dict.fromkeys([*(self.match[group].strip() for group in self.groups[:_MOST_TRIED]), "1"])
        paddings = dict.fromkeys(["", " ", _blanks_before(self.match.string, self.match.start(self.groups[0]))])
        for stand_in in (padding + value for value in values for padding in paddings):
            # The marks at the ends keep \A and \Z from matching where the file goes on.
            mended, at, places = "\n", start, []
            for begin, end in suspects:
                mended += content[at:begin] + stand_in
                places.append(len(mended))
                at = end
            mended += content[at:stop] + "\n" + "\0" * (stop < len(content) - 1)
            reading = [
                match
                for match in matches(self.pattern, mended, 1)
                if any(match.end(group) in places for group in self.groups)
                or (anywhere and any(match.start() < place <= match.end() for place in places))
            ]
            if reading:
                return reading
        return []


def _wording(match: "re.Match[str]") -> list[str]:
    """The words of a match. A loose pattern may also match a line with other words, which is no later value."""
    return re.findall(r"[^\W\d]+", NUMBER.sub(" ", match[0][-_LONGEST_LABEL:]))


def _form(content: str, span: Span) -> tuple[object, ...]:
    """What a narrow pattern may fail on: the blanks before a number, its sign, its point or its exponent."""
    return _blanks_before(content, span[0]), re.sub("[0-9]+", "0", content[slice(*span)])


def _blanks_before(content: str, position: int) -> str:
    before = content[max(position - _WIDEST_FIELD, 0) : position]
    return before[len(before.rstrip(" \t")) :]


def _backwards(content: str, literal: str, first: int) -> Iterator[int]:
    position = len(content)
    while (position := content.rfind(literal, first, position)) >= 0:
        yield position


def _lines_around(content: str, position: int, count: int) -> Span:
    """The line at a position, with `count` more on each side."""
    start, stop = position + 1, position - 1
    for _ in range(count + 1):
        start = content.rfind("\n", 0, max(start - 1, 0)) + 1
        stop = end if (end := content.find("\n", stop + 1)) >= 0 else len(content)
    return start, stop


def _each_line(content: str, span: Span) -> Iterator[Span]:
    return (line.span() for line in re.compile(".+").finditer(content, *span))
