"""The reader `pattern "REGEX"`: a group of the last match or, for a vector, of every match."""

import re
from collections.abc import Mapping

from direct_cli.errors import InputError, quoted
from direct_cli.text.numbers import exponent, read_number
from direct_cli.text.readers.base import Found, KeywordReader, ReaderSpec, Unreadable, check_length
from direct_cli.text.readers.source import Text, compiled, last_match
from direct_cli.text.readers.tokens import NUMBER, refuse_comma

_MORE_OF_A_NUMBER = re.compile(rf"\.?\d|{exponent('ed')}|-\d\d")


class Pattern(KeywordReader):
    """As the key `pattern` of [objective], it reads several outputs at once. `lengths` has the length of each."""

    usage = '"REGEX"'

    def __init__(self, spec: ReaderSpec, lengths: Mapping[str, int]) -> None:
        super().__init__(spec, lengths)
        self._pattern = compiled(spec.argument)
        self._lengths = dict(lengths)
        self._groups = _groups_for(self._pattern, lengths)

    def read(self, text: Text) -> list[Found]:
        located = last_match(self._pattern, text)
        if located is None:
            raise Unreadable(f"the pattern matches nothing in {text.name}")
        found = []
        for (name, length), groups in zip(self._lengths.items(), self._groups, strict=True):
            window, matches = located[0], [located[1]]
            if len(groups) < length:
                window = text.whole
                matches = [m for m in self._pattern.finditer(window.content) if m[groups[0]] is not None]
                check_length(len(matches), length, f"matches of the pattern for {name} in {text.name}")
            values = [_number(match, group) for match in matches for group in groups]
            found.append(Found(values, window, matches[0].start(groups[0])))
        return found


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
    if _MORE_OF_A_NUMBER.match(match.string, match.end(group)) or _has_lost_its_start(match, start):
        raise Unreadable(f"the pattern matched only {quoted(matched)} of a longer number. Try (\\S+)")
    refuse_comma(match.string, start, stop, meant=range(*match.span()) if "," in match.re.pattern else range(0))
    return number


def _has_lost_its_start(match: "re.Match[str]", start: int) -> bool:
    """Whether the group begins within a number, and so lacks its sign or its first digits."""
    if any(match.end(group) == start > match.start(group) for group in range(1, match.re.groups + 1)):
        return False  # fields of fixed width that touch
    for token in NUMBER.finditer(match.string, max(start - 40, 0), start + 40):
        if token.start() < start < token.end():
            lost = match.string[token.start() : start]
            is_dash = match.string[token.start() - 1 : token.start()] in tuple("0123456789-")
            return lost != "+" and not (lost == "-" and (is_dash or re.search(r"-\??\(", match.re.pattern)))
    return False
