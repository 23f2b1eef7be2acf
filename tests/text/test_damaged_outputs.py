"""Known values are written in many layouts and spellings, and some are damaged. No reader may give another number."""

import math
import random
from typing import NamedTuple

import pytest
from text.reading import values_in

from direct_cli.text.readers.base import Unreadable

SPELLINGS = [
    "{:.4f}".format,
    "{:+.4f}".format,
    "{:.8e}".format,
    lambda value: f"{value:.8E}".replace("E", "D"),
    lambda value: f"{value:.4f}".replace("-", "−"),
    lambda value: f"{value:.4f}".replace("-", "–"),
]
# These still mean the value, but a reader may refuse them.
ODD_SPELLINGS = [
    lambda value: f"{value:,.3f}",
    lambda value: f"{value:.4f}".replace(".", ","),
    lambda value: f"{value / 1000:.6f}×10³",
    lambda value: f"{value:.8e}".replace("e-", "e−"),
]
NO_VALUES = ["nan", "-nan(ind)", "NaN", "Infinity", "-inf", "1.#INF", "-1.#IND00", "1.#QNAN", "********", "N/A", "null"]
ENCODINGS = ["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]
NARROW = "([-+0-9.eE]+)"


class Layout(NamedTuple):
    head: str
    step: str  # with the step's number, the value, and another quantity
    readers: list
    vector_readers: list


def table(delimiter):
    head, row = (delimiter.join(cells) + "\n" for cells in (["step", "cd", "cl"], ["{0}", "{1}", "{2}"]))
    columns = ["column cd", "column 2", 'column cd after "Results"', 'column 2 after "Results"']
    return Layout(f"Results\n{head}", row, columns, columns)


LAYOUTS = [
    *map(table, [",", ";", "\t", " ", " | "]),
    Layout("", "{0} ({1} {2} 0)\n", ["column 2"], ["column 2"]),
    Layout(f"{'cd':>21}{'cl':>17}\nstep{'N':>17}{'N':>17}\n", "{0:4} {1:>16} {2:>16}\n", ["column cd"], []),
    Layout(
        "",
        "step {0}\ncd = {1} N\ncl = {2} N\n",
        ['after "cd"', f'pattern "cd = {NARROW}"', r'pattern "cd = (\S+)"', ["cd"]],
        ['after each "cd ="', f'pattern "cd = {NARROW}"'],
    ),
    Layout("", "step {0}: cd: {1}, cl: {2}\n", ['after "cd"', f'pattern "cd: {NARROW}"'], ['after each "cd"']),
    Layout("", "$cd\n[1] {1}\n\n$cl\n[1] {2}\n\n", ['after "$cd"'], ['after each "$cd"']),
    Layout("", "<cd>{1}</cd><step>{0}</step>\n", ['after "cd"', f'pattern "<cd>{NARROW}<"'], ['after each "cd"']),
    Layout("", "FORCES\n no   cd   cl\n {0}  {1}  {2}\n\n", ['after "FORCES" skip 1'], ['after each "FORCES" skip 1']),
]


def written(rng, layout, damage):
    """An output and the values in it, with NaN for one that was lost."""
    spell, count = rng.choice(SPELLINGS), rng.randint(2, 5)
    values = [rng.randint(-5_000_000, 5_000_000) // rng.choice([1, 1000]) / 1000 for _ in range(2 * count)]
    cells = [[spell(value) for value in values[at::count]] for at in range(count)]
    at = rng.choice([count - 1, rng.randrange(count)])
    if damage == "odd spelling" and "," not in layout.step:
        cells[at][0] = rng.choice(ODD_SPELLINGS)(values[at])
    elif damage == "lost":
        values[at] = math.nan
        lost = rng.randint(1, 2)
        cells[at][:lost] = [rng.choice(NO_VALUES)] * lost
    text = layout.head + "".join(layout.step.format(step, *row) for step, row in enumerate(cells, 1))
    text += rng.choice(["", "Done\n", "\nelapsed time 12 s\n"])
    return text.replace("\n", rng.choice(["\n", "\r\n"])).encode(rng.choice(ENCODINGS)), values[:count]


def outcome(folder, reader, content, length):
    """The values, or None if the point would fail."""
    try:
        values = values_in(folder, reader, content, length)
    except Unreadable:
        return None
    return values if all(map(math.isfinite, values)) else None


@pytest.mark.parametrize("damage", [None, "odd spelling", "lost"])
@pytest.mark.parametrize("seed", range(4))
def test_the_answer_is_the_right_value_or_a_failure(tmp_path, seed, damage):
    rng = random.Random(seed)
    for layout in LAYOUTS * 5:
        content, values = written(rng, layout, damage)
        for readers, expected in ((layout.readers, values[-1:]), (layout.vector_readers, values)):
            for reader in readers:
                may_fail = damage or NARROW in reader
                allowed = [expected, None] if may_fail else [expected]
                assert outcome(tmp_path, reader, content, len(expected)) in allowed, (reader, content)
