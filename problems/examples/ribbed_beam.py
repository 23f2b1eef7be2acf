"""A toy model of a ribbed steel box beam that is fixed at one end and shaken at the other."""

from collections.abc import Sequence

STEEL = 7850  # kg/m³


def analyse(x: Sequence[float], force: float) -> dict[str, float]:
    """`force` comes from [data]. `limit` is there too, but only a constraint uses it."""
    width, ribs, damping, gauge, length = x
    mass = STEEL * gauge * width * (4 * length + ribs * width) + 20 * damping
    resistance = 4 / 3 * width**2 * gauge * ribs / (ribs + 1)
    resonance = 1 + 0.01 / (0.005 + damping)
    return {"mass": mass, "stress": resonance * force * length / resistance / 1e6}
