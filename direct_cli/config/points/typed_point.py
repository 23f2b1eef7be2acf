"""A point as it is typed on the command line."""

from collections.abc import Callable

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.config.syntax.document import comma_separated, unquoted
from direct_cli.errors import InputError, did_you_mean, quoted
from direct_cli.problem.variables.collection import Variables
from direct_cli.text.numbers import split_list


def read_point(text: str, variables: Variables, others: Callable[[], Floats]) -> Floats:
    """A point from a value for each variable, or from `NAME=VALUE` for some. `others` then gives the rest."""
    items = comma_separated(text)
    labels = {label for variable in variables for label in variable.labels}
    if any("=" in item and unquoted(item) not in labels for item in items):
        point = _by_name(items, variables, others())
    elif variables.has_labels and len(items) == len(variables):  # the name of a choice may hold spaces
        point = variables.read(list(map(unquoted, items)))
    else:
        point = variables.read(split_list(text))
    variables.check_point(point.tolist())
    return variables.printed(point)


def _by_name(items: list[str], variables: Variables, others: Floats) -> Floats:
    point, given = np.array(others), set()
    for item in items:
        name, equals, value = map(str.strip, item.partition("="))
        if not equals:
            raise InputError(f"{quoted(item)} is not NAME=VALUE. Name every value, or none")
        if name not in variables.names:
            raise InputError(f"there is no variable {quoted(name)}.{did_you_mean(name, variables.names)}")
        if name in given:
            raise InputError(f"{name} is given twice")
        given.add(name)
        column = variables.names.index(name)
        point[column] = variables.all[column].read(unquoted(value))
    return point
