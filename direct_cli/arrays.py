"""Names for the kinds of array that the package passes around."""

from typing import Any, TypeAlias

import numpy as np

Floats: TypeAlias = "np.ndarray[Any, np.dtype[np.float64]]"
Ints: TypeAlias = "np.ndarray[Any, np.dtype[np.integer[Any]]]"
Bools: TypeAlias = "np.ndarray[Any, np.dtype[np.bool_]]"


def with_room(array: "np.ndarray[Any, Any]", rows: int) -> "np.ndarray[Any, Any]":
    """`array` if it has at least `rows` rows, else a longer copy whose new rows are not initialised."""
    if rows <= len(array):
        return array
    longer = np.empty((max(rows, 2 * len(array)), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer
