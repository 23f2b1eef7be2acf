"""What a Python function returns, as rows of outputs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.errors import ObjectiveError, quoted
from direct_cli.problem.outputs import columns_by_name, declared, expanded


def read_answer(answer: Any, outputs: Sequence[str]) -> list[float]:
    """One point's outputs from a number, a sequence or a mapping, which may hold vectors. A failed point gives NaN."""
    if answer is None:
        return [math.nan] * len(outputs)
    answer, columns = _by_label(answer, outputs), columns_by_name(outputs)
    if isinstance(answer, Mapping):
        parts = _in_order(answer, outputs)
    elif len(columns) < len(outputs) and isinstance(answer, list | tuple) and len(answer) == len(columns):
        parts = [(name, at.stop - at.start, part) for (name, at), part in zip(columns.items(), answer, strict=True)]
    else:
        values = _floats(answer).ravel().tolist()
        if len(values) == len(outputs):
            return values
        if len(values) == 1 and not math.isfinite(values[0]):
            return values * len(outputs)
        raise ObjectiveError(
            f"it returned {len(values)} values, but `outputs` names {len(outputs)}: {', '.join(declared(outputs))}"
        )
    return [value for part in parts for value in _part(*part)]


def read_answers(answers: Any, count: int, outputs: Sequence[str]) -> Floats:
    """(count, outputs) values from an answer for each point, or a mapping of such columns."""
    if hasattr(answers, "columns"):
        answers = _by_label(answers, outputs)
    if isinstance(answers, Mapping):
        parts = _in_order(answers, outputs)
        return np.hstack([read_answers(part, count, _elements(name, length)) for name, length, part in parts])
    if answers is None:
        return np.full((count, len(outputs)), np.nan)
    if not isinstance(answers, list | tuple):
        answers = np.atleast_1d(answers)
    if len(answers) != count:
        raise ObjectiveError(f"expected {count} answers, one for each point, but got {len(answers)}")
    if isinstance(answers, np.ndarray):
        if answers.dtype.kind in "fiu" and answers.size == count * len(outputs):
            return _floats(answers).reshape(count, -1)
    elif len(outputs) == 1 and all(isinstance(answer, float) for answer in answers):
        return np.array(answers)[:, None]
    return np.array([read_answer(answer, outputs) for answer in answers])


def _elements(name: str, length: int) -> Sequence[str]:
    return expanded([f"{name}[{length}]"]) if length > 1 else [name]


def _by_label(answer: Any, outputs: Sequence[str]) -> Any:
    """A pandas Series or DataFrame, a named tuple or a record as a mapping, where its labels name the outputs."""
    if hasattr(answer, "iloc"):
        labels = list(answer.keys())
    elif isinstance(answer, np.ndarray | np.void):
        labels = list(answer.dtype.names or ())
    else:
        labels = list(getattr(answer, "_fields", ()))
    if not labels:
        return answer
    names = list(columns_by_name(outputs))
    if set(labels) >= set(names) or set(labels) >= set(outputs):
        return {label: getattr(answer, label) if isinstance(answer, tuple) else answer[label] for label in labels}
    for position, label in enumerate(labels):
        if label in names and names.index(label) != position:
            raise ObjectiveError(
                f"it returned the labels {quoted(', '.join(map(str, labels)))}, which fit `outputs` neither by name"
                f" nor by position: {', '.join(declared(outputs))}"
            )
    return answer


def _in_order(answer: Mapping[str, Any], outputs: Sequence[str]) -> list[tuple[str, int, Any]]:
    """The name, the length and the answer of each output. A vector may also be given element by element."""
    parts = []
    for name, columns in columns_by_name(outputs).items():
        if name in answer:
            parts.append((name, columns.stop - columns.start, answer[name]))
        elif all(element in answer for element in outputs[columns]):
            parts += [(element, 1, answer[element]) for element in outputs[columns]]
        else:
            raise ObjectiveError(
                f"it returned the keys {quoted(', '.join(map(str, answer)))}, without {name}."
                " Name what it returns in `outputs`"
            )
    return parts


def _part(name: str, length: int, answer: Any) -> list[float]:
    """The values of one output. A single NaN or infinity stands for the whole of a vector."""
    values = [float(answer)] if isinstance(answer, float) else _floats(answer).ravel().tolist()
    if len(values) == length:
        return values
    if len(values) == 1 and not math.isfinite(values[0]):
        return values * length
    raise ObjectiveError(f"it returned {len(values)} values for {name}, but `outputs` asks for {length}")


def _floats(answer: Any) -> Floats:
    try:
        # A masked value would otherwise read as whatever lies under the mask.
        is_masked = isinstance(answer, np.ndarray) and hasattr(answer, "mask")
        array = np.where(answer.mask, np.nan, answer.data) if is_masked else np.asarray(answer)
        if array.dtype.kind in "fiub":
            return array.astype(float)
        if array.dtype.kind == "O" and not any(isinstance(item, str | bytes) for item in array.flat):
            return np.array([math.nan if item is None else float(item) for item in array.flat])
    except OverflowError:
        return np.array([math.inf])
    except (TypeError, ValueError):
        pass
    raise ObjectiveError(f"it returned {quoted(answer)} ({type(answer).__name__}), which is not a number")
