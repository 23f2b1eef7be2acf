"""direct new"""

import os
import re
import shlex
from pathlib import Path
from string import Template

import click

from direct_cli.cli.console import results_stream, show
from direct_cli.cli.options import Options, with_options
from direct_cli.config.locate import SETTINGS_NAME
from direct_cli.errors import InputError, quoted, writing

_STARTERS = Path(__file__).with_name("starters")
# For each kind, the files besides the problem's: the name that the starter uses, the file's ending, and its starter.
_COMPANIONS = {
    "formula": [],
    "plugin": [("code", "_model.py", "plugin.py.txt")],
    "command": [("code", "_simulator.py", "command.py.txt"), ("template", ".tmpl", "command.tmpl.txt")],
}


@click.command("new")
@click.argument("name")
@click.option(
    "--kind",
    type=click.Choice(list(_COMPANIONS), case_sensitive=False),
    default="formula",
    help="The kind of objective; by default formula.",
)
@with_options("out", "quiet")
def command(name: str, kind: str, options: Options) -> int:
    """Write a commented problem that runs as it is.

    No file is ever overwritten.

    \b
    Examples:
      direct new bowl
      direct new wing --kind plugin     a Python function
      direct new beam --kind command    an external program
    """
    problem = options.out / f"{name.removesuffix('.ini')}.ini"
    if problem.name.lower() in (".ini", SETTINGS_NAME.lower()) or not name.isprintable():
        raise InputError(f"{quoted(name)} cannot be the name of a problem. Choose another")
    files = _files(problem, kind)
    if taken := [f"{path} exists already. Choose another name" for path in files if os.path.lexists(path)]:
        raise InputError(*taken)
    for path, text in files.items():
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with open(path, "x", encoding="utf-8") as file:
                file.write(text)
    with results_stream() as out:
        if not options.quiet:
            steps = "".join(f"\n  direct {step} {shlex.quote(str(problem))}" for step in ("check", "run"))
            show(out, f"Wrote {', '.join(map(str, files))}. Edit, and then:{steps}")
    return 0


def _files(problem: Path, kind: str) -> dict[Path, str]:
    stem = re.sub(r"\W", "_", problem.stem)
    names = {key: stem + ending for key, ending, _ in _COMPANIONS[kind]}
    objective = Template(_starter(f"{kind}.ini")).substitute(names)
    title = (
        problem.stem if re.fullmatch(r"[\w .-]+", problem.stem) else '"{}"'.format(re.sub(r'["\\]', "'", problem.stem))
    )
    files = {problem: Template(_starter("problem.ini")).substitute(name=title, objective=objective)}
    return files | {problem.with_name(names[key]): _starter(starter) for key, _, starter in _COMPANIONS[kind]}


def _starter(name: str) -> str:
    return (_STARTERS / name).read_text(encoding="utf-8")
