"""Textbook design problems. Each gives its cost, and then ratios that may be at most 1."""

from collections.abc import Callable, Iterator

import numpy as np
from field_cases import RELATIVE, Blur, Case
from scipy.optimize import minimize


def spring(x: np.ndarray) -> list[float]:
    """Belegundu 1982."""
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2)
    stiffness, surge = 71785 * wire**4 / (coil**3 * turns), coil**2 * turns / (140.45 * wire)
    return [(turns + 2) * coil * wire**2, stiffness, shear, surge, (wire + coil) / 1.5]


def welded_beam(x: np.ndarray) -> list[float]:
    """Ragsdell and Phillips 1976."""
    weld, length, height, width = x
    radius = np.hypot(length, weld + height) / 2
    direct = 6000 / (2**0.5 * weld * length)
    twist = 6000 * (14 + length / 2) * radius / (8**0.5 * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4))
    shear = np.sqrt(direct**2 + direct * twist * length / radius + twist**2)
    buckling = 102372 * height * width**3 * (1 - 0.02823 * height)
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
    return [cost, shear / 13600, 16.8 / (width * height**2), weld / width, 8.78 / (height**3 * width), 6000 / buckling]


def pressure_vessel(x: np.ndarray) -> list[float]:
    """Sandgren 1990, with plates of any thickness."""
    shell, head, radius, length = x
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2 + shell**2 * (3.1661 * length + 19.84 * radius)
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    return [cost, 0.0193 * radius / shell, 0.00954 * radius / head, 1296000 / volume]


def i_beam(x: np.ndarray) -> list[float]:
    """After Gold and Krishnamurty 1997."""
    height, width, web, flange = x
    inner = height - 2 * flange
    upright = web * inner**3 + 2 * width * flange * (4 * flange**2 + 3 * height * inner)
    stress = 18e4 * height / upright + 15e3 * width / (inner * web**3 + 2 * flange * width**3)
    return [6e4 / upright, (2 * width * flange + web * inner) / 300, stress / 6]


def ladder_filter(x: np.ndarray) -> list[float]:
    """The least total of capacitors and coils that passes four frequencies and stops two."""
    s, volts, amperes = 1j * np.array([0.3, 0.6, 0.9, 1, 1.6, 2.5]), np.ones(6, complex), np.ones(6, complex)
    for place, part in enumerate(x):
        volts, amperes = (volts + amperes * s * part, amperes) if place % 2 else (volts, amperes + volts * s * part)
    loss = np.abs(volts + amperes) / 2
    return [x.sum(), *(loss[:4] / 1.06), 8 / loss[4], 80 / loss[5]]


DESIGNS = {
    spring: ([0.05, 0.25, 2], [0.2, 1.3, 15]),
    welded_beam: ([0.1, 0.1, 0.1, 0.1], [2, 10, 10, 2]),
    pressure_vessel: ([0.0625, 0.0625, 10, 10], [6, 6, 200, 200]),
    i_beam: ([15, 10, 0.9, 0.9], [80, 50, 5, 5]),
    ladder_filter: ([0.2] * 5, [3] * 5),
}


def designs(is_creased: bool, blur: Blur, instance: int) -> Iterator[Case]:
    """Each in three random boxes. A creased one reports only its greatest ratio."""
    rng = np.random.default_rng(instance)
    for design, (low, high) in DESIGNS.items():
        for box in range(3):
            lower = np.array(low, float)
            upper = lower + (high - lower) * rng.uniform(0.9, 1.4, len(lower))

            def outputs(x: np.ndarray, design: Callable = design) -> np.ndarray:
                cost, *ratios = design(x)
                return np.array([cost, max(ratios)] if is_creased else [cost, *ratios])

            targets = _least(design, lower, upper, rng) * (1 + RELATIVE)
            yield Case(f"{design.__name__}-{box}", lower, upper, outputs, blur, targets, len(outputs(lower)) - 1, 1)


def _least(design: Callable, lower: np.ndarray, upper: np.ndarray, rng: np.random.Generator) -> float:
    """By SLSQP on the exact values, from many starts."""

    def logarithms(x: np.ndarray) -> np.ndarray:
        return np.log(np.abs(design(np.exp(x))))

    bounds, limits = np.log([lower, upper]), {"type": "ineq", "fun": lambda x: -logarithms(x)[1:]}
    ends = [
        logarithms(minimize(lambda x: logarithms(x)[0], start, bounds=bounds.T, constraints=limits, tol=1e-11).x)
        for start in rng.uniform(*bounds, (12, len(lower)))
    ]
    return float(np.exp(min(end[0] for end in ends if end[1:].max() < 1e-8)))
