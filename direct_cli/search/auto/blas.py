"""One thread for linear algebra: more would change the rounding, and only slow matrices this small."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401 (SciPy's own BLAS must be loaded before it can be found)
from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def quiet_and_serial() -> Iterator[None]:
    """Also silences numpy's warnings, since values near the largest float overflow harmlessly in the models."""
    threaded = [(library, threads) for library in _libraries() if (threads := library.get_num_threads()) != 1]
    for library, _ in threaded:
        library.set_num_threads(1)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        for library, threads in threaded:
            library.set_num_threads(threads)
