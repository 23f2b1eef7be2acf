"""A long history read by numpy, which is several times faster than the csv module but cannot say what is wrong."""

import io
from functools import lru_cache
from typing import Any

import numpy as np

from direct_cli.arrays import Floats


def read_quickly(content: bytes, width: int, end_of_point: int) -> tuple[Floats, list[str]] | None:
    """The numbers and the status of each line under the header. None if anything is amiss."""
    lines = content.count(b"\n") - 1
    if lines < 1 or (b"\r" in content and content.count(b"\r") != content.count(b"\r\n")):
        return None
    if b",," in content:
        content = content.replace(b",,", b",nan,").replace(b",,", b",nan,")
    fields = np.dtype([("cells", float, (width - 1,)), ("status", object)])
    # Most coordinates recur, and to look one up is quicker than to read its 17 digits.
    converters: Any = dict.fromkeys(range(2, end_of_point), lru_cache(1 << 16)(float))
    try:
        read = np.loadtxt(
            io.BytesIO(content), fields, None, ",", converters, 1, quotechar='"', encoding="utf-8", ndmin=1
        )
    except ValueError:
        return None
    statuses = read["status"].tolist()
    # A blank line would shift the numbers of the later ones, and the filling of gaps must not have changed a reason.
    if len(read) != lines or any(",nan," in status for status in set(statuses)):
        return None
    return read["cells"], statuses
