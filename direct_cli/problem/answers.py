"""What a Python function returns, as rows of outputs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.errors import ObjectiveError, quoted


def read_answer(answer: Any, outputs: Sequence[str]) -> list[float]:
    """One point's outputs from a number, a sequence or a mapping. A failed point gives NaN."""
    if answer is None:
        return [math.nan] * len(outputs)
    if isinstance(answer, Mapping):
        answer = _in_order(answer, outputs)
    values = _floats(answer).ravel().tolist()
    if len(values) == len(outputs):
        return values
    if len(values) == 1 and not math.isfinite(values[0]):
        return values * len(outputs)
    raise ObjectiveError(f"it returned {len(values)} values, but `outputs` names {len(outputs)}: {', '.join(outputs)}")


def read_answers(answers: Any, count: int, outputs: Sequence[str]) -> Floats:
    """(count, outputs) values from an answer for each point, or a mapping of such columns."""
    if isinstance(answers, Mapping):
        return np.hstack([read_answers(c, count, outputs[:1]) for c in _in_order(answers, outputs)])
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


def _in_order(answer: Mapping[str, Any], outputs: Sequence[str]) -> list[Any]:
    if missing := [name for name in outputs if name not in answer]:
        raise ObjectiveError(
            f"it returned the keys {quoted(', '.join(map(str, answer)))}, without {missing[0]}."
            " Name what it returns in `outputs`"
        )
    return [answer[name] for name in outputs]


def _floats(answer: Any) -> Floats:
    try:
        # A masked value would otherwise read as whatever lies under the mask.
        array = np.where(answer.mask, np.nan, answer.data) if _is_masked(answer) else np.asarray(answer)
        if array.dtype.kind in "fiub":
            return array.astype(float)
        if array.dtype.kind == "O" and not any(isinstance(item, str | bytes) for item in array.flat):
            return np.array([math.nan if item is None else float(item) for item in array.flat])
    except OverflowError:
        return np.array([math.inf])
    except (TypeError, ValueError):
        pass
    raise ObjectiveError(f"it returned {quoted(answer)} ({type(answer).__name__}), which is not a number")


def _is_masked(answer: Any) -> bool:
    return isinstance(answer, np.ndarray) and hasattr(answer, "mask")
