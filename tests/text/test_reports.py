"""Reports with many tables: `after each`, `column … after`, and parentheses."""

import pytest
from text.reading import values_in

from direct_cli.errors import InputError
from direct_cli.text.readers import source
from direct_cli.text.readers.base import Unreadable
from direct_cli.text.readers.keywords import parse_source

FREQUENCY = """
              ----- INPUT PARAMETERS -----
  TAG   SEG     VOLTAGE (VOLTS)     IMPEDANCE (OHMS)
  No:   No:    REAL   IMAGINARY    REAL    IMAGINARY
    1     5  1.0E+00   0.0E+00   {0:.1E}   -4.7E+01

              ----- PATTERNS -----

 ---- ANGLES ----    ---- GAINS ----
  THETA      PHI      VERTC    TOTAL   SENSE     PHASE
 DEGREES   DEGREES       DB       DB           DEGREES
   80.00      0.00     1.11     1.25  LINEAR     75.26
   90.00      0.00     2.11   {1:6.2f}  LINEAR     75.24
"""
SWEEP = FREQUENCY.format(65, 2.13) + FREQUENCY.format(74, 2.14) + FREQUENCY.format(83, 2.16) + "  CARD No: 4 EN 0 0\n"
LINK = """
  <<< Link {0} >>>
  ------------------------------------------------
                             Flow  Velocity  Capacity/
  Date        Time            LPS     m/sec   Setting
  ------------------------------------------------
   06/01/2024 00:10:00  {1:9.3f}     0.250     0.010
   06/01/2024 00:20:00  {2:9.3f}     0.500     0.020

"""
SUMMARY = "  Link    Type      LPS    Flow\n  C1      PIPE    18.07    0.69\n"
DRAINS = (
    SUMMARY + LINK.format("GAUGE", 1.5, 1078.25) + LINK.format("C1", 7, 8) + "  Ended on: Thu Dec 24 21:46:03 2026\n"
)
FORCES = "# Time\t(total_x total_y total_z)\t(viscous_x viscous_y viscous_z)\n"
FORCES += "1\t(1 200 300)\t(4 5 6)\n2\t(7 8 9)\t(1 2 3.5)\n"
GAUGE = 'after "<<< Link GAUGE >>>"'


@pytest.mark.parametrize(
    ("line", "content", "expected"),
    [
        ('after each "INPUT PARAMETERS" skip 4', SWEEP, [65, 74, 83]),
        ('after each "IMPEDANCE (OHMS)" skip 5', SWEEP, [-47, -47, -47]),
        ('after each "PATTERNS" skip 3', SWEEP, [1.25, 1.25, 1.25]),
        ('after each "x"', "<x>1</x><y>5</y><x>2</x>", [1, 2]),
        ("after each", "each 3", [3]),
        ("after each skip 1", "each 3 4", [4]),
        ('column TOTAL after "PATTERNS"', SWEEP, [1.25, 2.16]),
        (f"column Flow {GAUGE}", DRAINS, [1.5, 1078.25]),
        (f"column Flow {GAUGE} in out", DRAINS, [1078.25]),
        (f"column 4 {GAUGE}", DRAINS, [0.25, 0.5]),
        (f"column LPS {GAUGE}", DRAINS.replace("\n\n", "\n").replace("\n\n", "\n"), [1078.25]),
        ("column Flow", DRAINS, [8]),
        ('column b after "run 1"', "run 1\na,b\n1,2\n3,4\nrun 2\na,b\n5,6\n", [4]),
        ('column b after "AC"', "AC\na b\n1 2\n\f\na b\n3 4\n\nDC\na b\n5 6\n", [2, 4]),
        ('column 2 after "parts"', "parts\nsteel 1.5\nbrass 2.5\n\nnodes\n1 7\n", [2.5]),
        ("column mass after cut", "n,mass after cut\n1,2\n", [2]),
        ("column 2", FORCES, [1, 7]),
        ("column viscous_z", FORCES, [6, 3.5]),
        ("column 5", "# Time forces(pressure viscous)\n0.1 ((1 2 3) (4.5 5 6))\n", [4.5]),
        ("column 3", "1 ( 2.5 ) 4\n", [2.5]),
    ],
)
def test_a_value_is_read(tmp_path, line, content, expected):
    assert values_in(tmp_path, line, content, len(expected)) == expected


@pytest.mark.parametrize(
    ("line", "length", "content", "cause"),
    [
        ('after each "INPUT PARAMETERS" skip 4', 2, SWEEP, "expected 2 values but found 3"),
        ('after each "f"', 2, "f\nf\n1\n", "no number"),
        ('after each "f"', 2, "f = ****\nf = 1\nf = 2\n", "no number"),
        ('column "IMPEDANCE (OHMS)" after "INPUT"', 1, SWEEP, "headings"),
        ('column Flow after "Link C9"', 1, DRAINS, "does not have the text"),
        (f"column Flow {GAUGE}", 1, DRAINS.replace(" 1078.250", "*********"), "not a number"),
        ('column b after "run 1"', 1, "run 1\na b\n\nrun 2\na b\n5 6\n", "no rows"),
        ('column d after "first"', 1, "first\na b\n1 2\n\nc d\n5 6\n", "no column"),
    ],
)
def test_a_value_is_missing(tmp_path, line, length, content, cause):
    with pytest.raises(Unreadable, match=cause):
        values_in(tmp_path, line, content, length)


@pytest.mark.parametrize("line", ['column a in out after "x"', 'column a after ""', 'after each ""'])
def test_a_bad_line(line):
    with pytest.raises(InputError):
        parse_source(line)


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_each_place_counts_once_in_a_file_of_many_blocks(tmp_path, monkeypatch, line_end):
    monkeypatch.setattr(source, "BLOCK", 301)
    monkeypatch.setattr(source, "MARGIN", 100)
    content = "".join(f"load\n{count}\n" + "é b\n" * (count % 7) ** 3 for count in range(200))
    assert values_in(tmp_path, 'after each "load"', content.replace("\n", line_end), 200) == list(range(200))


def test_a_long_table_in_a_large_file(tmp_path):
    filling, rows = "residual is small\n" * 70_000, "".join(f"{n} {n}.5{' ' * 200}\n" for n in range(6000))
    content = f"{filling}Loads\nn load\n{rows}\nOthers\nn load\n1 2\n{filling}"
    assert values_in(tmp_path, 'column load after "Loads"', content) == [5999.5]
