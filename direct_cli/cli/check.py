"""direct check"""

import contextlib
import os
import shutil
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import click
import numpy as np

from direct_cli.arrays import Floats
from direct_cli.cli.console import note, results_stream, show, show_json
from direct_cli.cli.options import FOR_SETTINGS, Options, complete_problem, with_options
from direct_cli.config.load import Case, has_objective, load_case, select
from direct_cli.config.points.given import read_point
from direct_cli.errors import InputError, about, writing
from direct_cli.problem.judge import Judge
from direct_cli.problem.objectives.base import Objective
from direct_cli.report.terminal.checkup import CheckedPoint, check_summary, describe_case, describe_checked_point
from direct_cli.run.executors import open_pool
from direct_cli.run.rows import Batch
from direct_cli.search.methods import METHODS

CANDIDATES = 1000  # points among which one that the constraints allow is looked for


@click.command("check")
@click.argument("problem", shell_complete=complete_problem)
@click.option(
    "--at",
    metavar="V,V,...",
    help="The point: a value for each variable, or NAME=VALUE for some. By default `start`, or the centre.",
)
@click.option("--keep", is_flag=True, help="Keep the program's folder, as STEM.check.")
@click.option("--all-settings", is_flag=True, help="Show the settings that are at their defaults too.")
@with_options(*FOR_SETTINGS, "workers", "out", "json", "quiet")
def command(problem: str, at: str | None, keep: bool, all_settings: bool, options: Options) -> int:
    """Validate a problem, and evaluate one point.

    Shows each setting that was given with the file it came from, the files that a resumed run watches, and all
    that happened at the point: for a program, the line that each value was read from.
    The exit code is 1 if the evaluation failed.

    \b
    Examples:
      direct check beam.ini
      direct check beam.ini --at 0.5,12 --set data.limit=300
      direct check beam.ini --at metal=steel --keep
    """
    with results_stream() as out:
        files = select(problem, options.settings)
        case = load_case(files, options.overrides, needs_objective=has_objective(files.problem))
        usual_point = partial(_usual_point, case)
        with about("--at"):
            point = usual_point() if at is None else read_point(at, case.problem.variables, usual_point)
        kept = _vacant(options.out / f"{files.problem.stem}.check") if keep else None
        objective = case.problem.objective
        shortens = METHODS[case.settings.method].shortens_points
        for text in (*case.notes, *(objective.advice(shortens) if objective else ())):
            note(text)
        if not (options.as_json or options.quiet):
            show(out, describe_case(case, all_settings))
        checked = _try(case, point, kept)
        if keep and checked.evaluated and not checked.folder:
            note("only a command has a folder to keep")
        failure = checked.failure(case.problem)
        if options.as_json:
            show_json(out, check_summary(case, checked))
        elif not options.quiet or failure:
            show(out, describe_checked_point(case, checked))
        return int(failure is not None)


def _usual_point(case: Case) -> Floats:
    """The point to check by default: `start`, or the centre, or a random one if the constraints hold that back."""
    variables = case.problem.variables
    if case.settings.start is not None:
        return variables.printed(np.array(case.settings.start, float))
    space = variables.space()
    units = np.random.default_rng(case.settings.seed).random((CANDIDATES, space.n))
    units[0] = 0.5
    points = space.from_unit(units)
    points = variables.to_user(np.where(space.discrete, np.rint(points), points))
    points = variables.shortened(points) if METHODS[case.settings.method].shortens_points else points
    return points[Judge(case.problem, case.settings).allowed(points).argmax()]


def _vacant(folder: Path) -> Path:
    """`folder`, if it is free or is that of an earlier check, which may be replaced."""
    if os.path.lexists(folder) and (folder.is_symlink() or not (folder / "stdout.log").is_file()):
        raise InputError(f"--keep: {folder} exists, and is not from an earlier check. Move it, or give --out")
    return folder


def _try(case: Case, point: Floats, kept: Path | None) -> CheckedPoint:
    objective = case.problem.objective
    if objective is None or not Judge(case.problem, case.settings).allowed(point[None])[0]:
        return CheckedPoint(point, None, 0.0)
    scratch = Path(tempfile.mkdtemp(prefix="direct-check-"))
    try:
        objective.prepare(scratch, case.settings.seed)
        if kept and objective.folders:
            objective.folders.keep = "all"
        checked = _evaluate(case, objective, point)
        folder = next(scratch.iterdir(), None)
        return checked._replace(folder=_moved(folder, kept) if folder and kept else folder)
    finally:
        with contextlib.suppress(OSError):  # the folder of a failed program stays, to be looked at
            scratch.rmdir()


def _moved(folder: Path, target: Path) -> Path:
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.exists():
            shutil.rmtree(target)
        shutil.move(folder, target)
    return target


def _evaluate(case: Case, objective: Objective, point: Floats) -> CheckedPoint:
    settings = replace(case.settings, workers=1, executor="local")
    with open_pool(objective, settings, len(case.problem.outputs), one_by_one=False) as pool:
        began = time.perf_counter()
        if objective.in_process:
            pool.submit(Batch.numbered(point[None], 1, 1))
            evaluated = pool.take()[1]
        else:
            evaluated = objective.trace(point)
        return CheckedPoint(point, evaluated, time.perf_counter() - began)
