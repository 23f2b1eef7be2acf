"""The files whose content decides what a command gives, each under its role."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from direct_cli.config.code_files import code_used_by, is_installed, is_program, module_files, roles_by_name
from direct_cli.config.program.files import ResolvedCommand
from direct_cli.problem.objectives.program.inputs import Template
from direct_cli.problem.objectives.program.placeholders import fill
from direct_cli.problem.watched_files import COPY, NAMED, TEMPLATE, is_input_file

# `{problem_dir}/FILE`, or a path from the root, with the rest of its line.
_PATH = re.compile(r"""(?:\{problem_dir\}[/\\]|(?<![\w./\\}:*<-])(?=/\w|[A-Za-z]:[/\\]))(?=([^\n"'\0]{1,300}))""")


def watched_files(
    command: ResolvedCommand,
    templates: Sequence[Template],
    copies: Sequence[Path],
    folder: Path,
    constants: Mapping[str, Any],
) -> dict[str, Path]:
    words = [word for step in command.steps for word in step.words_read()]
    copied = {f"{COPY} {file.relative_to(path.parent).as_posix()}": file for path in copies for file in _files_of(path)}
    named = [*command.named, *_paths_in([*words, *(template.text for template in templates)], folder, constants)]
    on_path = (shutil.which(word) for word in words if os.path.basename(word) == word)
    modules = (name for flag, name in pairwise(words) if flag == "-m")  # as after `python`
    scripts = [
        *filter(is_program, [*named, *copied.values(), *map(Path, filter(None, on_path))]),
        *filter(os.path.isfile, (Path(folder, step.arguments[0]) for step in command.steps)),
        *(file for name in modules for module in (name, f"{name}.__main__") for file in module_files(module, [folder])),
    ]
    own = {f"{TEMPLATE} {template.target}": template.source for template in templates} | copied
    code = code_used_by([*scripts, *(template.source for template in templates)], folder)
    code -= {Path(os.path.abspath(path)) for path in own.values()}
    logs = [path for path in command.named if path.suffix.lower() == ".out"]
    inputs = {Path(os.path.abspath(path)) for path in named if is_input_file(path) and path not in logs}
    inputs = {path for path in inputs - code if not is_installed(path)}
    return roles_by_name(code) | own | roles_by_name(inputs, NAMED)


def _files_of(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    walk = os.walk(path, followlinks=True)  # as the copy does
    return sorted(Path(parent, name) for parent, _, names in walk if "__pycache__" not in parent for name in names)


def _paths_in(texts: Iterable[str], folder: Path, constants: Mapping[str, Any]) -> Iterator[Path]:
    for text in texts:
        for rest in _PATH.findall(text):
            rest = fill(rest, constants)
            # The name may hold spaces, or be followed by more of the line.
            ends = [len(rest), *(match.start() for match in re.finditer(r"[\s,;:)\]]", rest))]
            yield from [folder / rest[:end] for end in ends if os.path.isfile(folder / rest[:end])][:1]
