"""Indoor radio coverage: python radio_model.py PLAN TRANSMITTERS

A stand-in for a ray tracer, with free-space loss, a loss for each wall crossed, and first-order reflections.
Prints Σ (T − P)₊² over a grid of receivers, with P the strongest ray, and the share of them that get T.
Points of the floor are complex numbers.
"""

import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

THRESHOLD = -55.0  # dBm
POWER_AT_1_M = -25.0  # dBm: 15 dBm sent, at 2.4 GHz
REFLECTION_LOSS = 6.0  # dB
RECEIVER_HEIGHT, RECEIVER_SPACING = 1.0, 1.0  # m


class Wall(NamedTuple):
    start: complex
    along: complex
    loss: float


def read_rows(path: str) -> list[list[float]]:
    with open(path, encoding="utf-8") as file:
        return [list(map(float, words)) for line in file if (words := line.partition("#")[0].split())]


def read_walls(path: str) -> list[Wall]:
    return [Wall(complex(x1, y1), complex(x2 - x1, y2 - y1), loss) for x1, y1, x2, y2, loss in read_rows(path)]


def receivers(walls: list[Wall], spacing: float = RECEIVER_SPACING) -> list[complex]:
    """The centres of a grid of squares over the plan, row by row."""
    ends = [end for wall in walls for end in (wall.start, wall.start + wall.along)]
    xs, ys = (
        [min(axis) + (step + 0.5) * spacing for step in range(round((max(axis) - min(axis)) / spacing))]
        for axis in ([end.real for end in ends], [end.imag for end in ends])
    )
    return [complex(x, y) for y in ys for x in xs]


def crossings(source: complex, target: complex, walls: list[Wall]) -> Iterator[tuple[complex, Wall]]:
    """Where the straight way meets each wall, its two ends aside."""
    way = target - source
    for wall in walls:
        if slant := (way.conjugate() * wall.along).imag:
            offset = (wall.start - source).conjugate()
            share = (offset * wall.along).imag / slant
            if 1e-9 < share < 1 - 1e-9 and 0 <= (offset * way).imag / slant <= 1:
                yield source + share * way, wall


def wall_loss(source: complex, target: complex, walls: list[Wall]) -> float:
    return sum(wall.loss for _, wall in crossings(source, target, walls))


def received_power(transmitter: list[float], receiver: complex, walls: list[Wall]) -> float:
    """In dBm, by the strongest ray."""
    source, drop = complex(*transmitter[:2]), transmitter[2] - RECEIVER_HEIGHT

    def in_free_space(origin: complex) -> float:
        return POWER_AT_1_M - 20 * math.log10(max(math.hypot(abs(receiver - origin), drop), 0.1))

    unhindered = in_free_space(source)
    best = unhindered - wall_loss(source, receiver, walls)
    for wall in walls if unhindered - REFLECTION_LOSS > best else ():
        image = wall.start + ((source - wall.start) / wall.along).conjugate() * wall.along
        if (power := in_free_space(image) - REFLECTION_LOSS) > best:
            for bounce, _ in crossings(image, receiver, [wall]):
                best = max(best, power - wall_loss(source, bounce, walls) - wall_loss(bounce, receiver, walls))
    return best


def coverage(transmitters: list[list[float]], places: list[complex], walls: list[Wall]) -> list[float]:
    return [max(received_power(transmitter, place, walls) for transmitter in transmitters) for place in places]


def shortfall(powers: list[float]) -> float:
    return sum(max(THRESHOLD - power, 0) ** 2 for power in powers)


if __name__ == "__main__":
    plan = read_walls(sys.argv[1])
    found = coverage(read_rows(sys.argv[2]), receivers(plan), plan)
    print(shortfall(found), sum(power >= THRESHOLD for power in found) / len(found))
