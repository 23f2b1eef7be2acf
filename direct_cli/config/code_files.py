"""The user's own code behind an objective: the scripts that its scripts name, and the modules that they import.

It is found by reading the code, and none of it runs.
"""

import ast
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
_LARGEST_SCRIPT = 1 << 20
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
            waiting += _named(text, near, ".m" * (script.suffix == ".m"))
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


def _named(text: str, near: Sequence[Path], suffix: str) -> Iterator[Path]:
    """The programs that a text names, also as in `$HERE/lib/mesh.sh`. MATLAB leaves out the `suffix` of a function."""
    # An input deck has many thousands of words, and to ask the disk about each would take seconds.
    names = {path.name for root in near for path in root.glob("*")}
    for word in {word for word in re.findall(r"[\w./+-]{1,200}", text) if word in names or "/" in word or suffix}:
        parts = word.split("/")
        for name in {"/".join(parts[first:]) + ending for first in range(len(parts)) for ending in {"", suffix}}:
            yield from filter(is_program, {root / name for root in near})
