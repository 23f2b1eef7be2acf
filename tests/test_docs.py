"""The docs are run, page by page, in an empty folder.

A block whose first line is `# file: NAME` is written there. Blocks marked `sh` or `python` are run.
Those marked `bash` need something that a test lacks, such as a cluster.
"""

import os
import re
import subprocess
import sys

import pytest
from support import ROOT, environment, write

from direct_cli.config.sections.objective import OBJECTIVE_KEYS
from direct_cli.functions.catalogue import BUILTINS
from direct_cli.search.methods import METHODS
from direct_cli.search.stopping import Stop
from direct_cli.settings import FIELDS
from direct_cli.text.readers.keywords import READERS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SIMULATORS = list((ROOT / "problems" / "simulators").glob("*.ini"))


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", text_of(page), re.MULTILINE | re.DOTALL)


@pytest.mark.skipif(os.name != "posix", reason="the commands are written for a POSIX shell")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if {"sh", "python"} & dict(blocks(p)).keys()], ids=lambda page: page.name
)
def test_the_commands_of_a_page_work(tmp_path, page):
    (tmp_path / "problems").mkdir()
    (tmp_path / "problems/examples").symlink_to(ROOT / "problems/examples")
    for language, code in blocks(page):
        if named := re.match(r"# file: (\S+)\n", code):
            write(tmp_path / named[1], code[named.end() :])
        elif language in ("sh", "python"):
            command = ["sh", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
            done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True, timeout=240)
            assert done.returncode == 0, code + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_architecture_names_only_files_that_exist():
    files = [
        path.as_posix() + "/" * path.is_dir()
        for top in ("direct_cli", "tests", "benchmarks")
        for path in (ROOT / top).rglob("*")
    ]
    named = set(re.findall(r"`([\w/]+(?:\.py|/))`", text_of("architecture.md"))) - {"direct_cli/"}
    assert len(named) > 40
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []


def test_the_table_of_settings_is_the_programs():
    for field in FIELDS.values():
        meaning = field.metadata["meaning"].replace("|", r"\|")
        assert f"| `{field.name}` | {field.metadata['shown']} | {meaning} |" in text_of("problem-files.md")


def test_nothing_is_left_out():
    assert [name for name in METHODS if f"`{name}`" not in text_of("methods.md")] == []
    assert [key for key in OBJECTIVE_KEYS if f"`{key}" not in text_of("objectives.md") + text_of("programs.md")] == []
    assert [stop.word for stop in Stop if f"`{stop.word}`" not in text_of("outputs.md")] == []
    assert [name for name in READERS if f"### {name}\n" not in text_of("programs.md")] == []
    assert [path.name for path in SIMULATORS if f"`direct run {path.stem}`" not in text_of("simulator.md")] == []
    assert [name for name in BUILTINS if "cec" not in name and f"`{name}`" not in text_of("functions.md")] == []
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []
