"""The user's own code behind an objective: the scripts that its scripts name, and the modules that they import.

It is found by reading the code, and none of it runs.
"""

import ast
import contextlib
import os
import re
import sysconfig
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from direct_cli.problem.watched_files import CODE

_SCRIPTS = (
    ".py",
    ".sh",
    ".bash",
    ".csh",
    ".pl",
    ".pm",
    ".awk",
    ".rb",
    ".r",
    ".jl",
    ".m",
    ".tcl",
    ".js",
    ".sed",
    ".jar",
)
_LARGEST_SCRIPT, _LARGEST_MENTIONED, _MOST_MENTIONED = 1 << 20, 1 << 26, 200
OF_A_RUN = (".evaluations", ".best", ".history.csv", ".run.json", ".lock")
_SOURCED = re.compile(r"(?:^|[;&|]|\bthen)[ \t]*(?:source|\.)[ \t]+([^\n;&|#]+)", re.MULTILINE)
_SYSTEM = ("/bin", "/sbin", "/usr/bin", "/usr/sbin", "/usr/lib", "/usr/share", "/etc", "/proc", "/sys")
_OURS = Path(__file__).parents[1]


def roles_by_name(paths: Iterable[Path], kind: str = CODE) -> dict[str, Path]:
    """Each file under its name, so that its folder may move."""
    roles: dict[str, Path] = {}
    for path in sorted({Path(os.path.abspath(path)) for path in paths}):
        role = f"{kind} {path.name}"
        while role in roles:
            role += "'"
        roles[role] = path
    return roles


def is_installed(path: Path) -> bool:
    """Whether the file belongs to the system or to Python. Those differ between machines that run one problem."""
    if re.fullmatch(r"python[\d.]*(?:\.exe)?", path.name) or {"site-packages", "dist-packages"} & set(path.parts):
        return True
    return any(map(path.is_relative_to, (*_SYSTEM, sysconfig.get_path("stdlib"), str(_OURS))))


def is_program(path: Path) -> bool:
    """Some file systems mark every file as executable, so its first bytes count too."""
    if not os.path.isfile(path):
        return False
    if path.suffix.lower() in _SCRIPTS:
        return True
    if not os.access(path, os.X_OK | os.R_OK):
        return False
    with open(path, "rb") as file:
        return not path.suffix or file.read(4).startswith((b"#!", b"\x7fELF", b"MZ", b"\xcf\xfa"))


def text_of(script: Path) -> str:
    """Empty for a file that is large, or is not text."""
    if not (os.access(script, os.R_OK) and script.is_file()) or script.stat().st_size > _LARGEST_SCRIPT:
        return ""
    content = script.read_bytes()
    return "" if b"\0" in content else content.decode("utf-8-sig", "replace")


def code_used_by(scripts: Iterable[Path], folder: Path) -> set[Path]:
    """These scripts, and all code that they use in turn. It lies beside one of them, or in the problem's `folder`."""
    found, waiting = set[Path](), list(scripts)
    roots = dict.fromkeys([folder, *(script.parent for script in waiting)])
    while waiting:
        script = Path(os.path.abspath(waiting.pop()))
        if script not in found and not is_installed(script):
            found.add(script)
            text, near = text_of(script), [script.parent, folder]
            is_python = script.suffix == ".py" or bool(re.match(r"#!.*python", text))
            if is_python and (tree := _parsed(text)):
                texts = [n.value for n in ast.walk(tree) if isinstance(n, ast.Constant) and isinstance(n.value, str)]
                roots |= dict.fromkeys(_folders_among(texts, near) if "sys.path" in text else ())
                waiting += _imported(tree, script, [script.parent, *roots])
                text = "\n".join(texts)
            # MATLAB leaves out the suffix of a function, and `import_module` that of a module.
            is_bare = script.suffix == ".m" or (is_python and "import_module" in text_of(script))
            waiting += filter(is_program, _named(text, near, script.suffix * is_bare))
            waiting += _named(" ".join(_SOURCED.findall(text)), near) if not is_python else ()
    return found


def mentioned_in(texts: Iterable[Path], folder: Path) -> set[Path]:
    """The files whose names stand in these, or in those in turn. Large files and those of runs are left out."""
    found, waiting = set[Path](), list(texts)
    while waiting and len(found) < _MOST_MENTIONED:
        source = waiting.pop()
        for path in {Path(os.path.abspath(each)) for each in _named(text_of(source), [source.parent, folder])} - found:
            is_ours = path.name.endswith((*OF_A_RUN, ".log", "direct.out")) or is_installed(path)
            if not is_ours and path.stat().st_size <= _LARGEST_MENTIONED:
                found.add(path)
                waiting.append(path)
    return found


def module_files(name: str, roots: Sequence[Path]) -> Iterator[Path]:
    """The files that importing `a.b` runs, if it lies under one of these folders."""
    parts = name.split(".")
    for root in roots:
        for count in range(1, len(parts) + 1):
            stem = root.joinpath(*parts[:count])
            yield from filter(os.path.isfile, (Path(f"{stem}.py"), stem / "__init__.py"))


def _parsed(text: str) -> ast.AST | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def _imported(tree: ast.AST, script: Path, roots: Sequence[Path]) -> Iterator[Path]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from module_files(alias.name, roots)
        elif isinstance(node, ast.ImportFrom):
            own = script.parents[node.level - 1 : node.level] if node.level else roots
            for alias in node.names:  # each may be a module itself
                yield from module_files(".".join(filter(None, (node.module, alias.name))), own)


def _folders_among(texts: Iterable[str], near: Sequence[Path]) -> Iterator[Path]:
    """The folders that a script may add to Python's path."""
    names = (text for text in texts if re.fullmatch(r"[^\0\n]{1,200}", text))
    paths = (path for name in names for root in near for path in (root / name, root / name.lstrip("/")))
    return (path for path in paths if os.path.isdir(path) and not is_installed(path))


def _named(text: str, near: Sequence[Path], suffix: str = "") -> Iterator[Path]:
    """The files that a text names, also as in `$HERE/lib/mesh.sh` and `cd lib; sh mesh.sh`."""
    words = set(re.findall(r"[\w./+-]{1,200}", text))
    paths = (word.split("/") for word in words if "/" in word)
    words |= {"/".join(parts[first:]) for parts in paths for first in range(len(parts))}
    words |= {word + suffix for word in words}
    roots = {*near, *(path for path in _among(words, near) if os.path.isdir(path) and not is_installed(path))}
    return filter(os.path.isfile, _among(words, roots))


def _among(words: set[str], roots: Iterable[Path]) -> Iterator[Path]:
    """An input deck has many thousands of words, and to ask the disk about each would take seconds."""
    for root in roots:
        with contextlib.suppress(OSError):
            names = {*os.listdir(root), ".."}
            own = (
                word for word in words if (word[:1] == "/" and word.count("/") > 1) or word.partition("/")[0] in names
            )
            yield from (root / word for word in own if word.strip("./"))
