"""What the benchmarks share."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

DIRECT = [sys.executable, "-m", "direct_cli"]


@contextmanager
def scratch(**files: str) -> Iterator[Path]:
    """A temporary folder with these files; `p_ini` is written as p.ini."""
    with tempfile.TemporaryDirectory() as name:
        for key, text in files.items():
            (Path(name) / key.replace("_", ".")).write_text(text, encoding="utf-8")
        yield Path(name)


def direct(*arguments: object, cwd: Path) -> str:
    return subprocess.run([*DIRECT, *map(str, arguments)], cwd=cwd, check=True, capture_output=True, text=True).stdout


def direct_json(*arguments: object, cwd: Path) -> Any:
    return json.loads(direct(*arguments, "--json", cwd=cwd))


def least_seconds(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """The jobs take turns, so that a busy moment of the machine falls on all of them."""
    least = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for position, job in enumerate(jobs):
            began = time.perf_counter()
            job()
            least[position] = min(least[position], time.perf_counter() - began)
    return least


def print_row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def print_headings(headings: Sequence[str]) -> None:
    """Start a Markdown table."""
    print()
    print_row(*headings)
    print("|" + "---|" * len(headings))
