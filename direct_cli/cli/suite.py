"""direct suite"""

from collections.abc import Sequence
from contextlib import closing, nullcontext
from functools import cache

import click

from direct_cli.cli.console import complain, note, results_stream, show, show_json, shows_progress
from direct_cli.cli.opening import join_cluster_if_asked, join_mpi
from direct_cli.cli.options import ALL, Options, with_options
from direct_cli.config.locate import shipped_suites
from direct_cli.config.suite import find_suite, read_methods
from direct_cli.config.syntax.document import Entry
from direct_cli.errors import Faults, InputError, Place, RunError, check_writable, writing
from direct_cli.report.suite_tables import print_scores, results_table
from direct_cli.report.terminal.live import live_count
from direct_cli.run import signals
from direct_cli.run.run_to_stop import EarlyEnd
from direct_cli.settings import read_setting
from direct_cli.suite.figures import TOLERANCES, FinishedRun, Score, scores_of
from direct_cli.suite.plan import PlannedRun, plan
from direct_cli.suite.runner import Storage, run_all


@click.command("suite")
@click.argument(
    "names",
    metavar="[NAME | FILES...]",
    nargs=-1,
    shell_complete=lambda ctx, parameter, start: [n for n in shipped_suites() if n.startswith(start)],
)
@click.option("--methods", metavar="A,B", help="Run these methods in place of the suite's.")
@click.option("--only", metavar="NAME,NAME", help="Run only these problems.")
@with_options(*ALL)
def command(names: tuple[str, ...], methods: str | None, only: str | None, options: Options) -> int:
    """Run problems × methods, and write results.txt.

    NAME is one of `direct list suites`, by default guide. FILES are problem files, or one suite file.

    \b
    Examples:
      direct suite
      direct suite local-search --only ackley,levy5 --maxf 1e6
      direct suite beam.ini wing.ini --methods auto,direct-l --plot solved.png
    """
    with results_stream() as out:
        join_cluster_if_asked(options.overrides)
        suite = find_suite(names or ["guide"])
        if only is not None:
            suite = suite.only([name.strip() for name in only.split(",") if name.strip()] or [only])
        known = [Entry("known", ",".join(map(str, options.known)), Place("--known"))] if options.known else []
        runs = plan(
            suite,
            _chosen_methods(methods, options),
            options.overrides + known,
            options.settings,
            cache(note),
            options.same_objective,
        )
        if any(run.settings.executor == "mpi" for run in runs):
            join_mpi()
        table = options.out / "results.txt"
        for path in filter(None, (table, options.plot)):
            check_writable(path)
        scores, early_end = _run(runs, options, any(figure in TOLERANCES for figure in suite.figures))
        if options.as_json:
            show_json(out, [score.summary(suite.figures) for score in scores])
        elif scores and not options.quiet:
            if suite.title:
                show(out, suite.title + "\n")
            print_scores(out, scores, suite.figures)
        if scores:
            with writing(table):
                table.write_text(results_table(scores, suite.figures), encoding="ascii")
        if scores and options.plot:
            from direct_cli.report.pictures.solved import save_solved_picture

            save_solved_picture(options.plot, scores, suite.title)
        return complain(early_end) if early_end else 0


def _chosen_methods(listed: str | None, options: Options) -> Sequence[str]:
    faults, methods = Faults(), []
    for entry in options.overrides:
        with faults.at(entry.place):
            if entry.key.lower() in ("method", "algmethod"):
                methods = [read_setting(entry.key, entry.text)[1]]
    with faults.at(Place("--methods")):
        methods = methods if listed is None else read_methods(listed)
    faults.raise_any()
    return methods


def _run(runs: Sequence[PlannedRun], options: Options, watch_hits: bool) -> tuple[list[Score], EarlyEnd | None]:
    """Make the runs and score them. After an interruption or an error, those that had ended are still scored."""
    storage = Storage(options.out, options.resuming, options.retry_failed, not options.no_history, note)
    ended: dict[int, FinishedRun] = {}
    early_end = None
    progress = live_count(len(runs)) if shows_progress(options.quiet) else nullcontext(lambda label: None)
    try:
        with progress as advance, closing(run_all(runs, storage, watch_hits)) as finished_runs:
            for place, finished in finished_runs:
                ended[place] = finished
                advance(f"{runs[place].label}, {runs[place].settings.method}")
    except (signals.Interrupted, RunError, InputError) as error:
        early_end = error
    return scores_of([(runs[place], ended[place]) for place in sorted(ended)]), early_end
