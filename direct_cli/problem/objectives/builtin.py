"""A named objective: one of our test functions, or one that an installed package offers."""

from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from direct_cli.arrays import Floats, Ints
from direct_cli.errors import InputError, did_you_mean, missing_extra, quoted
from direct_cli.functions.catalogue import BUILTINS
from direct_cli.problem.objectives.base import Definition, Evaluated, Objective

ENTRY_POINT_GROUP = "direct.objectives"


class TestFunction(Objective):
    vectorized = True
    costly = False

    def __init__(self, name: str, data: Mapping[str, Any]) -> None:
        self.definition = Definition({"builtin": name}, inputs=BUILTINS[name].data)
        self._name = name
        self._data = dict(data)

    @classmethod
    def checked(cls, name: str, n: int, data: Mapping[str, Any]) -> "TestFunction":
        """The built-in with the data that it takes. InputError says why it does not fit the problem."""
        builtin = BUILTINS[name]
        if not builtin.accepts(n):
            raise InputError(f"{name} takes {builtin.dimension_text}, but the problem has {n}")
        if builtin.requires and find_spec(builtin.requires[0]) is None:
            raise missing_extra(name, *builtin.requires)
        taken = {key: data[key] for key in builtin.data if key in data}  # the rest may be for the constraints
        for key, value in taken.items():
            if not isinstance(value, int | float):
                raise InputError(f"{name} needs a number for the data {key}, not {quoted(value)}")
        return cls(name, taken)

    def prepare(self, folder: Path, seed: int) -> None:
        if BUILTINS[self._name].seeded:
            self._data["seed"] = seed

    def evaluate(self, points: Floats, numbers: Ints) -> Evaluated:
        return Evaluated(BUILTINS[self._name].function(points, **self._data)[:, None])


def offered_function(name: str) -> Callable[..., Any]:
    """The function that an installed package offers under `name`. It is called like a plugin."""
    from importlib.metadata import entry_points

    offers = entry_points(group=ENTRY_POINT_GROUP)
    if name not in offers.names:
        raise InputError(f"unknown function {quoted(name)}.{did_you_mean(name, [*BUILTINS, *offers.names])}")
    try:
        function = offers[name].load()
    except Exception as error:
        raise InputError(f"{offers[name].value} cannot be loaded: {type(error).__name__}: {error}") from None
    if not callable(function):
        raise InputError(f"{offers[name].value} is not a function")
    return function
