"""The names of outputs. A vector `volts[20]` is twenty outputs, called `volts[1]` to `volts[20]`."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from direct_cli.errors import InputError, quoted

MOST_OUTPUTS = 100_000
_ELEMENT = re.compile(r"([^\[\]]+)\[([0-9]{1,100})\]")


def expanded(given: Iterable[str]) -> tuple[str, ...]:
    """One name for each value, from names such as `power` and `volts[20]`."""
    names: list[str] = []
    for name in given:
        vector = _ELEMENT.fullmatch(name)
        # In `s[1], s[2]` the elements are written out already.
        if vector and names[-1:] != [f"{vector[1]}[{int(vector[2]) - 1}]"]:
            if not 1 <= int(vector[2]) <= MOST_OUTPUTS - len(names):
                raise InputError(f"{quoted(name)} must have a length from 1, with {MOST_OUTPUTS:,} outputs at most")
            names += [f"{vector[1]}[{element}]" for element in range(1, int(vector[2]) + 1)]
        else:
            names.append(name)
    return tuple(names)


def checked_outputs(given: Iterable[str], variables: Sequence[str], has_goal: bool) -> tuple[str, ...]:
    """Like `expanded`, with each name used once, and a number first unless a goal is the objective."""
    names, taken = expanded(given), set(variables)
    if not names:
        raise InputError("it is empty. Name the objective, and then any other outputs")
    for name in names:
        element = _ELEMENT.fullmatch(name)
        own = {name, element[1]} if element and element[2] == "1" else {name}
        if repeated := own & taken:
            raise InputError(f"{quoted(min(repeated))} is already the name of a variable or an output")
        taken |= own
    first, columns = next(iter(columns_by_name(names).items()))
    if columns.stop > 1 and not has_goal:
        raise InputError(f"the first output is the objective, but {first} is a vector. Add a `goal`, as with sum(…)")
    return names


def declared(outputs: Sequence[str]) -> list[str]:
    """The reverse of `expanded`."""
    return [outputs[columns.stop - 1] for columns in columns_by_name(outputs).values()]


def columns_by_name(outputs: Sequence[str]) -> dict[str, slice]:
    """The columns of each number and each vector, in order. Do not change the result."""
    return _columns_by_name(tuple(outputs))


def lengths_by_name(outputs: Sequence[str]) -> dict[str, int]:
    return {name: columns.stop - columns.start for name, columns in columns_by_name(outputs).items()}


@lru_cache(maxsize=8)
def _columns_by_name(outputs: tuple[str, ...]) -> dict[str, slice]:
    columns: dict[str, slice] = {}
    for column, output in enumerate(outputs):
        name = element[1] if (element := _ELEMENT.fullmatch(output)) else output
        columns[name] = slice(columns[name].start if name in columns else column, column + 1)
    return columns


def is_vector(name: str, outputs: Sequence[str]) -> bool:
    return outputs[columns_by_name(outputs)[name].start] != name


def by_name(values: Sequence[float], outputs: Sequence[str]) -> dict[str, float | list[float]]:
    """One point's outputs as users see them: a number under its name, and a vector as a list."""
    return {
        name: list(values[columns]) if is_vector(name, outputs) else values[columns.start]
        for name, columns in columns_by_name(outputs).items()
    }
