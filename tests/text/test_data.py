"""Columns and lists of [data], and the limit on outputs."""

import pytest

from direct_cli.config.load import Selection, load_case
from direct_cli.config.sections.data import read_datum
from direct_cli.errors import InputError


def load(folder, goal, data, length=3, more=""):
    (folder / "lab.csv").write_text("t,volts\n1,2\n2,inf\n3,4\n")
    objective = f"[objective]\ncommand = echo {{a}}\ngoal = {goal}\n[outputs]\nv[{length}] = column 1"
    (folder / "p.ini").write_text(f"[variables]\na = 0, 1\n{objective}\n[data]\n{data}\n{more}")
    return load_case(Selection(folder / "p.ini", None)).problem


@pytest.mark.parametrize(
    ("line", "content", "expected"),
    [
        ("column volts in t.csv", "corner,volts\nmin,1.0\ntyp,2.0\nmax,6.0\n", [1, 2, 6]),
        ("column volts in t.csv", "corner,volts\ntyp,2.0\nlow,1.5\nmin,1.0\nmax,2.0\n", [2, 1.5, 1, 2]),
        ("column volts in t.csv", "part,volts\na,1\nb,2\nSubtotal,3\nc,4\nTotal volts,7\n", [1, 2, 4]),
        (
            'column v after "Rig 2" in t.csv',
            "Rig 1\nt;v\n1;1,5\n\nRig 2\nt;v\n1;2,5\n2;3\n\nRig 3\nt;v\n1;9\n",
            [2.5, 3],
        ),
    ],
)
def test_a_column(tmp_path, line, content, expected):
    (tmp_path / "t.csv").write_text(content)
    assert read_datum(line, tmp_path) == expected


@pytest.mark.parametrize("content", ["v\n1\n(3.5)\n2\n", "c,v\nmin,1\nmax,\ntyp,2\n", "c,v\na,1\nb,2 mV\n"])
def test_a_doubtful_cell_is_refused_with_its_line(tmp_path, content):
    (tmp_path / "t.csv").write_text(content)
    with pytest.raises(InputError, match="line 3"):
        read_datum("column v in t.csv", tmp_path)


@pytest.mark.parametrize(
    ("goal", "data", "more", "message"),
    [
        ("sum(v - m)", 'm = "column volts in lab.csv"', "", "drop them: column volts in lab.csv"),
        ("sum((v - m)^2)", "m = column volts in lab.csv", "", r"lab.csv, line 3: the data m holds inf"),
        ("sum(gap^2)", "m = 1, inf, 3", "[derived]\ngap = v - m", r"p.ini, line 9: the data m holds inf"),
    ],
)
def test_data_that_cannot_work(tmp_path, goal, data, more, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, goal, data, more=more)


@pytest.mark.parametrize("goal", ["sum(min(v, m))", "sum(v / m)", "sum(max(0, v - limit))", "sum(v) - m[1]"])
def test_inf_that_does_no_harm(tmp_path, goal):
    load(tmp_path, goal, "m = column volts in lab.csv\nlimit = inf", more="[constraints]\nlow = v <= limit")


def test_a_vector_that_is_too_long(tmp_path):
    with pytest.raises(InputError, match="100,000 outputs at most") as raised:
        load(tmp_path, "sum(v)", "", length=2_000_000_000)
    assert "unknown name" not in str(raised.value)
