"""Finding values in what a program wrote."""

import contextlib
import json
import math
import re
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from direct_cli.errors import Infeasible, InputError
from direct_cli.text.readers import source as texts
from direct_cli.text.readers.answers import DakotaAnswer, DefaultAnswer, NomadAnswer
from direct_cli.text.readers.base import ReaderSpec, Unreadable
from direct_cli.text.readers.hints import hints_for
from direct_cli.text.readers.keywords import parse_source, reader_for
from direct_cli.text.readers.pattern import Pattern
from direct_cli.text.readers.source import Text

CCX = " total volume for set EALL and time  0.1000000E+01\n\n        1.512000E+06\n"
XFOIL = """ Calculated polar for: NACA 2412
 1 1 Reynolds number fixed          Mach number fixed
 xtrf =   1.000 (top)        1.000 (bottom)
 Mach =   0.000     Re =     1.000 e 6     Ncrit =   9.000

   alpha    CL        CD
  ------ -------- ---------
   2.000   0.4496   0.00578
   4.000   0.7146   0.00693
"""
NGSPICE = """No. of Data Rows : 3
                 AC Analysis  Wed Dec 23 15:00:00  2026
--------------------------------------------
Index   frequency       vdb(out)
--------------------------------------------
0\t1.000000e+01\t-1.5e+00\t
1\t1.000000e+02\t-2.5e+00\t
\f
Index   frequency       vdb(out)
--------------------------------------------
2\t1.000000e+03\t-3.5e+00\t
ngspice-39 done
"""


@pytest.fixture
def text_of(tmp_path):
    def make(content, **options):
        (tmp_path / "out").write_bytes(content if isinstance(content, bytes) else content.encode())
        return Text(tmp_path / "out", "out", **options)

    return make


def values(reader, text):
    return [value for found in reader.read(text) for value in found.values]


def reader(line, length=1):
    return reader_for(parse_source(line), {"v": length})


@pytest.mark.parametrize(
    ("line", "content", "expected"),
    [
        ('after "gain"', "gain = 1\ngain = 2.5 dB\nloop_gain = 7\ngain_db = 8\ngain2 = 9\n", [2.5]),
        ('after "gain"', "gain:-1.5D-02,phase=3", [-0.015]),
        ('after "mass ="', "mass     =\t12.5kg", [12.5]),
        ('after "gain"', "gain = 1\nloop-gain = 7\ngain-bandwidth = 8", [1]),
        ('after "area"', "area [m^2 s^-1] (m**2) = 26.5m2", [26.5]),
        ('after "f ="', "f = - 1.5", [-1.5]),
        ('after "f ="', "f = \x1b[32m2.5\x1b[0m eV", [2.5]),
        ('after "f ="', "f = 2.5eV (warning: it failed once)", [2.5]),
        ('after "failed"', "elements that failed 3", [3]),
        ('after "L2"', "L2 error = 0.03", [0.03]),
        ('after "step"', "step 12: residual = 3", [12]),
        ('after "converged"', "converged at time 5", [5]),
        ('after "gain" skip 1', "gain at 1 kHz = 26", [26]),
        ('after "total volume"', CCX.replace("EALL", "2"), [1512000]),
        ('after "CL ="', "CL =-0.5 CD = 0.1", [-0.5]),
        ('after "stress"', "stress in S1 of run-2 is 0.14-270", [0.14e-270]),
        ('after "Total mass"', "Total mass:\n-----\n  (kg)\n\n  12.5 kg\n", [12.5]),
        ('after "total volume"', CCX, [1512000]),
        ('after "and time"', CCX, [1]),
        ('after "tip" skip 2', "tip\n  19  1.5E-01-2.5E+00\n", [-2.5]),
        ('after "v"', "v = [1, 2,\n 3]\n4 more\n", [1, 2, 3]),
        ('after "modes"', "modes\n\n 1.5\n 2.5\n\n 9\n", [1.5, 2.5]),
        ("after größe", "größe 3\r\n".encode("utf-16"), [3]),
        (r'pattern "^ +19 +\S+ +(\S+)"', "  19 1 2\n 119 3 4\r 19 5 6\r", [6]),
        (r'pattern "^s (\S+)"', "s 1\nt 2\ns 3\n", [1, 3]),
        (r"pattern '(a|b) (?P<v>\S+)'", "b 4", [4]),
        (r'pattern "(\d+),\d+"', "3,75", [3]),
        (r'pattern "^([\d.]+)"', "12,34.5", [12]),
        (r'pattern "in (\S+) in" in out', "in 4 in", [4]),
        ("column CL", XFOIL, [0.7146]),
        ("column cd", XFOIL, [0.00578, 0.00693]),
        ("column 2", XFOIL, [0.4496, 0.7146]),
        ("column vdb(out)", NGSPICE, [-1.5, -2.5, -3.5]),
        ("column 3", NGSPICE, [-1.5, -2.5, -3.5]),
        ("column 2", "Run 3 of 5\n2\n0 1.5\n1 2.5\nelapsed 12\n", [1.5, 2.5]),
        ("column volts", "# time (s) volts (V)\n0 1\n1 2\n", [1, 2]),
        ("column volts", 'volts of run 3\n"time","volts"\ns,V\n0,1\n\n1,2\nTotal,3\n', [1, 2]),
        ("column volts", "name;volts\na;1,5\nb;2,25\n", [1.5, 2.25]),
        ("column b", "| a | b |\n|---|---|\n| 1 | 2 |\n| 3 | 4 |\n", [2, 4]),
        ("column b", "a b\n1 2\n3 4\nnext step\n\na b\n5 6\n7 8\n", [6, 8]),
        ("column b", "a b\n1 2\n3 4\n\nc d\n5 6\n7 8\n9 9\n", [4]),
        ("column 2", "steel 1.5\nbrass 2.5\n", [1.5, 2.5]),
        ('column "1"', "time,1,2\n0,5,6\n", [5]),
        ("key tip.uz", '{"uz": 1, "tip": {"uz": -2}}', [-2]),
        ("key tip.uz", '[INFO] start\n{"tip.uz": 1}\nresult: {"tip.uz": "2.5"}\n{"other": 3}\ndone', [2.5]),
        ("key modes[0].hz", '{"modes": [{"hz": 5}, {"hz": 6}]}', [5]),
        ("key modes.hz", json.dumps({"modes": [{"hz": 5}, {"hz": 6}]}, indent=1), [5, 6]),
    ],
)
def test_a_value_is_read(text_of, line, content, expected):
    assert values(reader(line, len(expected)), text_of(content)) == expected


@pytest.mark.parametrize(
    ("line", "length", "content", "cause"),
    [
        ('after "gain"', 1, "loop_gain = 3", "does not have"),
        ('after "gain"', 1, "gain = 1\ngain = ********\n3", "no number"),
        ('after "gain"', 1, "gain = ******** phase 3", "no number"),
        ('after "gain"', 1, "gain =\nphase = 3", "no number"),
        ('after "gain"', 1, "gain = , phase = 3", "no number"),
        ('after "gain"', 1, "meas ac gain failed!\n3", "no number"),
        ('after "gain"', 1, "gain = 3,75", "decimal comma"),
        ('after "gain"', 1, "gain = 1,250.5", "thousands"),
        ('after "gain"', 1, " meas ac gain find vdb(out) at=2000 failed!", "message"),
        ('after "mass"', 1, "mass = 5\nWARNING: mass matrix is singular in row 12", "message"),
        ('after "mass"', 1, "mass = 5\n*ERROR in e_c3d: mass 12 is negative", "message"),
        ('after "rise"', 1, " meas tran rise trig v(out) val=0.1 rise=1 targ v(out) val=2 rise=1 failed!", "message"),
        ('after "dt ="', 1, "dt = 0.5\nWARNING: dt = 1e-9 was tried", "message"),
        ('after "mass ="', 1, "mass = not available (code 12)", "message"),
        ('after "mass"', 1, "mass: ERROR 12", "message"),
        *(
            ('after "gain"', 1, f"gain{rest} 26", "label")
            for rest in (" at 1 kHz =", " (1 kHz):", " of stage 2:", "[1] =")
        ),
        ('after "volume"', 1, CCX.replace("   1.5", "1  1.5"), "an element"),
        ('after "CL"', 1, XFOIL, "Use `column`"),
        ('after "total volume"', 1, CCX.splitlines()[0], "no number"),
        *(
            ('after "f ="', 1, f"f = {number}", "plain number")
            for number in ("1.000 e 6", "1.5 x 10^-3", "1/3", "1'250.5", "00:01:23", "1m23.5s", "1.5e", "(1.0+2.0j)")
        ),
        ("column b", 1, "a b\n1 2\na b\n", "no rows"),
        ('after "R"', 1, "R = 4.7k", "plain number"),
        ('after "R"', 1, "R = 1.#INF", "plain number"),
        ('after "v"', 3, "v 1 2\nw 3", "expected 3 values but found 2"),
        ('after "v"', 2, "v\n1\n2\n3", "found 3"),
        ('after "v"', 3, "v 1 ***** 2 3", "found 1"),
        ('pattern "([0-9.]+)"', 1, "3,75", "decimal comma"),
        ('pattern "= ([0-9.]+)"', 1, "f = 3,75", "decimal comma"),
        (r'pattern "= (\S+)"', 1, "f = 3,75", "decimal comma"),
        ('pattern "= ([0-9.]+)"', 1, "f = 1.5E-02", "longer number"),
        (r'pattern "f\D*([0-9.]+)"', 1, "f = -1.5", "longer number"),
        (r'pattern "f.*(\d+\.\d+)"', 1, "f = 12.5", "longer number"),
        (r'pattern "s (\S+)"', 3, "s 1\ns 2", "expected 3 values but found 2"),
        ("column b", 2, "a,b\n1,\n2,3\n4,5", "gap"),
        ("column b", 1, "a b\n1 2\n3 ******\n", "not a number"),
        ("column b", 1, "a b\n1 2\n***** ******\n", "not a number"),
        ("column b", 1, "a b\n1 2\n3 diverged\n", "not a number"),
        ("column 2", 1, "1 2 3\n4 5 6\n7 8\n", "has 2 values"),
        ("column b", 1, "a b c\n1 2 3\n4 5.0-6.0\n", "has 2 values"),
        ("column b", 1, "a b c\n1 2\n", "headings"),
        ("column b", 1, "b,b\n1,2\n", "two columns"),
        ("column volt", 1, "time,volts\n1,2\n", "Did you mean volts"),
        ("column CL", 1, XFOIL.partition("   2.000")[0], "no row"),
        ("column 2", 3, XFOIL, "expected 3 values but found 2"),
        ("key tip.ux", 1, '{"tip": {"uxx": 1}}', "Did you mean uxx"),
        ("key a", 1, '{"a": null}', "not a number"),
        ("key a", 1, '{"a": [1, 2]}', "found 2"),
        ("key a", 1, '{"a": 1}\n{"a": 2.', "not whole JSON"),
    ],
)
def test_a_value_that_is_not_there_is_never_replaced_by_another(text_of, line, length, content, cause):
    with pytest.raises(Unreadable, match=cause):
        reader(line, length).read(text_of(content))


def test_the_unfinished_line_of_a_program_that_died_is_not_read(text_of):
    assert values(reader("after f"), text_of("f 1.5e-3\nf 1.4", may_be_cut=True)) == [0.0015]


@pytest.mark.parametrize(
    ("line", "value"),
    [
        *((f"{words} 0.03", 0.03) for words in ("error =", "Error:", "ERROR", "L2 error is", "error in mass:", "")),
        ("The value is 3.5", 3.5),
        ("error 3 mm", 3),
        ("ERROR = 12", 12),
        ("failure probability: 0.1", 0.1),
        *((line, 3.5) for line in ("*** result 3.5 ***", "*** 3.5 ***", "### 3.5", "time to abort: 3.5")),
        *((f"{words} 3", 3) for words in ("failed elements:", "number of failed parts", "exception rate")),
    ],
)
def test_a_last_line_with_a_value(text_of, line, value):
    assert values(DefaultAnswer({"f": 1}, False), text_of(f"f = 9\n{line}\n")) == [value]


@pytest.mark.parametrize(
    "line",
    [
        "ERROR: solver diverged at step 12",
        "WARNING: 3 elements are distorted",
        "******** 2.5",
        "f = ******** 2.5",
        "Error: 3 elements are distorted",
        "*ERROR in element 12",
        "ERROR 12",
        "ValueError: bad size 12",
        "did not converge in 100 iterations",
        "Newton failed after 12 steps",
        "Invalid argument: 12",
        "Failed status 12",
        "killed process 12",
        "*** 2.5",
    ],
)
def test_a_last_line_that_is_a_message(text_of, line):
    with pytest.raises(Unreadable):
        DefaultAnswer({"f": 1}, False).read(text_of(line))


@pytest.mark.parametrize(
    "content", ["b: 2\nlog\na = 1\nelapsed 12 s, 3 iterations", "b = 2, a = 1", '{"b": 2, "a": 1}', "a = 7, b = 8\n1 2"]
)
def test_labels_are_matched_by_name(text_of, content):
    assert values(DefaultAnswer({"a": 1, "b": 1}, True), text_of(content)) == [1, 2]


@pytest.mark.parametrize(
    "content",
    ["a = 1\nelapsed 12 s, 3 iterations", "b = 2, c = 1", "a = ****\nb = 2 3", "a = 1, b = 2\nERROR: diverged"],
)
def test_labels_that_contradict_the_last_line(text_of, content):
    with pytest.raises(Unreadable):
        DefaultAnswer({"a": 1, "b": 1}, True).read(text_of(content))


def test_named_groups_are_matched_by_name(text_of):
    assert values(Pattern(ReaderSpec("pattern", r"(?P<b>\S+) (?P<a>\S+)"), {"a": 1, "b": 1}), text_of("2 1")) == [1, 2]
    with pytest.raises(InputError, match="out of order"):
        Pattern(ReaderSpec("pattern", r"(?P<b>\S+) (\S+)"), {"a": 1, "b": 1})


@pytest.mark.parametrize(
    ("content", "used", "printed", "expected"),
    [
        ("1.5 -1\nelapsed 12 s, 3 iterations", (0, 1), 2, [1.5, -1]),
        ("1.5\n-1\n", (0, 1), 2, [1.5, -1]),
        ("3 meshes made\n1.5", (0,), 1, [1.5]),
        ("1.5 -", (0,), 2, [1.5]),
        ("-inf 1.5", (1, 0), 2, [1.5, -1e20]),
        ("-inf 1.5", (0, 1), 2, [-math.inf, 1.5]),
    ],
)
def test_what_a_nomad_driver_prints(text_of, content, used, printed, expected):
    assert values(NomadAnswer(used, printed), text_of(content)) == expected


@pytest.mark.parametrize(
    "content", ["1 mass\n2 stress:1\n", "1 2 [ 3 4 ] [[ 5 6\n7 8 ]]", "2 b\n1 a", "1.0D0 f\n2 g", "a = 1, b = 2"]
)
def test_a_dakota_results_file(text_of, content):
    assert values(DakotaAnswer(["a", "b"], [1, 1]), text_of(content)) == [1, 2]


@pytest.mark.parametrize("content", ["mesh tangled at step 12", "Error 12", "12 elements are distorted", "**** 12"])
def test_a_sentence_in_a_dakota_results_file(text_of, content):
    with pytest.raises(Unreadable):
        DakotaAnswer(["f"], [1]).read(text_of(content))


PATTERNS = [r"a (\d)", r"^a (\d)$", r"a (\d)\s+a (\d)", r"(\d)\s+(\d)", r"ab? \d|c 1", r"(?s)c.*(\d)", r"\Aa (\d)"]
PATTERNS += [r"c[^b]*(\d)", r"(?:a \d\n)+c (\d)", r"(?i)A (1)", r"c{0}a 2", r"\x61 (\d)", r"^a+ +1+"]


@settings(max_examples=150)
@given(st.sampled_from(PATTERNS), st.integers(0, 2**32), st.sampled_from([0.002, 0.05, 1]))
def test_a_search_block_by_block_finds_what_a_whole_one_does(tmp_path, regex, seed, share):
    import random

    rng = random.Random(seed)
    lines = [f"{rng.choice('aac')} {rng.randrange(10)}" if rng.random() < share else "é b" for _ in range(900)]
    content = "\n".join(lines)
    (tmp_path / "log").write_bytes(content.replace("\n", rng.choice(["\n", "\r\n"])).encode())
    pattern, every = re.compile(regex, re.MULTILINE), list(re.finditer(regex, content, re.MULTILINE))
    with pytest.MonkeyPatch.context() as patch:
        for module, name, size in ((texts, "BLOCK", 301), (texts, "MARGIN", 200), (texts, "REACH", 40)):
            patch.setattr(module, name, size)
        text = Text(tmp_path / "log", "log")
        for search, expected in ((texts.first_match, every[:1]), (texts.last_match, every[-1:])):
            found = [search(pattern, text)] if expected else []
            assert expected or search(pattern, text) is None
            assert [(match[0], text.line_number(window, match.start())) for window, match in found] == [
                (match[0], content.count("\n", 0, match.start()) + 1) for match in expected
            ]


@pytest.mark.parametrize("line", ["after mass", r'pattern "mass = (\S+)"', "column 2", "column load", "key a"])
def test_a_large_log_is_not_held_in_memory(text_of, line):
    ending = '1 2.5\n{"a": 2.5}\n' if "key" in line else "1 2.5\n"
    text = text_of("mass = 2.5\nstep load\n" + "1234 5.678901e+02\n" * 1_200_000 + ending)
    tracemalloc.start()
    found = values(reader(line), text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == [2.5]
    assert peak < text.size / 3


WORDS = [*'0123456789.-+eD ,;\t\n\n\n[]{}"=:*#|', "nan", "fail", "1e999", "a", "b", '{"a":', "error"]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(WORDS), max_size=25).map("".join))
def test_any_output_gives_values_or_a_reason(tmp_path, content):
    (tmp_path / "out").write_text(content)
    text = Text(tmp_path / "out", "out")
    lines = ["after a", r'pattern "(\S+)"', "column a", "column 2", "key a"]
    readers = [reader(line, 2) for line in lines]
    for each in [
        *readers,
        DefaultAnswer({"a": 1, "b": 1}, True),
        NomadAnswer((1, 0), 2),
        DakotaAnswer(["f", "g"], [1, 1]),
    ]:
        with contextlib.suppress(Unreadable, Infeasible):
            assert [type(value) for value in values(each, text)] == [float, float]
    for hint in hints_for(["a"], 1, [text]):
        assert values(reader(hint.reader), text) == pytest.approx(hint.found.values, nan_ok=True)
