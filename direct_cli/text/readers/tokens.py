"""Numbers within a line of text, and the signs that one is not what it seems."""

import re

from direct_cli.errors import quoted
from direct_cli.text.numbers import read_number
from direct_cli.text.readers.base import Unreadable

_DIGITS = r"(?:[0-9]+\.[0-9]*|\.[0-9]+)(?:[edq][+-]?[0-9]+|[+-][0-9]{3}(?![0-9.]))?|[0-9]+(?:[edq][+-]?[0-9]+)?"
_SIGN = "[+\u2212-]"
# The 1 of `x1`, `run-1` or `s^-1` is part of a word. A sign may follow a digit, as where Fortran's fields touch.
_NO_POWER = rf"(?<!\^)(?<!\^{_SIGN})(?<![^\W\d]\*\*)"
NUMBER = re.compile(
    rf"{_NO_POWER}(?:(?<![^\W\d]){_SIGN}|(?<![\w.])(?<![^\W\d]{_SIGN}))(?:{_DIGITS}|(?:inf(?:inity)?|nan)\b)",
    re.IGNORECASE,
)
# What makes a number a part of something else: 1.2.3, 1.#INF, 1/3, 1'250, 0:30, 1m23s, 1.5e, 1.0 e 6, 1.5 x 10^3, 1+2j.
_GOES_ON = re.compile(
    r"[._/:'’^hmx][0-9]|#|[eE][+-]?(?![^\W\d])| [eE] ?[+-]?[0-9]{1,2}(?![0-9.])| ?[x×*·] ?10\b|[+-][0-9.eE+-]+[ij]\b"
)
OVERFLOW = re.compile(r"\*{3,}|#{3,}")  # what Fortran prints for a number that does not fit its field
_SI_PREFIX = re.compile(r"(?:[kMGTmuµnpf]|meg|Meg|MEG)\b")
_WITH_COMMA = re.compile(r"(?<![0-9.,])(?:[0-9]+,[0-9]+|[0-9]{1,3}(?:\.[0-9]{3})+,[0-9]+)(?![0-9]|[.,][0-9])")
_GROUPED = re.compile(r"(?<![0-9.,])[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]+)?(?![0-9]|,[0-9])")


def value_of(token: "re.Match[str]") -> float:
    """The value of a match of NUMBER, unless what follows it would change that value."""
    after = token.string[token.end() : token.end() + 30]
    is_unit = re.match(r"m[23]\b(?!\.\d)", after)
    if more := None if is_unit else _GOES_ON.match(after) or _SI_PREFIX.match(after):
        word = token[0] + more[0] + re.split(r"\s", after[more.end() :])[0]
        raise Unreadable(f"{quoted(word)} is not a plain number. If {token[0]} is meant, read it with a pattern")
    number = read_number(token[0])
    assert number is not None
    has_distant_minus = re.search(r"=[ \t]*-[ \t]+$", token.string[max(token.start() - 20, 0) : token.start()])
    return -number if has_distant_minus else number


def refuse_comma(content: str, start: int, stop: int, meant: range = range(0)) -> None:
    """The number between these positions must not be a part of `3,75` or `1,250.5`, unless that comma is `meant`."""
    if "," not in (content[stop : stop + 1], content[start - 1 : start]):
        return
    for form, what in ((_WITH_COMMA, "a decimal comma"), (_GROUPED, "commas between its thousands")):
        for whole in form.finditer(content, max(start - 40, 0), stop + 40):
            if whole.start() < stop and start < whole.end() and whole.start() + whole[0].index(",") not in meant:
                raise Unreadable(
                    f"{quoted(content[start:stop])} is only a part of {quoted(whole[0])}, which seems to have {what}."
                    " Make the program print a point, as `env LC_ALL=C` before it often does"
                )


def is_all_numbers(line: str) -> bool:
    return bool(NUMBER.search(line)) and not NUMBER.sub("", line).strip(" \t,;[](){}|")
