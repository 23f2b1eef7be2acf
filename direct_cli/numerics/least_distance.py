"""Small problems with linear conditions."""

import numpy as np
from scipy.optimize import nnls

from direct_cli.arrays import Floats


def shortest_behind(rows: Floats, limits: Floats) -> "Floats | None":
    """The shortest w with rows·w ≤ limits; None if there is none (Lawson and Hanson 1974, chapter 23)."""
    lengths = np.linalg.norm(rows, axis=1)
    lengths[lengths == 0] = 1
    reach = (-limits / lengths).max(initial=0)
    if reach == 0:
        return np.zeros(rows.shape[1])
    system = -np.vstack((rows.T, limits / reach)) / lengths
    last = np.zeros(len(system))
    last[-1] = 1
    try:
        weights = nnls(system, last, maxiter=30 + 10 * len(rows))[0]
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return None
    residual = system @ weights - last
    if not residual[-1] < -1e-11:
        return None
    return -reach * residual[:-1] / residual[-1]


def separating_plane(good: Floats, bad: Floats) -> tuple[Floats, float, float] | None:
    """The unit normal of the widest gap between two sets of points, and the heights of its two sides."""
    # A heavy last coordinate makes the plane's offset nearly free.
    lifted = np.vstack(
        (np.column_stack((good, np.full(len(good), 30.0))), -np.column_stack((bad, np.full(len(bad), 30.0))))
    )
    found = shortest_behind(lifted, -np.ones(len(lifted)))
    if found is None or not (normal := found[:-1]).any():
        return None
    normal = normal / np.linalg.norm(normal)
    return normal, float((good @ normal).max()), float((bad @ normal).min())
