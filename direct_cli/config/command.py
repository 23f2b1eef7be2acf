"""The keys of [objective] that describe an external program."""

import os
import re
import shlex
import shutil
import sys
import warnings
from functools import partial
from pathlib import Path

from direct_cli.config.context import Context
from direct_cli.config.data import comma_separated
from direct_cli.config.document import Entry, unquoted
from direct_cli.config.nomad import NomadOutputs, read_nomad_outputs
from direct_cli.errors import InputError, quoted
from direct_cli.problem.program.command import Command, Template
from direct_cli.problem.program.folders import Folders
from direct_cli.problem.program.placeholders import as_text, fill, named_in
from direct_cli.problem.program.protocols import Dakota, Exchange, Nomad, Plain
from direct_cli.settings import one_of

_DECIDING_KEYS = ("command", "protocol", "outputs", "template", "result", "pattern", "copy")


def read_command(entry: Entry, context: Context) -> Command:
    folder = Path(os.path.abspath(context.folder))
    templates: dict[Path, Template] = context.read("template", partial(_templates, folder), {})
    copies: list[Path] = context.read("copy", partial(_copies, folder), [])
    result: str | None = context.read("result", _inside_evaluation)
    folders = Folders(copies, context.read("keep", one_of("none", "failed", "all"), "failed"))
    constants = {"python": sys.executable, "problem_dir": str(folder)}
    constants |= {name: as_text(value) for name, value in context.data.items()}

    program, *arguments = _split(entry.value)
    placeholders = named_in([*arguments, *(template.text for template in templates.values())])
    exchange = _exchange(context, result, placeholders)
    # A stale copy beside the problem must not stand in for a file that each evaluation has afresh.
    fresh = {result, *(template.target for template in templates.values()), *(path.name for path in copies)}
    beside = [a for a in arguments if os.path.normpath(a) not in fresh and os.path.isfile(folder / a)]
    program = _find_program(fill(program, constants), folder)
    sources = [Path(program)] if Path(program).is_relative_to(folder) and program != sys.executable else []
    sources += [*(folder / name for name in beside), *templates, *copies]
    return Command(
        [program, *(str(folder / a) if a in beside else a for a in arguments)],
        context.variables,
        len(context.outputs),
        constants,
        list(templates.values()),
        exchange,
        folders,
        {key: found.value for key in _DECIDING_KEYS if (found := context.section.get(key))},
        # The program may write to a file that its command names, such as a log.
        [path for path in sources if path.suffix.lower() not in (".log", ".out")],
        context.timeout,
    )


def _split(line: str) -> list[str]:
    try:
        return shlex.split(line)
    except ValueError as error:
        raise InputError(f"it cannot be split into arguments: {str(error).lower()}") from None


def _find_program(name: str, folder: Path) -> str:
    path = os.path.abspath(folder / name)
    if os.path.isfile(path):
        if not os.access(path, os.X_OK):
            raise InputError(f"{path} is not executable. Use chmod +x on it, or name its interpreter first")
        return path
    if os.path.basename(name) != name:
        raise InputError(f"the program is missing: there is no file {path}")
    if found := shutil.which(name):
        return os.path.abspath(found)
    raise InputError(f"the program {quoted(name)} is not found, either beside the problem file or on the PATH")


def _exchange(context: Context, result: str | None, placeholders: set[str]) -> Exchange:
    protocol = context.read("protocol", one_of("plain", "nomad", "dakota"), "plain")
    if protocol != "plain" and (pattern := context.section.get("pattern")):
        context.faults.add(f"pattern does not go with protocol = {protocol}. Remove it", pattern.place)
    if protocol == "nomad":
        positions, printed = context.read("outputs", read_nomad_outputs, NomadOutputs())
        return Nomad(positions, printed, result)
    if protocol == "dakota":
        return Dakota(context.outputs, result or Dakota.result)
    unsent = [v.name for v in context.variables if v.name not in placeholders]
    appends = len(unsent) == len(context.variables)
    if unsent and not appends:
        context.notes.append(f"no placeholder names {', '.join(unsent[:10])}, so the program never sees it")
    count = len(context.outputs)
    return Plain(count, result, context.read("pattern", partial(_pattern, count)), appends)


def _pattern(outputs: int, text: str) -> "re.Pattern[str]":
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pattern = re.compile(text, re.MULTILINE)
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(f"it is no regular expression: {error}") from None
    if max(pattern.groups, 1) != outputs:
        raise InputError(f"it has {pattern.groups} groups in brackets. Give one for each of {outputs} outputs")
    return pattern


def _templates(folder: Path, text: str) -> dict[Path, Template]:
    templates = {}
    for item in comma_separated(text):
        source, arrow, target = (unquoted(part.strip()) for part in item.partition("->"))
        if not arrow:
            raise InputError(f"{quoted(item)} has no arrow. Write TEMPLATE -> FILE, as in deck.tmpl -> deck.in")
        try:
            content = (folder / source).read_bytes().decode("utf-8", "surrogateescape")
        except OSError as error:
            raise InputError(f"{folder / source} cannot be read: {error.strerror}") from None
        templates[folder / source] = Template(content, _inside_evaluation(target))
    return templates


def _copies(folder: Path, text: str) -> list[Path]:
    paths = []
    for item in map(unquoted, comma_separated(text)):
        for name in [item] if os.path.exists(folder / item) else _split(item):
            path = Path(os.path.abspath(folder / name))
            if not os.path.exists(path):
                raise InputError(f"there is no file {path}")
            if folder.is_relative_to(path):
                raise InputError(f"{quoted(name)} holds the problem itself. Name the files that are needed")
            paths.append(path)
    return paths


def _inside_evaluation(name: str) -> str:
    path = Path(os.path.normpath(name))
    if path.is_absolute() or path.parts[:1] in ((), ("..",)):
        raise InputError(f"{quoted(name)} is not a file inside the evaluation's own folder. Give a plain name")
    return str(path)
