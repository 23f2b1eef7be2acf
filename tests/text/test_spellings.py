"""Known values, written in many spellings and layouts, are read back by everything that reads a number."""

import random
from decimal import Decimal

import numpy as np
import pytest

from direct_cli.config.points.known import read_known
from direct_cli.config.sections.data import read_datum
from direct_cli.errors import InputError
from direct_cli.problem.from_arguments import problem_from_arguments
from direct_cli.text.numbers import parse_number
from direct_cli.text.readers.answers import DakotaAnswer, DefaultAnswer, NomadAnswer
from direct_cli.text.readers.base import Unreadable
from direct_cli.text.readers.keywords import parse_source, reader_for
from direct_cli.text.readers.source import Text

SEEDS = range(5)
IN_FORMULAS = [
    "{:f}".format,
    "{:+f}".format,
    "{:.8e}".format,
    "{:.8E}".format,
    lambda value: f"{value:.8E}".replace("E", "D"),
    lambda value: f"{value:.12f}".rstrip("0"),  # 12.
    lambda value: f"{value:+.12f}".replace("+0.", "+.").replace("-0.", "-."),
    lambda value: f"{value:f}".replace("-", "−"),
]
IN_PROGRAMS = [*IN_FORMULAS, lambda value: f"{value:.8e}".replace("e", "q")]
# The thousands separator and the decimal mark, each with the delimiters that go with them.
LOCALES = [
    ("", ".", ",;\t| "),
    ("", ",", ";\t| "),
    (",", ".", ";\t| "),
    (".", ",", ";\t| "),
    (" ", ",", ";|"),
    ("'", ".", ",;\t| "),
]
PROBLEM, _ = problem_from_arguments({"width": (-1e9, 1e9)}, outputs=["mass"])


def values_for(seed, count=20):
    rng = random.Random(seed)
    return [Decimal(rng.randint(-999_999, 999_999)).scaleb(rng.randint(-8, 2)) for _ in range(count)]


def in_locale(value, separator, mark, places):
    return f"{value:,.{places}f}".translate(str.maketrans({",": separator, ".": mark}))


def saved(folder, content):
    (folder / "out").write_text(content, encoding="utf-8")
    return Text(folder / "out", "out")


def read(reader, text, length=1):
    if isinstance(reader, str):
        reader = reader_for(parse_source(reader), {"mass": length})
    return reader.read(text)[0].values


def by_every_reader(folder, written):
    log = saved(folder, f'{{"mass": "{written}"}}\nstep mass\n1 {written}\n\nmass = {written} kg\n')
    readers = ['after "mass ="', r'pattern "= (\S+)"', "column mass", "key mass", DefaultAnswer({"mass": 1}, True)]
    found = [read(reader, log) for reader in readers]
    alone = saved(folder, f"{written}\n")
    found += [read(r, alone) for r in (DefaultAnswer({"f": 1}, False), NomadAnswer([0], 1), DakotaAnswer(["f"], [1]))]
    return {parse_number(written), read_datum(written, folder), *(value for [value] in found)}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_number_that_a_program_prints(tmp_path, seed):
    for value in values_for(seed):
        for spell in IN_PROGRAMS:
            assert by_every_reader(tmp_path, spell(value)) == {float(value)}


@pytest.mark.parametrize("power", [-300, -100, 100, 270])
def test_an_exponent_of_three_digits_needs_no_letter(tmp_path, power):
    assert by_every_reader(tmp_path, f"-0.1425{power:+d}") == {float(f"-0.1425e{power}")}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_number_in_a_formula(seed):
    values = values_for(seed)
    for spell in IN_FORMULAS:
        problem, _ = problem_from_arguments([(0, 1)], derived={f"d{i}": spell(v) for i, v in enumerate(values)})
        assert list(problem.derived_at(np.zeros(1), np.zeros(1)).values()) == list(map(float, values))


@pytest.mark.parametrize("written", ["1.-100", "3,75", "1,250.5", "1.250,5", "1'250", "4.7k", "2meg", "1.5e", "1.2.3"])
def test_a_doubtful_spelling_is_refused_in_a_file_and_in_a_log(tmp_path, written):
    with pytest.raises(InputError):
        parse_number(written)
    with pytest.raises(Unreadable):
        read("after mass", saved(tmp_path, f"mass = {written}\n"))


def table(rng, rows, delimiter):
    title = rng.choice([[], ["Measured on the second rig", ""], ['"width, mass and more"']])
    mass = rng.choice(["mass", "Mass", "mass[kg]", '"mass (dry kg)"'])
    header = rng.choice(["", "# "]) + delimiter.join(["width", mass])
    return "\n".join([*title, header, *map(delimiter.join, rows), ""])


@pytest.mark.parametrize(("separator", "mark", "delimiters"), LOCALES)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_table_is_read_alike_as_output_as_data_and_as_evaluations(tmp_path, seed, separator, mark, delimiters):
    rng = random.Random(seed)
    for delimiter in delimiters:
        # The first row shows what both marks mean. The others may be like 1,250, which alone has two readings.
        places = [[2, 2], *([rng.randrange(4), rng.randrange(4)] for _ in range(6))]
        values = [[Decimal(rng.randint(1001, 9999) * rng.choice([1, -1])).scaleb(-p) for p in row] for row in places]
        values[0] = [Decimal("1234.25"), Decimal("-7654321.5")]
        rows = [
            [in_locale(value, separator, mark, p) for value, p in zip(*pair, strict=True)]
            for pair in zip(values, places, strict=True)
        ]
        text, expected = saved(tmp_path, table(rng, rows, delimiter)), np.array(values, float)
        assert read("column mass", text, len(rows)) == expected[:, 1].tolist()
        assert read_datum("column width in out", tmp_path) == expected[:, 0].tolist()
        known = read_known([str(text.path)], PROBLEM, print).rows
        assert np.hstack([known.points, known.outputs]).tolist() == expected.tolist()


def test_people_are_asked_what_a_mark_means_where_no_cell_shows_it(tmp_path):
    text = saved(tmp_path, "width;mass\n1;1,250\n")
    assert read("column mass", text) == [1.25]
    with pytest.raises(InputError, match=r"may mean 1\.25 or 1250"):
        read_datum("column mass in out", tmp_path)
    with pytest.raises(InputError, match=r"may be 1\.25 or 1250"):
        read_known([str(text.path)], PROBLEM, print)
