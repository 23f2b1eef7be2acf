"""Finding numbers within a line of text, and refusing one that is only a part of something longer."""

import re

from direct_cli.errors import quoted
from direct_cli.text.numbers import DIGITS, MINUS, fraction, grouped, read_number, si_prefix, sign, unsigned
from direct_cli.text.readers.base import Unreadable

_SIGN = sign(MINUS)
_NOT_A_POWER = rf"(?<!\^)(?<!\^{_SIGN})(?<![^\W\d]\*\*)"  # as in m^2, s^-1 or m**2
# The 1 of `x1` or `run-1` is part of a word. A sign may follow a digit, as where Fortran's fields touch.
_START = rf"(?:(?<![^\W\d]){_SIGN}|(?<![\w.])(?<![^\W\d]{_SIGN}))"
NUMBER = re.compile(_NOT_A_POWER + _START + unsigned(bare_exponent=True, not_finite=True))
# What makes a number a part of something else: 1.2.3, 1.#INF, 1/3, 1'250, 0:30, 1m23s, 1.5e, 1.0 e 6, 1.5 x 10^3, 1+2j.
_GOES_ON = re.compile(
    r"[._/:'’^hmx][0-9]|#|[eE][+-]?(?![^\W\d])| [eE] ?[+-]?[0-9]{1,2}(?![0-9.])| ?[x×*·] ?10\b|[+-][0-9.eE+-]+[ij]\b"
    rf"|{si_prefix(without='Kμ')}\b"  # 300K is in kelvins
)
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
    if more := None if _AREA_OR_VOLUME.match(after) else _GOES_ON.match(after):
        word = token[0] + more[0] + re.split(r"\s", after[more.end() :])[0]
        raise Unreadable(f"{quoted(word)} is not a plain number. If {token[0]} is meant, read it with a pattern")
    if (number := read_number(token[0])) is None:
        raise Unreadable(f"{quoted(token[0])} is not a number")
    has_distant_minus = re.search(r"=[ \t]*-[ \t]+$", token.string[max(token.start() - 20, 0) : token.start()])
    return -number if has_distant_minus else number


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
