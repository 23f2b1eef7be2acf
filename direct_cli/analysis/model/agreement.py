"""When the draws of a model support a figure."""

import numpy as np

from direct_cli.arrays import Floats

AGREEMENT = 0.06  # the most by which any draw may differ from the best estimate, as a share of it


def agreed(draws: Floats, slack: float = 0.0, share: float = AGREEMENT) -> float | None:
    """The best estimate, which is the first draw, if all others are close to it or within `slack`."""
    return float(draws[0]) if np.abs(draws - draws[0]).max() <= max(share * abs(draws[0]), slack) else None
