"""Points that a user gives directly: typed on the command line, or passed to `Search.tell` or as `known`."""

import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.config.syntax.document import comma_separated, unquoted
from direct_cli.errors import InputError, ObjectiveError, about, did_you_mean, quoted
from direct_cli.problem.model import Problem
from direct_cli.problem.objectives.return_values import read_answers
from direct_cli.problem.variables.collection import Variables
from direct_cli.run.rows import Rows
from direct_cli.text.numbers import split_list


def known_rows(problem: Problem, known: Any) -> Rows:
    files = [known] if isinstance(known, str | os.PathLike) else known
    if isinstance(files, list | tuple) and all(isinstance(file, str | os.PathLike) for file in files):
        from direct_cli.config.points.known import read_known

        rows = read_known(list(map(os.fspath, files)), problem, lambda note: None).rows
        return rows.part(~rows.is_hint)
    if not isinstance(known, list | tuple) or len(known) != 2:
        raise InputError(f"known must be a pair (points, answers), or the name of a file, not {quoted(known)}")
    return Rows.known(*points_and_outputs(problem, known[0], known[1], "known"))


def points_and_outputs(problem: Problem, points: Any, answers: Any, subject: str) -> tuple[Floats, Floats]:
    variables, rows = problem.variables, []
    if hasattr(points, "columns"):  # a DataFrame is read by label where it has the variables' names
        points = (points[list(variables.names)] if set(variables.names) <= set(points.columns) else points).to_numpy()
    if isinstance(points, str) or not isinstance(points, Iterable):
        raise InputError(f"{subject}: the points must be a sequence with a row for each, not {quoted(points)}")
    for number, point in enumerate(points, 1):
        with about(f"{subject}: point {number}"):
            if hasattr(point, "keys") and set(variables.names) <= set(point.keys()):
                point = [point[name] for name in variables.names]
            is_one_value = isinstance(point, str) or not isinstance(point, Iterable)
            rows.append(variables.read([point] if is_one_value else list(point)))
    return np.array(rows).reshape(-1, len(variables)) + 0.0, outputs_of(problem, answers, len(rows), subject)


def outputs_of(problem: Problem, answers: Any, count: int, subject: str) -> Floats:
    try:
        outputs = read_answers(list(answers) if isinstance(answers, Iterator) else answers, count, problem.outputs)
    except ObjectiveError as error:
        raise InputError(f"{subject}: {error}") from None
    return outputs.reshape(count, len(problem.outputs))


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
