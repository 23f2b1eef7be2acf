"""The import rules of docs/architecture.md, and the wheel."""

import ast
import json
import subprocess
import sys
import zipfile
from graphlib import TopologicalSorter

import pytest
from support import ROOT, environment

from direct_cli.search.methods import METHODS
from direct_cli.settings import METHOD_NAMES

PACKAGE = ROOT / "direct_cli"
# Each folder may import those before it.
LAYERS = ["text", "numerics", "search", "functions", "problem", "analysis", "run", "config", "suite", "report", "cli"]
PURE = {"bisect", "collections", "dataclasses", "enum", "functools", "hashlib", "heapq", "importlib", "itertools"}
PURE |= {
    "abc",
    "array",
    "math",
    "operator",
    "struct",
    "sys",
    "typing",
    "numpy",
    "scipy",
    "direct_cli",
    "contextlib",
    "threadpoolctl",
}


def imports_in(folder):
    for path in (PACKAGE / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize("folder", LAYERS)
def test_imports_flow_one_way(folder):
    used = {name[1] for name in imports_in(folder) if name[0] == "direct_cli"}
    assert not used & {"api", *LAYERS[LAYERS.index(folder) + 1 :]}


def test_no_modules_import_each_other_in_a_circle():
    paths = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
    uses = {}
    for module, path in paths.items():
        nodes = [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.ImportFrom)]
        named = {name for n in nodes for name in (n.module, *(f"{n.module}.{alias.name}" for alias in n.names))}
        uses[module] = named & paths.keys()
    assert len(list(TopologicalSorter(uses).static_order())) == len(paths)


def test_every_method_of_the_settings_has_a_recipe():
    assert tuple(METHODS) == METHOD_NAMES


def test_search_knows_no_file_process_clock_or_terminal():
    assert {name[0] for name in imports_in("search")} <= PURE


def test_a_plain_run_imports_no_heavy_library(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "direct_cli", "run", "shekel5.ini"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "numpy" in imported
    assert not imported & {"scipy", "matplotlib", "rich", "jinja2", "psutil", "distributed", "subprocess", "shutil"}


def test_the_wheel_carries_all_that_it_needs(tmp_path):
    pytest.importorskip("hatchling")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")

    def direct(*arguments):
        env = environment({"PYTHONPATH": str(tmp_path / "site")})
        return subprocess.check_output(
            [sys.executable, "-m", "direct_cli", *arguments], cwd=tmp_path, env=env, text=True
        )

    assert str(tmp_path / "site") in direct("check", "command.ini")
    assert json.loads(direct("run", "--json"))["evaluations"] == 155
    assert "Wrote" in direct("new", "mine", "--kind", "plugin")
    assert "Wrote" in direct("report", "shekel5.run.json")
