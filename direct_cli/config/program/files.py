"""The files that a command needs: its programs, its templates and copies, and those that its words name."""

import glob
import os
import re
import shutil
import sys
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from direct_cli.config.code_files import OF_A_RUN, is_program, text_of
from direct_cli.config.syntax.document import comma_separated, unquoted
from direct_cli.errors import InputError, quoted
from direct_cli.problem.objectives.program.command_line import Invocation, split_words
from direct_cli.problem.objectives.program.inputs import Template
from direct_cli.problem.objectives.program.placeholders import fill


@dataclass
class ResolvedCommand:
    """A command's steps with their files found."""

    steps: list[Invocation] = field(default_factory=list)
    beside: dict[str, str] = field(default_factory=dict)  # for words of later steps, the file beside the problem
    shared: list[Path] = field(default_factory=list)  # files that several steps name
    programs: list[Path] = field(default_factory=list)  # the user's own
    named: list[Path] = field(default_factory=list)  # files beside the problem that its words name
    is_whole: bool = True  # whether every program was found


def resolve(
    steps: Sequence[Invocation], folder: Path, fresh: Collection[str], constants: Mapping[str, Any], must_exist: bool
) -> ResolvedCommand:
    """Find each program, and give the full path for a word that names a file beside the problem.

    A stale file beside the problem must never be read in place of one that the evaluation makes. So the names
    in `fresh`, which each evaluation writes, stay as they are. A file that the first step may write for a later
    one is copied into the evaluation's folder, and later steps look in that folder first.
    """
    resolved = ResolvedCommand()
    fresh = {*fresh, *(os.path.normpath(f) for step in steps for sign, f in step.redirections if sign != "<")}
    later = {os.path.normpath(word) for step in steps[1:] for word in step.words_read()}
    for position, step in enumerate(steps):
        own = step.words_read()[1:]
        full = {w: str(folder / w) for w in own if os.path.normpath(w) not in fresh and os.path.isfile(folder / w)}
        shared = [word for word in full if position == 0 and word in later and os.path.basename(word) == word]
        resolved.shared += [folder / word for word in shared]
        resolved.named += map(Path, full.values())
        name = fill(step.arguments[0], constants)
        may_be_made = position > 0 and os.path.basename(name) != name and not os.path.isabs(name)
        try:
            program = name if may_be_made and not os.path.isfile(folder / name) else find_program(name, folder)
        except InputError:
            if must_exist:
                raise
            program, resolved.is_whole = name, False
        if Path(program).is_relative_to(folder) and program != sys.executable:
            resolved.programs.append(Path(program))
        if position == 0:
            step = step.changed(lambda word: word if word in shared else full.get(word, word))  # noqa: B023
        else:
            resolved.beside |= full | ({name: program} if may_be_made else {})
        resolved.steps.append(step._replace(arguments=[name if may_be_made else program, *step.arguments[1:]]))
    return resolved


def find_program(name: str, folder: Path) -> str:
    path = os.path.abspath(folder / name)
    if os.path.isfile(path):
        if not os.access(path, os.X_OK):
            raise InputError(f"{path} is not executable. Use chmod +x on it, or name its interpreter first")
        return path
    if re.match(r"\w+=", name):
        raise InputError(f"no shell runs, so write `env {name} …` to set a variable of the environment")
    if os.path.basename(name) != name:
        raise InputError(f"the program is missing: there is no file {path}")
    if found := shutil.which(name):
        return os.path.abspath(found)
    hint = ". No shell runs, so give the program a path, or put the steps in a script" * (name in ("cd", "source", "."))
    raise InputError(f"the program {quoted(name)} is not found, either beside the problem file or on the PATH{hint}")


def read_templates(folder: Path, text: str) -> list[Template]:
    templates = []
    for item in comma_separated(text):
        source, arrow, target = (unquoted(part.strip()) for part in item.partition("->"))
        if not arrow:
            raise InputError(f"{quoted(item)} has no arrow. Write TEMPLATE -> FILE, as in deck.tmpl -> deck.in")
        try:
            content = (folder / source).read_bytes()
        except OSError as error:
            raise InputError(f"{folder / source} cannot be read: {error.strerror}") from None
        templates.append(Template.of(content, inside_evaluation(target), folder / source))
    return templates


def read_copies(folder: Path, text: str) -> list[Path]:
    paths = []
    for item in map(unquoted, comma_separated(text)):
        for name in [item] if os.path.exists(folder / item) else split_words(item):
            matches = [name] if os.path.exists(folder / name) else sorted(glob.glob(name, root_dir=folder))
            if not matches:
                raise InputError(f"there is no file {os.path.abspath(folder / name)}")
            for path in (Path(os.path.abspath(folder / match)) for match in matches):
                if folder.is_relative_to(path):
                    raise InputError(f"{quoted(name)} holds the problem itself. Name the files that are needed")
                # A wildcard must not take in what the run itself writes.
                if matches == [name] or not path.name.endswith(OF_A_RUN):
                    paths.append(path)
    return list(dict.fromkeys(paths))


def helpers_of(scripts: Sequence[Path], folder: Path) -> list[Path]:
    """The programs beside the problem that these scripts name, and those that they name in turn."""
    found, waiting = list[Path](), list(scripts)
    while waiting:
        words = sorted(set(re.findall(r"[\w.+-]{1,200}", text_of(waiting.pop()))))
        new = [
            path for path in (folder / word for word in words) if is_program(path) and path not in (*found, *scripts)
        ]
        found, waiting = found + new, waiting + new
    return found


def inside_evaluation(name: str) -> str:
    """The name as a plain relative path. One that leaves the evaluation's folder is an InputError."""
    path = Path(os.path.normpath(name))
    if path.is_absolute() or path.parts[:1] in ((), ("..",)):
        raise InputError(f"{quoted(name)} is not a file inside the evaluation's own folder. Give a plain name")
    return str(path)
