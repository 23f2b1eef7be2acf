"""Tables on the terminal."""

import sys
from collections.abc import Collection, Iterable, Sequence
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from direct_cli.report.text import printable


def print_table(
    out: TextIO, headings: Sequence[str], rows: Iterable[Sequence[str]], numeric: Collection[int] = ()
) -> None:
    """Print a table with nothing cut short: text wraps on a terminal, and a pipe gets whole lines."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for column, heading in enumerate(headings):
        table.add_column(
            heading, justify="right" if column in numeric else "left", overflow="fold", no_wrap=column in numeric
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(file=out, force_terminal=out.isatty(), width=None if out.isatty() else sys.maxsize >> 44)
    with console.capture() as capture:
        console.print(table)
    out.write("".join(f"{line.rstrip()}\n" for line in capture.get().splitlines()))
