"""The one table of settings. It feeds the parsers, the Python API and `direct list settings`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

from direct_cli.errors import Faults, InputError, about, did_you_mean, quoted
from direct_cli.text.numbers import read_number, split_list
from direct_cli.values import ValueParser, finite, one_of, optional, positive, whole, yes_or_no

MOST_WORKERS = 10_000
WIDEST_BATCH = 100_000

# `search/methods.py` has a recipe for each.
METHOD_NAMES = (
    *("auto", "direct", "direct-l", "direct-restart", "direct-vt", "direct-aggressive", "direct-qn"),
    *("dirmin", "dirmin-tl", "ddf-dirmin", "dirfob", "direct-gl"),
)


def _evaluations(value: Any) -> int:
    if whole()(value) == 0:
        raise InputError("cannot be 0. Give a number of evaluations, or a negative one for so many a variable")
    return whole()(value)


def _threshold(value: Any) -> float:
    number = optional(finite)(value)
    return -1.0 if number is None else number


def _point(value: Any) -> tuple[Any, ...]:
    """The items of a point. Text is left for `effective_settings` to read, as it may name a choice."""
    if isinstance(value, str):
        words = split_list(value)
        has_names = "," in value and any(read_number(word) is None for word in words)
        return tuple(filter(None, map(str.strip, value.strip("[]() ").split(","))) if has_names else words)
    try:
        return tuple(item if isinstance(item, str) else finite(item) for item in value)
    except TypeError:
        raise InputError(f"{quoted(value)} is not a list of numbers") from None


def _files(value: Any) -> tuple[str, ...]:
    if isinstance(value, str):
        names = (name.strip().strip("\"'") for name in value.split(","))
        return tuple(name for name in names if name.lower() not in ("", "none", "off"))
    try:
        return tuple(map(os.fspath, [value] if isinstance(value, os.PathLike) else value or ()))
    except TypeError:
        raise InputError(f"{quoted(value)} is not a list of files") from None


def _setting(role: str, default: Any, read: ValueParser, meaning: str, shown: str = "") -> Any:
    shown = shown or str(default).lower()
    return field(default=default, metadata={"role": role, "read": read, "meaning": meaning, "shown": shown})


# A setting's role says what a change of it means for a stored run.
_steers = partial(_setting, "steers")  # it decides which points the method asks for, so the run must start warm
_stops = partial(_setting, "stops")  # it only decides when the run stops
_places = partial(_setting, "places")  # it only decides where evaluations run, and a resumed run does not inherit it
_informs = partial(_setting, "informs")  # it only decides what is read into the history


@dataclass(frozen=True)
class Settings:
    """How a problem is searched. `effective_settings` fills in what depends on the problem."""

    method: str = _steers("auto", one_of(*METHOD_NAMES), "The method; see `direct list methods`")
    maxf: int = _stops(-1000, _evaluations, "The budget of evaluations. A negative number is per variable", "1000·n")
    budget: str = _stops(
        "hard",
        one_of("hard", "soft"),
        "A hard budget never exceeds maxf. A soft one finishes the iteration",
    )
    maxT: int | None = _stops(None, optional(whole(1)), "Stop after this many iterations")
    eps: float | None = _steers(
        None,
        optional(finite),
        "The larger, the more global. Negative gives a margin of max(1e-4·|fmin|, |eps|)",
        "by method",
    )
    fglper: float = _stops(0.01, _threshold, "Stop at this percent error from fglobal, unless it is negative")
    volper: float = _stops(-1.0, _threshold, "Stop when the best box is this percent of the domain", "off")
    sigmaper: float = _stops(-1.0, _threshold, "Stop when the best box has this measure", "off")
    min_diameter: float = _stops(-1.0, _threshold, "Stop when the best box has this diagonal in the unit cube", "off")
    ftol: float = _stops(-1.0, _threshold, "Stop at a relative improvement smaller than this", "off")
    max_time: float | None = _stops(None, optional(positive), "Stop after this many seconds")
    patience: int | None = _stops(
        None, optional(whole(1)), "Stop after this many evaluations with no gain beyond the noise", "off"
    )
    outage: int | None = _stops(
        20, optional(whole(1)), "After this many crashes in a row, try a point that worked, and stop if it fails"
    )
    max_failures: int | None = _stops(
        None, optional(whole(1)), "Stop after this many failures while nothing has had a value", "off"
    )
    start: tuple[float, ...] | None = _steers(None, optional(_point), "A known good point, for auto")
    known: tuple[str, ...] = _informs((), _files, "Histories or sheets of points that are evaluated already", "none")
    seed: int = _steers(0, whole(0), "The seed of all random numbers")
    divide: str = _steers("all", one_of("all", "one"), "Cut all longest sides of a box, or one")
    eps_max: float = _steers(1e-2, positive, "The eps of direct-restart in its global phase")
    max_boxes: int | None = _steers(
        None, optional(whole(1)), "Boxes after which the methods with restarts start again", "50000·n"
    )
    constraint_tolerance: float = _steers(1e-6, positive, "How closely an equality must be met", "1e-6")
    relax_constraints: bool = _steers(False, yes_or_no, "Evaluate also where a constraint on the variables is violated")
    workers: int = _places(1, whole(1, MOST_WORKERS), "Evaluations that run at once")
    executor: str = _places("local", one_of("local", "mpi", "dask"), "Where workers run: local, mpi or dask")
    scheduler: str | None = _places(None, optional(str), "Dask's address or scheduler file")
    batch: int = _steers(1, whole(1, WIDEST_BATCH), "Ask the method for about this many points a round, or more")
    asynchronous: bool = _steers(
        False, yes_or_no, "With auto, give a free worker a new point at once. The result then depends on timing"
    )


FIELDS = {entry.name.lower(): entry for entry in fields(Settings)}
STEERING, STOPPING, PLACING = (
    tuple(entry.name for entry in FIELDS.values() if entry.metadata["role"] == role)
    for role in ("steers", "stops", "places")
)
_ALGMETHODS = ("direct", "direct-l")
# What other optimisers call our settings, in lower case and without underscores.
_ELSEWHERE = {
    "maxf": "maxfun maxfev maxfevals maxfunevals maxfunctionevaluations maxeval maxevals maxevaluations maxnfev"
    " maxbbeval evaluations evals ncalls ntrials",
    "maxT": "maxiter maxiters maxit maxiterations iterations niter",
    "max_time": "maxtime timelimit walltime",
    "workers": "njobs nprocs processes threads",
    "asynchronous": "async",
    "start": "x0",
    "seed": "randomstate randomseed",
}


def is_setting(key: str) -> bool:
    return key.lower() in FIELDS or key.lower() == "algmethod"


def read_setting(key: str, value: Any) -> tuple[str, Any]:
    """The field of Settings that `key` names, in any case, and its checked value."""
    if not is_setting(key):
        names = [entry.name for entry in FIELDS.values()]
        word = key.lower().replace("_", "").replace("-", "")
        meant = [f" Did you mean {name}?" for name, others in _ELSEWHERE.items() if word in others.split()]
        hint = "".join(meant) or did_you_mean(key, names) or " See `direct list settings`."
        raise InputError(f"unknown setting {quoted(key)}.{hint}")
    with about(key):
        if key.lower() == "algmethod":
            return "method", _ALGMETHODS[int(one_of("0", "1")(value))]
        entry = FIELDS[key.lower()]
        return entry.name, entry.metadata["read"](value)


def read_settings(values: Mapping[str, Any]) -> Settings:
    """Settings from keys and values. Every fault is reported at once."""
    faults = Faults()
    checked: dict[str, Any] = {}
    for key, value in values.items():
        with faults.at(None):
            checked.update([read_setting(key, value)])
    faults.raise_any()
    return Settings(**checked)
