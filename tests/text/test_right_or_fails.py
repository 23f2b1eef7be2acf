"""Outputs in which a wrong number lies close to the right one."""

import math
import re

import pytest
from text.reading import values_in

from direct_cli.errors import RunError
from direct_cli.text.readers import backtracking
from direct_cli.text.readers.base import Unreadable
from direct_cli.text.readers.source import Text, compiled, first_match

CD = 'pattern "Cd = ([-+0-9.eE]+)"'
IMPEDANCE = "TAG  SEG   IMPEDANCE (OHMS)\nNo:  No:   REAL   IMAG\n2   23   36.2   27.7\n"
MATLAB = "x =\n\n   1.0e+03 *\n\n    1.2345    0.0021\n\n"
BOTH = ["mass", "stress"]


@pytest.mark.parametrize(
    ("line", "content", "expected"),
    [
        ('after "IMPEDANCE (OHMS)" skip 2', IMPEDANCE, [36.2]),
        ('after "$rmse"', "$rmse\n[1] 0.352\n\n$mae\n[1] 0.2\n", [0.352]),
        ('after "rmse"', "rmse: [1] 0.352", [0.352]),
        ('after "$fit"', "$fit\n[1] 0.5 1.5\n[3] 2.5\n", [0.5, 1.5, 2.5]),
        ('after "$cov" skip 1', "$cov\n     [,1] [,2]\n[1,]  0.5  1.5\n", [1.5]),
        ('after "x ="', MATLAB, [1234.5]),
        ('after "x ="', MATLAB, [1234.5, 2.1]),
        ("column 2", MATLAB, [2.1]),
        (["a", "b"], MATLAB, [1234.5, 2.1]),
        ([], MATLAB + "y =\n\n    1.5\n", [1.5]),
        ('after "mass"', "<mass>12.5</mass><count>3</count>", [12.5]),
        ('after "mass"', '<a:mass id="7">\n  12.5\n</a:mass>\n<count>3</count>', [12.5]),
        ('after "mass"', '<mass value="12.5"/><count>3</count>', [12.5]),
        ('after "mass"', "<td>mass</td><td>12.5</td>", [12.5]),
        ('after "mass"', "mass = –3.5", [-3.5]),
        ('after "mass"', "mass = –3.5".encode("cp1252"), [-3.5]),
        ('after "mass"', "mass: - 3.5", [-3.5]),
        ('after "mass"', "mass – 3.5", [3.5]),
        ([], "mass: - 3.5", [-3.5]),
        ('after "band" skip 1', "band 3–5", [5]),
        ('after "node" skip 1', "node 12 345.6", [345.6]),
        ('after "row"', "row 1 234.5 7.5", [1]),
        ('after "1314,"', "1314,2500000.1314,7000.5", [2500000.1314]),
        ('after "t = 1"', "t = 1 4.5\nt = 1.5 7.5", [4.5]),
        ('after "x" skip 1', "x 5.80846-117.40243   4.0", [-117.40243]),
        ('after "on" skip 1', "on 24.12.2026 4.5", [4.5]),
        (BOTH, "stress 200 mass 1.5", [1.5, 200]),
        (BOTH, "200 stress, 1.5 mass", [1.5, 200]),
        (BOTH, "Max_Stress=200 Total_Mass=1.5", [1.5, 200]),
        (BOTH, "stress,mass\n200,1.5", [1.5, 200]),
        (BOTH, "1.5 200 (mass, stress)", [1.5, 200]),
        (BOTH, "the stress test gave 1.5 200", [1.5, 200]),
        ([], "cost per job 12", [12]),
        ('pattern "(?s).*Cd = ([0-9.]+)"', "Cd = nan\n" + "-\n" * 30 + "Cd = 0.1\n", [0.1]),
        (CD, "Cd = 0.3\nCd = nan\nCd = 0.1\nCl = nan\n", [0.1]),
        (r'pattern "Cd = \S+ Cl = ([0-9.]+)"', "Cd = nan Cl = 0.5\n", [0.5]),
        (r'pattern "Cd = ([0-9.]+) final"', "Cd = 0.5 final\nCd = nan trial\n", [0.5]),
        ("column cd", "i,cd,cl\n1,0.1,1\n2,0.2,-nan(ind)\n", [0.2]),
        ("column cd", "i,cd\n1,0.1\n2,0.2\nTotal,0.3\n", [0.2]),
        ("column 2", "1 0.1\n2 0.2\nelapsed 1.5\n", [0.2]),
        ("column 2", "1 0.1 7\n2 0.2 8\n2 rows written\n", [0.2]),
        ("column 2", "0.0-0.5 12\n0.5-1.0 7\n", [12, 7]),
        ("column volts", "corner,volts\nmin,1.0\ntyp,2.0\nmax,6.0\n", [1, 2, 6]),
        ("column volts", "corner,volts\nmin,1.0\nmean,2.0\nmax,6.0\n", [1, 2, 6]),
        ("column volts", "part,volts\na,1.0\nb,2.0\nc,6.0\nmin,1.0\nmean,3.0\nmax,6.0\n", [1, 2, 6]),
        ("column bar", "what,bar\nstatic pressure,1.0\ntotal pressure,2.5\nloss,0.5\n", [1, 2.5, 0.5]),
        ("column 2", "1\t1 234,5\n2\t2 345,5\n", [1234.5, 2345.5]),
        ("column c", "a b c\n1 234.5\t7\n", [7]),
        ('column "volts (V)"', "time,volts\n1,2\n", [2]),
        ("column delay", "n,delay\n1,600 ps\n2,700ps\n", [600, 700]),
        *(('after "mass"', "mass = 2.5\r\n".encode(code), [2.5]) for code in ("utf-16-le", "utf-16-be")),
        ('after "mass"', b"\0" * 500 + b"\nmass = 2.5\n", [2.5]),
    ],
)
def test_the_right_value(tmp_path, line, content, expected):
    assert values_in(tmp_path, line, content, len(expected) if isinstance(line, str) else 1) == expected


SPOILT = [
    "nan",
    "-nan(ind)",
    "Infinity",
    "-inf",
    "1.#INF",
    "1.#QNAN",
    "-1.#IND00",
    "NaNQ",
    "********",
    "NA",
    "undefined",
]


@pytest.mark.parametrize("spoilt", SPOILT)
@pytest.mark.parametrize(
    ("line", "layout"),
    [
        (CD, "Cd = 0.1\nCd = {0}\ndone\n"),
        (r'pattern "Cd = +([0-9.]+)"', "Cd =   0.1\nCd = {0}\n"),
        (r'pattern "Cd\D*([0-9.]+)"', "Cd = {0}\nstep 5\n"),
        (r'pattern "Cd:\n +([0-9.]+)"', "Cd:\n 0.1\nCd:\n {0}\n"),
        (r'pattern "^\d+ [0-9.]+ ([0-9.]+)$"', "1 0.1 0.2\n2 {0} {0}\n"),
        ("column cd", "i,cd,cl\n1,0.1,1\n2,{0},{0}\n"),
        ("column 2", "1 0.1 1\n2 {0} {0}\n"),
        ('after "Cd"', "Cd = {0}\n12\n"),
        ('after "$cd"', "$cd\n[1] {0}\n\n$cl\n[1] 0.5\n"),
    ],
)
def test_a_spoilt_last_value_is_never_replaced(tmp_path, line, layout, spoilt):
    try:
        [value] = values_in(tmp_path, line, layout.format(spoilt))
    except Unreadable:
        return
    assert not math.isfinite(value)


@pytest.mark.parametrize(
    ("line", "content", "shown"),
    [
        ("column cd", "i cd cl\n1 0.1 1\n3 950.0m 900.0m\n", "3 950.0m 900.0m"),
        ("column cd", "i,cd\n1,0.1\nfinal,3.0\n", "final,3.0"),
        ("column cd", "i cd\n1 0.1\nfinal 3.0\n", "final 3.0"),
        ("column cd", "i,cd,cl\n1,0.15,1\n2,0.1", "2,0.1"),
        ("column 2", "5.80846-117.40243   4.0\n", "5.80846-117.40243"),
        ("column 2", "250.00012345.670  3.500\n", "250.00012345.670"),
        ("column 2", "250.000********  3.500\n", "250.000***"),
        ("column v(out)", "time v(in)\n1 2\n", "no column"),
        ("column CL", "alpha CL/CD\n1 2\n", "no column"),
        ('column "t (ps)"', "n,t (ns)\n1,2\n", "no column"),
        ('after "x" skip 1', "x 250.00012345.670  3.500", "250.00012345.670"),
        ('after "IMPEDANCE (OHMS)"', IMPEDANCE, "heads a column"),
        ('after "IMPEDANCE (OHMS)"', re.sub(" +", " ", IMPEDANCE), "heads a column"),
        ('after "c"', "a,b,c,d,e\n1,2,3,4,5\n", "heads a column"),
        ('after "mass"', "<mass></mass><count>3</count>", "no number"),
        ('after "mass"', "<mass/>\n3", "no number"),
        ('after "mass"', "mass:\nstress:\n200\n", "no number"),
        *(('after "mass"', f"mass = {value}", "mass = ") for value in ("1 234.5", "1\u202f234", "< 0.001", "1.5×10³")),
        ('after "time"', "time = 2 min 30 s", "two units"),
        ('after "x"', "x = 1.0e+03 * 1.2345", "plain number"),
        (r'pattern "mass = (\S+)"', "mass = 1 234.5", "mass = 1 234.5"),
        (r'pattern "mass\D*([0-9.]+)"', "mass = –3.5", "longer number"),
        (r'pattern "mass\D*([0-9.]+)"', "mass: - 3.5", "longer number"),
        ('pattern "Cd = ([0-9.]+)"', "Cd = 0.1\nCd = -0.5\n", "Cd = -0.5"),
        ('pattern "Cd = ([0-9.]+)"', "Cd = 0.1\nCd = ", "'Cd ='"),
        *(
            ("column cd", f"i cd cl\n1 0.1 1\n{ending}\n", ending.split("\n")[-1])
            for ending in ("2 ERR1 ERR2", "final 3 1", "warning: slow\n2 bad bad")
        ),
        ("column cd", "i,cd,cl\n1,0.1,1\nfinal,3.0\n", "final,3.0"),
        ("column cd", "cd\n0.1\nundefined\n", "undefined"),
        ("column cd", "cd cl\n0.1 1\nbad 2\n", "bad 2"),
        *((CD, f"Cd = 0.1\nCd = {value}\n", value) for value in ("could not be computed", " 0.5", "error")),
        ('pattern "(?i)cd = ([0-9.]+)"', "Cd = 0.1\nstep\nCd = -0.5\n", "Cd = -0.5"),
        ('pattern "Cd = ([0-9.]+) Cl = [0-9.]+"', "Cd = 0.1 Cl = 2\nCd = 0.3 Cl = nan\n", "Cl = nan"),
        (r'pattern "t = (\S+) ps"', "t = 600 ps\nt = 1.2 ns\n", "1.2 ns"),
        (r'pattern "x =\s+(\S+)"', MATLAB, "factor"),
        (BOTH, "stress 200 weight 1.5", "stress 200 weight 1.5"),
        *(([], line, line) for line in ("Submitted batch job 81001", "Your job 7 has been submitted", "PID: 4711")),
    ],
)
def test_a_failure_shows_its_line(tmp_path, line, content, shown):
    with pytest.raises(Unreadable, match=re.escape(shown)):
        values_in(tmp_path, line, content)


def test_a_spoilt_value_far_below_the_last_match_of_a_large_log(tmp_path):
    filling = "residual 1.5e-3\n" * 150_000
    with pytest.raises(Unreadable, match="Cd = nan"):
        values_in(tmp_path, CD, f"Cd = 0.1\n{filling}Cd = nan\n{filling}")


@pytest.mark.parametrize("regex", [r"(?:a+)+(\d)b", r"(?:a|aa)+(\d)b", "a*" * 20 + r"(\d)b", "a?" * 40 + r"a{40}(\d)b"])
def test_a_pattern_that_backtracks_comes_to_an_end(tmp_path, monkeypatch, regex):
    monkeypatch.setattr(backtracking, "SECONDS", 0.05)
    with pytest.raises(Unreadable, match=r"given up|matches nothing"):
        values_in(tmp_path, f'pattern "{regex}"', "a" * 62 + "\nb")


def test_a_sign_of_failure_that_backtracks_stops_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(backtracking, "SECONDS", 0.05)
    (tmp_path / "out").write_text("a" * 62 + "\nb")
    with pytest.raises(RunError, match="given up"):
        first_match(compiled(r"(?:a|aa)+\db"), Text(tmp_path / "out", "out"))


def test_a_number_that_names_a_row_is_not_taken_from_a_later_field(tmp_path):
    with pytest.raises(Unreadable, match="begins a row"):
        values_in(tmp_path, 'after "1314,"', "1314,2.5,6.5\n2000,1314,7.5\n")


@pytest.mark.parametrize(
    ("content", "expected"),
    [("part,v\na,1.5\nMax,1.5\n", [1.5]), ("corner,v\nmin,2\ntyp,2\nmax,2\n", [2, 2, 2])],
)
def test_the_extreme_of_one_row_and_equal_corners(tmp_path, content, expected):
    assert values_in(tmp_path, "column v", content, len(expected)) == expected


def test_a_count_below_a_table_of_whole_numbers_is_no_row(tmp_path):
    assert values_in(tmp_path, "column 2", "1 40\n2 30\n3 20\niterations: 12\n") == [20]


SWEEPS = "#Freq       vdb(2)\n 100.      -0.017\n 400.      -0.266\n#           v(2)\n 1.         1.\n 3.         3.\n"


@pytest.mark.parametrize(
    ("line", "content", "expected"),
    [
        ('column "vdb(2)"', SWEEPS, -0.266),
        ('column 2 after "#Freq"', SWEEPS, -0.266),
        ('column "v(2)"', SWEEPS, 3),
        ("column u", "# t u\n1 1.5\n# t w\n1 9\n", 1.5),
        ("column u", "# t u\n# s m\n1 1.5\n# restarted here\n2 2.5\n", 2.5),
        ("column v", "#Time  v\n 0.  0.\n 3.  4.76\nt50= 0.69\n", 4.76),
        ("column 2", " 0.  0.\n 3.  4.76\nt50= 0.69\n", 4.76),
        ("column v", "#Time  v\n 0.  6.1\n 250.u  6.2\n 500.u  6.4\nhalf= 9.9\n", 6.4),
        ("column 2", "f= 1.5\nf= 2.5\n", 2.5),
    ],
)
def test_a_table_ends_at_another_header_and_an_assignment_is_no_row(tmp_path, line, content, expected):
    assert values_in(tmp_path, line, content) == [expected]


@pytest.mark.parametrize("heading", ["v(3)", "v(2)"])
def test_after_takes_nothing_from_a_header_or_from_another_column(tmp_path, heading):
    with pytest.raises(Unreadable, match="heads a column"):
        values_in(tmp_path, f'after "{heading}"', "#           v(3)       v(2)\n 27.        3.307      3.9834\n")
