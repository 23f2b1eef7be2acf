"""The unit after a value, and whether two of them differ."""

import pytest
from text.reading import found_in

from direct_cli.text.readers.base import Unreadable
from direct_cli.text.units import units_differ

DIFFERENT = "ps|ns kHz|MHz mm|m s|min KiB|MiB kB|KiB k| M|k %| mV| kfoo|Mfoo foo|kfoo mW|MW °C|K m/s|km/h kB/s|MB/s"
DIFFERENT += " it/s|s/it mm^2|m^2 seconds|minutes msec|sec milliseconds|seconds in|mm deg|rad kOhm|Ohm"
ALIKE = "OK|FAIL converged|maxiter step|steps second|seconds s|sec us|µs min|max Max|max pass|fail PASS|FAIL at|in"
ALIKE += " ok| s| converged| stable|unstable yes|no T|F ohm|Ohms ps|ps new|best A|B C|F min|in"


@pytest.mark.parametrize(("pairs", "differ"), [(DIFFERENT, True), (ALIKE, False)])
def test_two_words_after_a_value(pairs, differ):
    for first, second in (pair.split("|") for pair in pairs.split()):
        assert units_differ(first, second) == units_differ(second, first) == differ, (first, second)


@pytest.mark.parametrize(
    ("line", "content", "units"),
    [
        *(
            (line, content, [unit])
            for line in ('after "delay"', r'pattern "= ([0-9.]+)"')
            for content, unit in [("delay = 600ps", "ps"), ("delay = 6 µs.", "µs"), ("delay (ns) = 6", "ns")]
        ),
        ('after "delay"', "delay = 600 [ps]", ["ps"]),
        ('after "delay"', "delay = 6 µs".encode("cp1252"), ["µs"]),
        ('after "delay"', "delay = 600 ms = 3", [""]),
        ('after "delay"', "delay = 600\nms", [""]),
        ('after "delay"', "delay = 1, 2 ms", ["ms", "ms"]),
        ('after each "delay"', "delay = 0 s\ndelay = 2 ms", ["s", "ms"]),
        ([], "The rate is 3.5 kB/s", ["kB/s"]),
        (["a", "b"], "1.5 kg 200 MPa", ["kg", "MPa"]),
        (["a", "b"], "b = 200 MPa\na = 1.5 kg", ["kg", "MPa"]),
        *(
            (line, content, ["ps"])
            for line in ("column delay", "column 2")
            for content in ("n,delay (ps)\n1,600", "# n delay[ps]\n1 600", "n delay\n- ps\n1 600", "n,delay\n1,600 ps")
        ),
        ('after "delay"', "delay (ps):\n600\n700", ["ps", "ps"]),
        ("column 2", "1 600 ps", ["ps"]),
        ("column 2", "n delay\n1 600", [""]),
    ],
)
def test_the_unit_of_each_value(tmp_path, line, content, units):
    found = found_in(tmp_path, line, content, len(units) if isinstance(line, str) else 1)
    assert [unit for each in found for unit in each.units] == units


@pytest.mark.parametrize("line", ['after each "t"', r'pattern "t (\S+)"', "column 2"])
def test_a_vector_in_two_units_fails(tmp_path, line):
    with pytest.raises(Unreadable, match=r"'600 ps' and '1 ns'"):
        found_in(tmp_path, line, "t 600 ps\nt 1.0 ns\n", 2)


def test_a_prefix_on_one_line_is_not_that_of_the_line_before(tmp_path):
    with pytest.raises(Unreadable, match="different units"):
        found_in(tmp_path, r'pattern "^(\S+)"', "900\n1.2 k\n", 2)
