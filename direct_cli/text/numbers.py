"""Numbers as people, spreadsheets and Fortran programs write them."""

import math
import re
from typing import Any

from direct_cli.errors import InputError, quoted

# Fortran drops the exponent's letter when the exponent has three digits: 0.14-270.
_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq]([+-]?\d+)|(?<=\d)([+-]\d{3}))?", re.IGNORECASE | re.ASCII)
_NOT_FINITE = re.compile(r"[+-]?(?:inf|infinity|nan)", re.IGNORECASE | re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(?:[ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3, "K": 3, "M": 6, "meg": 6, "G": 9}
_PREFIXED = re.compile(r"([+-]?[0-9]{1,9}(?:\.[0-9]{1,9}(?=\D+$))?)((?i:meg)|[fpnuµμmkKMG])([0-9]{0,3})")  # 4.7k, 4k7
_MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2013\u2010\u2011\u2012", "-"))


def plain_minus(text: str) -> str:
    """`text` with typographic minus signs and dashes made ASCII."""
    return text.translate(_MINUS_SIGNS)


def finite_or_none(value: Any) -> Any:
    """A number, None or a list of them as strict JSON can hold it, which is without infinity and NaN."""
    if isinstance(value, list):
        return list(map(finite_or_none, value))
    return value if value is not None and math.isfinite(value) else None


def read_number(token: str) -> float | None:
    """The value of a whole token, which may be infinite or NaN; None if it is no number."""
    token = plain_minus(token.strip())
    match = _NUMBER.fullmatch(token)
    if match and not (match[3] and "." not in match[1]):
        return float(f"{match[1]}e{match[2] or match[3] or 0}")
    return float(token) if _NOT_FINITE.fullmatch(token) else None


def parse_number(text: str) -> float:
    """Like `read_number`, but text that is no number is an InputError."""
    number = read_number(text)
    if number is not None:
        return number
    refuse_decimal_comma(text)
    if prefixed := _PREFIXED.fullmatch(plain_minus(text.strip())):
        whole, prefix, fraction = prefixed.groups()
        written = f"{whole}{'.' * bool(fraction)}{fraction}e{_PREFIXES[prefix.lower() if prefix[1:] else prefix]}"
        spice = ". In SPICE, M means e-3" * (prefix == "M")
        raise InputError(f"{quoted(text)} is not a number. Write {written}{spice}")
    raise InputError(f"{quoted(text)} is not a number" if text.strip() else "a number is missing")


def split_list(text: str) -> list[str]:
    """The items of `a, b`, `a b`, `[a, b]` or `a, b,`. A likely decimal comma is an InputError."""
    text = text.strip()
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1].strip()
    words = [word.strip(",") for word in text.split()]
    # In `1,2,3` the commas can only separate, but in `0,5, 2,5` and `0,5 2,5` they may be decimal.
    for word in words if len(words) > 1 else ():
        refuse_decimal_comma(word)
    parts = text.removesuffix(",").split(",") if text else []
    if not all(part.strip() for part in parts):
        raise InputError("the list has an empty item")
    return [item for part in parts for item in part.split()]


def parse_numbers(text: str) -> list[float]:
    return [parse_number(item) for item in split_list(text)]


def refuse_decimal_comma(text: str) -> None:
    """For text that may be one number: `2,5` must not pass for two."""
    if _DECIMAL_COMMA.fullmatch(plain_minus(word := text.strip())):
        raise InputError(
            f"{quoted(word)} looks like a number with a decimal comma."
            f" Write {word[:60].replace(',', '.')} for one number, or {word[:60].replace(',', ', ')} for two"
        )
