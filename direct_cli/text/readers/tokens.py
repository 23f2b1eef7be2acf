"""Finding numbers within a line of text, and refusing one that is only a part of something longer."""

import re
from collections.abc import Sequence

from direct_cli.errors import quoted
from direct_cli.text.numbers import (
    DASHES,
    DIGITS,
    MINUS,
    TOUCHING,
    fraction,
    grouped,
    read_number,
    si_prefix,
    sign,
    unsigned,
)
from direct_cli.text.readers.base import Unreadable
from direct_cli.text.units import are_parts_of_one_amount, unit_of

_SIGN = sign(MINUS)
_NOT_A_POWER = rf"(?<!\^)(?<!\^{_SIGN})(?<![^\W\d]\*\*)"  # as in m^2, s^-1 or m**2
# The 1 of `x1` or `run-1` is part of a word. A sign may follow a digit, as where Fortran's fields touch.
# A dash is a sign only where it joins nothing, as it does in the range 3–5.
_START = rf"(?:(?<![^\W\d]){_SIGN}|(?<![\w{DASHES}])[{DASHES}]|(?<![\w.])(?<![^\W\d]{_SIGN}))"
NUMBER = re.compile(_NOT_A_POWER + _START + unsigned(bare_exponent=True, not_finite=True))
# What makes a number a part of something else: 1.2.3, 1.#INF, 1/3, 1'250, 0:30, 1m23s, 1.5e, 1.0 e 6, 1.5 x 10^3, 1+2j,
# 10³, a date, thousands after a narrow space, a minus at the end, and MATLAB's factor 1.0e+03 *.
_GOES_ON = re.compile(
    r"[._/:'’^hmx][0-9]|#|[eE][+-]?(?![^\W\d])| [eE] ?[+-]?[0-9]{1,2}(?![0-9.])|[+-][0-9.eE+-]+[ij]\b"
    r"| ?[x×*·] ?10(?![0-9])|[⁰¹²³⁴-⁹⁻]|-[0-9]{2}-[0-9]|[\u00a0\u2009\u202f][0-9]{3}(?![0-9])"
    r"|-(?=\n|$)|(?<=1\.0e[+-][0-9]{2}) +\*(?!\S)"
    rf"|{si_prefix(without='Kμ')}\b"  # 300K is in kelvins
)
_DISTANT_MINUS = re.compile(rf"[=:][ \t]*[{MINUS}{DASHES}-][ \t]+$")
# What makes a number something other than the value: a bound, as in `< 0.001`, or a dash that may be a sign.
_QUALIFIED = re.compile(r"(?:(?<![<\w])[<≤≥]=?|[=:] +>=?) *$|\s—$")
_SPACED_THOUSANDS = re.compile(rf"(?<![0-9.,]){grouped(' ')}(?:{fraction('.,')})?(?![\w.]| +{_SIGN}?[0-9.])")
_SPACED_DIGITS = re.compile("[0-9] [0-9]")
_ONLY_SEPARATORS = re.compile(r"[\s,;|]*")
_AREA_OR_VOLUME = re.compile(r"m[23]\b(?!\.\d)")
_WITH_COMMAS = {
    "a decimal comma": re.compile(
        f"(?<![0-9.,])(?:{DIGITS}|{grouped('.', leading_zero=True)}){fraction(',')}(?![.,]?[0-9])"
    ),
    "commas between its thousands": re.compile(f"(?<![0-9.,]){grouped(',')}(?:{fraction()})?(?!,?[0-9])"),
}


def value_of(token: "re.Match[str]") -> float:
    """The value of a match of NUMBER, unless what follows it would change that value."""
    after = token.string[token.end() : token.end() + 30]
    if more := None if _AREA_OR_VOLUME.match(after) else _GOES_ON.match(token.string, token.end(), token.end() + 30):
        word = token[0] + more[0] + re.split(r"\s", after[len(more[0]) :])[0]
        raise Unreadable(f"{quoted(word)} is not a plain number. If {token[0]} is meant, read it with a pattern")
    if (number := read_number(token[0])) is None:
        raise Unreadable(f"{quoted(token[0])} is not a number")
    if token[0].isdigit():
        _refuse_second_part(token)
    before = _text_before(token.string, token.start())
    if before.rstrip()[-1:].isalnum():  # as within a list
        return number
    if qualifier := _QUALIFIED.search(before):
        word = qualifier[0].lstrip("=: ") + token[0]
        raise Unreadable(f"{quoted(word)} is not a plain number. If {token[0]} is meant, read it with a pattern")
    return -number if has_distant_minus(token.string, token.start()) else number


def has_distant_minus(content: str, start: int) -> bool:
    """Whether a blank parts the number at `start` from its sign, as in `mass = - 3.5`."""
    return bool(_DISTANT_MINUS.search(_text_before(content, start)))


def _text_before(content: str, start: int) -> str:
    return content[max(start - 20, 0) : start]


def _refuse_second_part(token: "re.Match[str]") -> None:
    """Refuse the first part of an amount such as `2 min 30 s`."""
    parts = re.match(r" ?([^\W\d]+) +[0-9.]+ ?([^\W\d]+)", token.string[token.end() : token.end() + 30])
    if parts and are_parts_of_one_amount(parts[1], parts[2]):
        raise Unreadable(f"{quoted(token[0] + parts[0])} is in two units. Make the program print one number")


def refuse_touching(token: "re.Match[str]") -> None:
    """Refuse a number that runs into the next. Counting on from it would give a later field."""
    fields = token[0] + re.split(r"[^0-9.]", token.string[token.end() : token.end() + 30])[0]
    if TOUCHING.search(fields):
        raise Unreadable(f"{quoted(fields)} seems to be two numbers that touch. Make the program print wider fields")


def refuse_spaced_thousands(content: str, start: int, stop: int, meant: range = range(0)) -> None:
    """Refuse the number at `start:stop` if it is a part of `1 234.5`, and that stands where one number would.

    `meant` has the positions that the user's own pattern has matched.
    """
    if not _SPACED_DIGITS.search(content, max(start - 2, 0), stop + 2):
        return
    for whole in _SPACED_THOUSANDS.finditer(content, max(start - 20, 0), stop + 40):
        is_first = whole.start() in (start, start + 1)  # a sign may come first
        is_assigned = whole.start() < start and re.search(r"[=:][ \t]*-?$", _text_before(content, whole.start()))
        if (is_first or is_assigned) and start < whole.end() and whole.start() + whole[0].index(" ") not in meant:
            raise Unreadable(
                f"{quoted(whole[0])} may be one number or several. Read the one that is meant by a pattern"
            )


def units_of(content: str, spans: Sequence[tuple[int, int]]) -> list[str]:
    """The unit of each of these numbers. Those of a list, such as `1, 2, 3 mm`, share theirs."""
    units: list[str] = []
    first = 0
    for at, (start, stop) in enumerate(spans):
        if at + 1 == len(spans) or not _list_goes_on(content, stop, spans[at + 1]):
            units += [unit_of(content, min(start, spans[first][0]), stop)] * (at + 1 - first)
            first = at + 1
    return units


def _list_goes_on(content: str, stop: int, following: tuple[int, int]) -> bool:
    """A number on a new line is a part of the same list only if it has no unit of its own."""
    gap = _ONLY_SEPARATORS.fullmatch(content, stop, following[0])
    return gap is not None and not ("\n" in gap[0] and unit_of(content, *following))


def refuse_comma(content: str, start: int, stop: int, meant: range = range(0)) -> None:
    """Refuse the number at `start:stop` if it is a part of `3,75` or `1,250.5`.

    `meant` has the positions at which the user's own pattern has matched the comma.
    """
    if "," not in (content[stop : stop + 1], content[start - 1 : start]):
        return
    for what, form in _WITH_COMMAS.items():
        for whole in form.finditer(content, max(start - 40, 0), stop + 40):
            if whole.start() < stop and start < whole.end() and whole.start() + whole[0].index(",") not in meant:
                raise Unreadable(
                    f"{quoted(content[start:stop])} is only a part of {quoted(whole[0])}, which seems to have {what}."
                    " Make the program print a point, as `env LC_ALL=C` before it often does"
                )


def is_all_numbers(line: str) -> bool:
    return bool(NUMBER.search(line)) and not NUMBER.sub("", line).strip(" \t,;[](){}|")
