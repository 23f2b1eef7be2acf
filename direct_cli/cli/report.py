"""direct report"""

from pathlib import Path

import click

from direct_cli.cli.console import note, results_stream, show
from direct_cli.cli.options import Options, with_options
from direct_cli.errors import check_writable, writing
from direct_cli.report.run_view import load_stored
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.record import read_record


@click.command("report")
@click.argument("run", metavar="RUN.json", type=click.Path(path_type=Path))
@with_options("out", "plot", "quiet")
def command(run: Path, options: Options) -> int:
    """Write one self-contained HTML page on a run, finished or not.

    It reads STEM.run.json and the history beside it, runs none of the problem's code, and writes STEM.html.

    \b
    Example:
      direct report beam.run.json --out pages
    """
    from direct_cli.report.page import page_of
    from direct_cli.report.pictures.sheet import save_run_picture

    record, files = read_record(run), RunFiles.of_record(run)
    page = options.out / f"{files.stem}.html"
    for path in filter(None, (page, options.plot)):
        check_writable(path)
    view = load_stored(record, files, note)
    text = page_of(view, record, files)
    with writing(page):
        page.write_text(text, encoding="utf-8")
    if options.plot:
        save_run_picture(options.plot, view)
    with results_stream() as out:
        if not options.quiet:
            show(out, f"Wrote {page}")
    return 0
