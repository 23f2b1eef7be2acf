"""The one table of settings. It feeds the parsers, the Python API and `direct list settings`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from direct_cli.errors import Faults, InputError, did_you_mean, quoted
from direct_cli.numerals import parse_number, parse_numbers

# A reader takes text from a file or a Python value, and raises InputError if it does not fit.
Reader = Callable[[Any], Any]

# `search/methods.py` has a recipe for each.
METHOD_NAMES = (
    *("auto", "direct", "direct-l", "direct-restart", "direct-vt", "direct-aggressive", "direct-qn"),
    *("dirmin", "dirmin-tl", "ddf-dirmin", "dirfob", "direct-gl"),
)


def finite(value: Any) -> float:
    try:
        number = parse_number(value) if isinstance(value, str) else float(value)
    except (TypeError, OverflowError):
        raise InputError(f"{quoted(value)} is not a number") from None
    if not math.isfinite(number):
        raise InputError(f"{quoted(value)} is not a finite number")
    return number


def whole(least: float = -math.inf) -> Callable[[Any], int]:
    def read(value: Any) -> int:
        number = finite(value)
        if not number.is_integer():
            raise InputError(f"{quoted(value)} is not a whole number")
        if number < least:
            raise InputError(f"must be at least {least}, not {quoted(value)}")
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


def optional(read: Reader) -> Reader:
    def read_optional(value: Any) -> Any:
        absent = value is None or (isinstance(value, str) and value.strip().lower() in ("none", "off"))
        return None if absent else read(value)

    return read_optional


def _evaluations(value: Any) -> int:
    if whole()(value) == 0:
        raise InputError("cannot be 0. Give a number of evaluations, or a negative one for so many a variable")
    return whole()(value)


def _threshold(value: Any) -> float:
    number = optional(finite)(value)
    return -1.0 if number is None else number


def _point(value: Any) -> tuple[float, ...]:
    try:
        return tuple(map(finite, parse_numbers(value) if isinstance(value, str) else value))
    except TypeError:
        raise InputError(f"{quoted(value)} is not a list of numbers") from None


def _setting(default: Any, read: Reader, meaning: str, shown: str = "") -> Any:
    shown = shown or str(default).lower()
    return field(default=default, metadata={"read": read, "meaning": meaning, "shown": shown})


@dataclass(frozen=True)
class Settings:
    """How a problem is searched. `problem.effective.effective_settings` fills in what depends on the problem."""

    method: str = _setting("auto", one_of(*METHOD_NAMES), "The method; see `direct list methods`")
    maxf: int = _setting(-1000, _evaluations, "Evaluations. Negative: that many per variable", "1000·n")
    budget: str = _setting(
        "hard",
        one_of("hard", "soft"),
        "hard: never more than maxf. soft: finish the iteration that passes it",
    )
    maxT: int | None = _setting(None, optional(whole(1)), "Iterations")
    eps: float | None = _setting(
        None, optional(finite), "Balance parameter. Negative: max(1e-4·|fmin|, |eps|)", "by method"
    )
    fglper: float = _setting(0.01, _threshold, "Stop at this percent error from fglobal. Negative: off")
    volper: float = _setting(-1.0, _threshold, "Stop when the best box is this percent of the domain", "off")
    sigmaper: float = _setting(-1.0, _threshold, "Stop when the best box has this measure", "off")
    min_diameter: float = _setting(-1.0, _threshold, "Stop when the best box has this diagonal in the unit cube", "off")
    ftol: float = _setting(-1.0, _threshold, "Stop at a relative improvement smaller than this", "off")
    max_time: float | None = _setting(None, optional(positive), "Seconds for the run")
    start: tuple[float, ...] | None = _setting(None, optional(_point), "A known good point, for auto")
    seed: int = _setting(0, whole(0), "All randomness comes from it")
    divide: str = _setting("all", one_of("all", "one"), "Cut all longest sides of a box, or one")
    eps_max: float = _setting(1e-2, positive, "The eps of direct-restart in its global phase")
    max_boxes: int | None = _setting(
        None, optional(whole(1)), "Boxes after which the methods with restarts start again", "50000·n"
    )
    constraint_tolerance: float = _setting(1e-6, positive, "How closely an equality must be met", "1e-6")
    relax_constraints: bool = _setting(
        False, yes_or_no, "Evaluate also where a constraint on the variables is violated"
    )
    workers: int = _setting(1, whole(1), "Evaluations that run at once")
    executor: str = _setting("local", one_of("local", "mpi", "dask"), "Where workers run: local, mpi or dask")
    scheduler: str | None = _setting(None, optional(str), "Dask's address or scheduler file")
    batch: int = _setting(1, whole(1), "Ask the method for about this many points a round, or more")


FIELDS = {entry.name.lower(): entry for entry in fields(Settings)}
# These decide which points a method asks for, those only when it stops, and the last only where it runs.
SHAPING = (
    "eps",
    "start",
    "seed",
    "divide",
    "eps_max",
    "max_boxes",
    "constraint_tolerance",
    "relax_constraints",
    "batch",
)
STOPPING = ("maxf", "budget", "maxT", "fglper", "volper", "sigmaper", "min_diameter", "ftol", "max_time")
PLACING = ("workers", "executor", "scheduler")
_ALGMETHODS = ("direct", "direct-l")


def is_setting(key: str) -> bool:
    return key.lower() in FIELDS or key.lower() == "algmethod"


def read_setting(key: str, value: Any) -> tuple[str, Any]:
    """The field of Settings that `key` names, in any case, and its checked value."""
    if not is_setting(key):
        names = [entry.name for entry in FIELDS.values()]
        hint = did_you_mean(key, names) or " See `direct list settings`."
        raise InputError(f"unknown setting {quoted(key)}.{hint}")
    try:
        if key.lower() == "algmethod":
            return "method", _ALGMETHODS[int(one_of("0", "1")(value))]
        entry = FIELDS[key.lower()]
        return entry.name, entry.metadata["read"](value)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def read_settings(values: Mapping[str, Any]) -> Settings:
    """Settings from keys and values. Every fault is reported at once."""
    faults = Faults()
    checked: dict[str, Any] = {}
    for key, value in values.items():
        with faults.at(None):
            name, checked_value = read_setting(key, value)
            checked[name] = checked_value
    faults.raise_any()
    return Settings(**checked)
