"""Parsers of single values. Each takes text from a file or a Python value, and raises InputError if it does not fit."""

import math
from collections.abc import Callable
from typing import Any

from direct_cli.errors import InputError, did_you_mean, quoted
from direct_cli.text.numbers import parse_number

ValueParser = Callable[[Any], Any]


def finite(value: Any) -> float:
    try:
        number = parse_number(value) if isinstance(value, str) else float(value)
    except (TypeError, OverflowError):
        raise InputError(f"{quoted(value)} is not a number") from None
    if not math.isfinite(number):
        raise InputError(f"{quoted(value)} is not a finite number")
    return number


def whole(least: float = -math.inf, most: float = math.inf) -> Callable[[Any], int]:
    def read(value: Any) -> int:
        number = finite(value)
        if not number.is_integer():
            raise InputError(f"{quoted(value)} is not a whole number")
        if number < least:
            raise InputError(f"must be at least {least}, not {quoted(value)}")
        if number > most:
            raise InputError(f"{quoted(value)} is above the limit of {most:,}")
        return int(number)

    return read


def positive(value: Any) -> float:
    if finite(value) <= 0:
        raise InputError(f"must be above 0, not {quoted(value)}")
    return finite(value)


def one_of(*words: str) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        word = str(value).strip().lower()
        if word not in words:
            raise InputError(f"{quoted(value)} is not one of {', '.join(words)}.{did_you_mean(word, words)}")
        return word

    return read


def yes_or_no(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise InputError(f"{quoted(value)} is neither true nor false")
    return word in ("true", "yes", "on", "1")


def optional(read: ValueParser) -> ValueParser:
    def read_optional(value: Any) -> Any:
        absent = value is None or (isinstance(value, str) and value.strip().lower() in ("none", "off"))
        return None if absent else read(value)

    return read_optional
