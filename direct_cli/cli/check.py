"""direct check"""

import contextlib
import tempfile
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from direct_cli.arrays import Floats
from direct_cli.cli.console import note, results_stream, show, show_json
from direct_cli.cli.options import FOR_SETTINGS, Options, complete_problem, with_options
from direct_cli.config.load import Case, has_objective, load_case, select
from direct_cli.errors import Faults, Place
from direct_cli.numerals import parse_numbers
from direct_cli.problem.objective import Objective
from direct_cli.report.checkup import Trial, describe_case, describe_trial, trial_summary
from direct_cli.run.executors import open_pool
from direct_cli.run.gate import Gate
from direct_cli.run.rows import Batch

CANDIDATES = 1000  # points among which one that the constraints allow is looked for


@click.command("check")
@click.argument("problem", shell_complete=complete_problem)
@click.option(
    "--at", metavar="V,V,...", help="The point: a value for each variable. By default `start`, or the centre."
)
@with_options(*FOR_SETTINGS, "workers", "json", "quiet")
def command(problem: str, at: str | None, options: Options) -> int:
    """Validate a problem, and evaluate one point.

    Shows each setting with the file it came from, and all that happened at the point.
    The exit code is 1 if the evaluation failed.

    \b
    Examples:
      direct check beam.ini
      direct check beam.ini --at 0.5,12 --set data.limit=300
    """
    with results_stream() as out:
        files = select(problem, options.settings)
        case = load_case(files, options.overrides, needs_objective=has_objective(files.problem))
        point = _usual_point(case) if at is None else _given_point(case, at)
        for text in case.notes:
            note(text)
        if not (options.as_json or options.quiet):
            show(out, describe_case(case))
        trial = _try(case, point)
        if options.as_json:
            show_json(out, {**_case_summary(case), **trial_summary(case, trial)})
        elif not options.quiet or trial.failed:
            show(out, describe_trial(case, trial))
        return int(trial.failed)


def _given_point(case: Case, text: str) -> Floats:
    faults = Faults()
    with faults.at(Place("--at")):
        values = parse_numbers(text)
        case.problem.variables.check_point(values)
    faults.raise_any()
    return np.array(values)


def _usual_point(case: Case) -> Floats:
    """`start`; else the centre; else, if the constraints hold that back, a point that they do not."""
    if case.settings.start is not None:
        return np.array(case.settings.start)
    space = case.problem.variables.space()
    units = np.random.default_rng(case.settings.seed).random((CANDIDATES, space.n))
    units[0] = 0.5
    points = space.from_unit(units)
    points = case.problem.variables.to_user(np.where(space.discrete, np.rint(points), points))
    allowed = Gate(case.problem, case.settings).admit(points)
    return points[0 if allowed is None or not len(allowed) else allowed[0]]


def _try(case: Case, point: Floats) -> Trial:
    allowed = Gate(case.problem, case.settings).admit(point[None])
    if case.problem.objective is None or (allowed is not None and not len(allowed)):
        return Trial(point, None, 0.0)
    folder = Path(tempfile.mkdtemp(prefix="direct-check-"))
    try:
        case.problem.objective.prepare(folder, case.settings.seed)
        return _evaluate(case, case.problem.objective, point)
    finally:
        with contextlib.suppress(OSError):  # the folder of a failed program stays, to be looked at
            folder.rmdir()


def _evaluate(case: Case, objective: Objective, point: Floats) -> Trial:
    settings = replace(case.settings, workers=1, executor="local")
    with open_pool(objective, settings, len(case.problem.outputs), one_by_one=False) as pool:
        began = time.perf_counter()
        if objective.in_process:
            pool.submit(Batch.numbered(point[None], 1, 1))
            evaluated = pool.take().evaluated
        else:
            evaluated = objective.trace(point)
        return Trial(point, evaluated, time.perf_counter() - began)


def _case_summary(case: Case) -> dict[str, Any]:
    origins = {key: str(place) for key, place in case.origins.items()}
    return {"problem": case.problem.name, "settings": asdict(case.settings), "origins": origins}
