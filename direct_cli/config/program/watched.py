"""The files whose content decides what a command gives, each under its role."""

import glob
import os
import re
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from direct_cli.config.code_files import (
    code_used_by,
    is_installed,
    is_program,
    mentioned_in,
    module_files,
    roles_by_name,
)
from direct_cli.config.program.files import ResolvedCommand
from direct_cli.problem.objectives.program.inputs import Template
from direct_cli.problem.objectives.program.placeholders import fill
from direct_cli.problem.watched_files import COPY, MENTIONED, NAMED, TEMPLATE, is_input_file

# `{problem_dir}/FILE`, or a path from the root, with the rest of its line.
_PATH = re.compile(r"""(?:\{problem_dir\}[/\\]|(?<![\w./\\}:*<-])(?=/\w|[A-Za-z]:[/\\]))(?=([^\n"'\0]{1,300}))""")
# What editors, file managers and version control leave in a folder.
_LITTER = re.compile(r"(?:^|/)(?:__pycache__|\.git|\.svn|\.hg)/|(?:~|\.sw[op]|\.DS_Store|Thumbs\.db)$")


def watched_files(
    command: ResolvedCommand,
    templates: Sequence[Template],
    copies: Sequence[Path],
    folder: Path,
    constants: Mapping[str, Any],
    discrete: Collection[str],
) -> dict[str, Path]:
    words = [word for step in command.steps for word in step.words_read()]
    copied = {f"{COPY} {file.relative_to(path.parent).as_posix()}": file for path in copies for file in _files_of(path)}
    named = [
        *command.named,
        *_paths_in([*words, *(template.text for template in templates)], folder, constants, discrete),
    ]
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
    certain = roles_by_name(code) | own | roles_by_name(inputs, NAMED)
    texts = [*code, *inputs, *(template.source for template in templates)]
    empty = {path for path in named if not path.stat().st_size and path.suffix.lower() not in (".log", ".out")}
    others = {Path(os.path.abspath(path)) for path in (*mentioned_in(texts, folder), *empty)}
    return certain | roles_by_name(others - {Path(os.path.abspath(path)) for path in certain.values()}, MENTIONED)


def _files_of(path: Path) -> list[Path]:
    files = [path]
    if path.is_dir():
        files = [Path(parent, name) for parent, _, names in os.walk(path, followlinks=True) for name in names]
    return sorted(file for file in files if not _LITTER.search(file.relative_to(path.parent).as_posix()))


def _paths_in(
    texts: Iterable[str], folder: Path, constants: Mapping[str, Any], discrete: Collection[str]
) -> Iterator[Path]:
    for text in texts:
        for rest in _PATH.findall(text):
            rest = fill(rest, constants)
            # The name may hold spaces, or be followed by more of the line.
            ends = [len(rest), *(match.start() for match in re.finditer(r"[\s,;:)\]]", rest))]
            yield from next(filter(None, (_files_at(rest[:end], folder, discrete) for end in ends)), [])


def _files_at(name: str, folder: Path, discrete: Collection[str]) -> list[Path]:
    """The file of this name. A discrete variable in it, such as a named choice, stands for every file that fits."""
    pattern = re.sub(r"\{([^{}\s:]+)[^{}]*\}", lambda each: "*" if each[1] in discrete else each[0], glob.escape(name))
    return [folder / each for each in sorted(glob.glob(pattern, root_dir=folder)) if os.path.isfile(folder / each)]
