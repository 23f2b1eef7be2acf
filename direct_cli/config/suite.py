"""A suite: problems, the methods to run on them, and what was published."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from direct_cli.config.locate import SHIPPED, find_problem, shipped_suites
from direct_cli.config.syntax.document import Document, Entry, Section, comma_separated
from direct_cli.config.syntax.keyed import parse_keyed
from direct_cli.errors import Faults, InputError, did_you_mean, quoted
from direct_cli.settings import read_setting
from direct_cli.text.decoding import read_lines
from direct_cli.values import finite, one_of

FIGURES = ("evaluations", "error", "f", "above_best", "distance", "relative_distance", "to_1e-2", "to_1e-4")
_TOP_KEYS = ("title", "methods", "figures")


@dataclass(frozen=True)
class SuiteRow:
    problem: Path
    label: str = ""  # in place of the problem's name
    settings: Sequence[Entry] = ()
    offset: float = 0.0
    methods: Sequence[str] = ()  # in place of the suite's
    published: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # by method, then figure
    needs: str = ""  # a package without which the row is left out

    @property
    def names(self) -> set[str]:
        """The names by which `--only` selects this row. `levy5` selects `levy5-1.ini`, `levy5-2.ini` and so on."""
        stem = self.problem.stem
        return {name.lower() for name in (self.problem.name, stem, re.sub(r"-\d+$", "", stem), self.label)}


@dataclass(frozen=True)
class Suite:
    title: str
    rows: Sequence[SuiteRow]
    methods: Sequence[str] = ()  # with none, each problem's own
    figures: Sequence[str] = FIGURES[:2]

    def only(self, names: Sequence[str]) -> "Suite":
        known = {name for row in self.rows for name in row.names}
        for name in names:
            if name.lower() not in known:
                raise InputError(f"--only: the suite has no {quoted(name)}.{did_you_mean(name, known)}")
        return replace(self, rows=[row for row in self.rows if row.names & set(map(str.lower, names))])


def find_suite(arguments: Sequence[str]) -> Suite:
    """A shipped suite by its name, a suite file, or problem files."""
    if len(arguments) == 1 and arguments[0] in shipped_suites():
        return read_suite(shipped_suites()[arguments[0]], SHIPPED)
    faults, paths = Faults(), []
    for argument in arguments:
        with faults.at(None):
            try:
                paths.append(find_problem(argument))
            except InputError as error:
                raise InputError(f"{error} The suites are {', '.join(shipped_suites())}.") from None
    faults.raise_any()
    if len(paths) == 1 and _parsed(paths[0], Faults()).top.get("methods"):
        return read_suite(paths[0], paths[0].parent)
    return Suite("", [SuiteRow(path) for path in paths], figures=("evaluations", "f", "error"))


def read_suite(path: Path, start: Path) -> Suite:
    """The suite in this file. Its problems are looked for from the folder `start`."""
    faults = Faults()
    document = _parsed(path, faults)
    top, shared = document.top, document.section("direct")
    top.allow_only(_TOP_KEYS, faults)
    methods = top.read("methods", read_methods, faults, ())
    figures = top.read("figures", lambda text: list(map(one_of(*FIGURES), comma_separated(text))), faults)
    rows = [_row(section, shared, start, faults) for section in document.sections[1:] if section is not shared]
    if not rows:
        faults.add("the suite has no rows. Add a section with `problem = FILE` for each", top.place)
    faults.raise_any()
    return Suite(top.read("title", str, faults, ""), rows, methods, figures or Suite.figures)


def read_methods(text: str) -> list[str]:
    names = text.replace(",", " ").split() or [text]
    return list(dict.fromkeys(read_setting("method", name)[1] for name in names))


def _parsed(path: Path, faults: Faults) -> Document:
    return parse_keyed(read_lines(path), str(path), faults)


def _row(section: Section, shared: Section, start: Path, faults: Faults) -> SuiteRow:
    own, published = list[Entry](), dict[str, dict[str, float]]()
    for entry in section.entries:
        method, dot, figure = entry.key.lower().partition(".")
        if dot and method != "data":
            with faults.at(entry.place, entry.key):
                figures = published.setdefault(read_methods(method)[0], {})
                figures[one_of(*FIGURES)(figure)] = finite(entry.text)
        elif method not in ("problem", "offset", "methods", "needs"):
            own.append(entry)
    if section.get("problem") is None:
        faults.add("this row names no problem. Add `problem = FILE`", section.place)
    return SuiteRow(
        section.read("problem", lambda name: find_problem(name, start), faults),
        section.name,
        [*(entry for entry in shared.entries if section.get(entry.key) is None), *own],
        section.read("offset", finite, faults, 0.0),
        section.read("methods", read_methods, faults, ()),
        published,
        section.read("needs", _package, faults, ""),
    )


def _package(name: str) -> str:
    if not name.isidentifier():
        raise InputError(f"{quoted(name)} is not the name of a package")
    return name
