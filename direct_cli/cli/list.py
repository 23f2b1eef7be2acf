"""direct list"""

from collections.abc import Iterator
from importlib.metadata import entry_points
from pathlib import Path

import click

from direct_cli.cli.console import results_stream, show, show_json
from direct_cli.cli.options import Options, with_options
from direct_cli.config.load import problem_document
from direct_cli.config.locate import PROBLEM_FOLDERS, SHIPPED, problems_in, shipped_suites
from direct_cli.config.sections.objective import kind_of
from direct_cli.config.sections.variables import read_variables
from direct_cli.config.suite import read_suite
from direct_cli.errors import Faults, InputError
from direct_cli.functions.catalogue import BUILTINS
from direct_cli.problem.objectives.builtin import ENTRY_POINT_GROUP
from direct_cli.report.terminal.tables import print_table
from direct_cli.search.methods import METHODS
from direct_cli.settings import FIELDS

ListingRow = dict[str, str]


def _problems() -> Iterator[ListingRow]:
    own = [path for folder in PROBLEM_FOLDERS for path in problems_in(Path(folder))]
    seen = set()
    for path in (*own, *problems_in(SHIPPED / "problems")):
        if path.name not in seen:
            seen.add(path.name)
            yield {"file": path.name, **_about(path)}


def _about(path: Path) -> ListingRow:
    """A problem file's row of the list. None of its code runs."""
    faults = Faults()
    try:
        document = problem_document(path, faults)
    except InputError:
        return {"name": "(cannot be read: see direct check)", "variables": "", "objective": ""}
    kind = kind_of(document.section("objective"), faults)
    return {
        "name": document.top.read("name", str, faults, path.stem),
        "variables": str(len(read_variables(document, faults)[0])),
        "objective": kind.key.lower() if kind else "ask and tell",
    }


def _methods() -> Iterator[ListingRow]:
    return ({"method": r.name, "summary": r.summary, "source": r.source} for r in METHODS.values())


def _settings() -> Iterator[ListingRow]:
    return (
        {"setting": f.name, "default": f.metadata["shown"], "meaning": f.metadata["meaning"]} for f in FIELDS.values()
    )


def _suites() -> Iterator[ListingRow]:
    for name, path in shipped_suites().items():
        suite = read_suite(path, SHIPPED)
        yield {"suite": name, "rows": str(len(suite.rows)), "methods": ", ".join(suite.methods), "title": suite.title}


def _functions() -> Iterator[ListingRow]:
    for builtin in BUILTINS.values():
        yield {"builtin": builtin.name, "takes": builtin.dimension_text, "summary": builtin.summary}
    for offer in entry_points(group=ENTRY_POINT_GROUP):
        yield {"builtin": offer.name, "takes": "", "summary": offer.value}


_TOPICS = {
    "problems": _problems,
    "functions": _functions,
    "methods": _methods,
    "settings": _settings,
    "suites": _suites,
}


@click.command("list")
@click.argument("topic", required=False, type=click.Choice(list(_TOPICS), case_sensitive=False))
@with_options("json")
def command(topic: str | None, options: Options) -> int:
    """Show what is available, with one line on each.

    \b
    Examples:
      direct list methods
      direct list settings --json
    """
    lists = {
        name: list(rows()) for name, rows in _TOPICS.items() if name == topic or (not topic and name != "functions")
    }
    with results_stream() as out:
        if options.as_json:
            show_json(out, lists[topic] if topic else lists)
            return 0
        for position, rows in enumerate(lists.values()):
            if position:
                show(out, "")
            print_table(out, [heading.capitalize() for heading in rows[0]], [list(row.values()) for row in rows])
    return 0
