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
_CODE_ENDINGS = {"formula": None, "plugin": "_model.py", "command": "_simulator.py"}


@click.command("new")
@click.argument("name")
@click.option(
    "--kind",
    type=click.Choice(list(_CODE_ENDINGS), case_sensitive=False),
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
            show(out, f"Wrote {' and '.join(map(str, files))}. Edit, and then:{steps}")
    return 0


def _files(problem: Path, kind: str) -> dict[Path, str]:
    ending = _CODE_ENDINGS[kind]
    code = problem.with_name(re.sub(r"\W", "_", problem.stem) + (ending or ""))
    objective = Template(_starter(f"{kind}.ini")).substitute(code=code.name)
    title = (
        problem.stem if re.fullmatch(r"[\w .-]+", problem.stem) else '"{}"'.format(re.sub(r'["\\]', "'", problem.stem))
    )
    files = {problem: Template(_starter("problem.ini")).substitute(name=title, objective=objective)}
    return files | ({code: _starter(f"{kind}.py.txt")} if ending else {})


def _starter(name: str) -> str:
    return (_STARTERS / name).read_text(encoding="utf-8")
