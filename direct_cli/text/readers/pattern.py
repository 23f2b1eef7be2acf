"""The reader `pattern "REGEX"`: a group of the last match or, for a vector, of every match."""

import re
from collections.abc import Mapping
from itertools import product

from direct_cli.errors import InputError, quoted
from direct_cli.text.numbers import DASHES, MINUS, exponent, read_number
from direct_cli.text.readers.backtracking import EndlessSearch, matches
from direct_cli.text.readers.base import (
    Found,
    KeywordReader,
    ReaderSpec,
    Unreadable,
    check_length,
    check_units,
    in_line,
)
from direct_cli.text.readers.missed_values import LastMatch
from direct_cli.text.readers.notations import SCALE
from direct_cli.text.readers.source import Located, Text, Window, compiled, last_match
from direct_cli.text.readers.tokens import NUMBER, has_distant_minus, refuse_comma, refuse_spaced_thousands, units_of

_MORE_OF_A_NUMBER = re.compile(rf"\.?\d|{exponent('ed')}|-\d\d|\.?#[A-Z]|[eE][{MINUS}{DASHES}]\d|\.[eEdD][+-]?\d")
# A pattern that goes on over one of these shows that its author means only the first part.
_SECOND_PART = re.compile(r" ?[x×*·] ?10(?:\^|\*\*|[⁰¹²³⁴-⁹⁻])|['’\u00a0\u2009\u202f][0-9]{3}")


class Pattern(KeywordReader):
    """As the key `pattern` of [objective], it reads several outputs at once. `lengths` has the length of each."""

    usage = '"REGEX"'

    def __init__(self, spec: ReaderSpec, lengths: Mapping[str, int]) -> None:
        super().__init__(spec, lengths)
        self._pattern = compiled(spec.argument)
        self._lengths = dict(lengths)
        self._groups = _groups_for(self._pattern, lengths)

    def read(self, text: Text) -> list[Found]:
        try:
            return self._read(text)
        except EndlessSearch as error:
            raise Unreadable(str(error)) from None

    def _read(self, text: Text) -> list[Found]:
        passed: list[Window] = []
        if (located := last_match(self._pattern, text, passed=passed)) is None:
            raise Unreadable(f"the pattern matches nothing in {text.name}")
        window, match = located
        found = [self._output(name, own, text, located) for name, own in zip(self._lengths, self._groups, strict=True)]
        groups = [group for own in self._groups for group in own if match[group] is not None]
        for later in (*passed, window):
            if line := LastMatch(self._pattern, match, groups).missed_line(later):
                raise in_line("the pattern cannot match the last value, so it would give another", line)
        return found

    def _output(self, name: str, groups: list[int], text: Text, located: Located) -> Found:
        window, own = located[0], [located[1]]
        if len(groups) < self._lengths[name]:
            window = text.whole
            own = [match for match in matches(self._pattern, window.content) if match[groups[0]] is not None]
            check_length(len(own), self._lengths[name], f"matches of the pattern for {name} in {text.name}")
        values = []
        for match, group in product(own, groups):
            try:
                values.append(_number(match, group))
            except Unreadable as error:
                subject = f"{name}: " * (len(self._lengths) > 1)
                raise in_line(f"{subject}{error}", window.line_at(max(match.start(group), match.start()))) from None
        spans = [match.span(group) for match, group in product(own, groups)]
        return check_units(Found(values, window, spans[0][0], units_of(window.content, spans)))


def _groups_for(pattern: "re.Pattern[str]", lengths: Mapping[str, int]) -> list[list[int]]:
    """The groups of each output: by name where the groups have the outputs' names, and otherwise in order."""
    named = pattern.groupindex
    if all(name in named for name in lengths):
        return [[named[name]] for name in lengths]
    numbers = iter(range(min(pattern.groups, 1), pattern.groups + 1))
    if max(pattern.groups, 1) == len(lengths):
        groups = [[next(numbers)] for _ in lengths]
    elif pattern.groups == sum(lengths.values()):
        groups = [[next(numbers) for _ in range(length)] for length in lengths.values()]
    elif len(lengths) == 1:
        raise InputError(f"it has {pattern.groups} groups in brackets. Give one, and write the others as (?:…)")
    else:
        raise InputError(f"it has {pattern.groups} groups in brackets. Give one for each of {len(lengths)} outputs")
    for name, own in zip(lengths, groups, strict=True):
        if name in named and named[name] not in own:
            raise InputError(f"the group {name} is out of order. Name a group after each output, or none")
    return groups


def _number(match: "re.Match[str]", group: int) -> float:
    matched = match[group] or ""
    number = read_number(matched)
    if number is None:
        hint = ". It seems to have a decimal comma" * (read_number(matched.replace(",", ".")) is not None)
        raise Unreadable(f"the pattern matched {quoted(matched)}, which is not a number{hint}")
    start = match.start(group) + len(matched) - len(matched.lstrip())
    stop = start + len(matched.strip())
    # `([\d.]+)` on 1.5E-02 or on -1.5 matches only a part of the number.
    has_second_part = stop == match.end() and _SECOND_PART.match(match.string, stop)
    if has_second_part or _MORE_OF_A_NUMBER.match(match.string, match.end(group)) or _has_lost_its_start(match, start):
        raise Unreadable(f"the pattern matched only {quoted(matched)} of a longer number. Try (\\S+)")
    if SCALE.match(match.string, start) and r"\*" not in match.re.pattern:
        raise Unreadable(f"{quoted(matched)} is the factor of the values below it. Read them with `after`")
    refuse_comma(match.string, start, stop, meant=range(*match.span()) if "," in match.re.pattern else range(0))
    refuse_spaced_thousands(match.string, start, stop, meant=range(*match.span()))
    return number


def _has_lost_its_start(match: "re.Match[str]", start: int) -> bool:
    """Whether the group begins within a number, and so lacks its sign or its first digits."""
    if any(match.end(group) == start > match.start(group) for group in range(1, match.re.groups + 1)):
        return False  # fields of fixed width that touch
    if has_distant_minus(match.string, start) and not re.search(r"(?<!\w)-(?![^\[]*\])", match.re.pattern):
        return True  # unless the pattern itself has the dash
    if match.string[start - 1 : start].isspace():
        return False
    for token in NUMBER.finditer(match.string, max(start - 40, 0), start + 40):
        if token.start() < start < token.end():
            lost = match.string[token.start() : start]
            is_dash = match.string[token.start() - 1 : token.start()] in tuple("0123456789-")
            return lost != "+" and not (lost == "-" and (is_dash or re.search(r"-\??\(", match.re.pattern)))
    return False
