"""Small problems with linear conditions."""

import numpy as np

from direct_cli.arrays import Floats


def shortest_behind(normals: Floats, room: Floats) -> "Floats | None":
    """The shortest w with normals·w ≤ room; None if there is none (Lawson and Hanson 1974, chapter 23)."""
    from direct_cli.search.local.quasi_newton.quadratic import _least_distance

    found = _least_distance(normals, room)
    return None if found is None else found[0]


def separating_plane(good: Floats, bad: Floats) -> tuple[Floats, float, float] | None:
    """The unit normal of the widest gap between two sets of points, and the heights of its two sides."""
    # A heavy last coordinate makes the plane's offset nearly free.
    lifted = np.vstack(
        (np.column_stack((good, np.full(len(good), 30.0))), -np.column_stack((bad, np.full(len(bad), 30.0))))
    )
    found = shortest_behind(lifted, -np.ones(len(lifted)))
    if found is None or not found[:-1].any():
        return None
    normal = found[:-1] / np.linalg.norm(found[:-1])
    return normal, float((good @ normal).max()), float((bad @ normal).min())
