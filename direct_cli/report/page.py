"""The HTML report: one file, with its pictures inside."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from direct_cli.report.checkup import range_text, setting_text
from direct_cli.report.outcome import best_point, facts
from direct_cli.report.pictures.canvas import as_data_address, new_figure
from direct_cli.report.pictures.hull import draw_hull
from direct_cli.report.pictures.places import draw_places
from direct_cli.report.pictures.progress import draw_progress, draw_steps
from direct_cli.report.samples import RunView
from direct_cli.report.text import printable
from direct_cli.run.result import Result
from direct_cli.version import __version__


def page_of(view: RunView, result: Result, objective: dict[str, str]) -> str:
    problem = view.problem
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).render(
        name=problem.name,
        method=view.settings.method,
        version=__version__,
        facts=facts(problem, result),
        point=best_point(problem, result),
        basins=view.basin_table(digits=8),
        progress=_picture(6, 4, lambda figure: _draw_any_progress(figure.subplots(), view, result)),
        hull=_picture(6, 4, lambda figure: draw_hull(figure.subplots(), view)),
        places=_picture(9, 5 if len(problem.variables.searched) < 2 else 8, lambda figure: draw_places(figure, view)),
        definition={
            "Variables": [(variable.name, range_text(variable)) for variable in problem.variables],
            "Objective": [*objective.items(), ("sense", "maximize" if problem.maximize else "minimize")],
            "Constraints": [(constraint.name, constraint.text) for constraint in problem.constraints],
            "Data": [(key, str(value)) for key, value in problem.data.items()],
            "Settings": [(key, setting_text(value)) for key, value in asdict(view.settings).items()],
        },
    )
    return printable(page)


def _draw_any_progress(axes: Any, view: RunView, result: Result) -> None:
    if len(view.numbers) or not result.improvements:
        draw_progress(axes, view)
    else:  # a run without a history still has the iterations that improved
        _, evaluations, values = np.array([*result.improvements, (0, result.nfev, result.fun)]).T
        draw_steps(axes, view, evaluations, view.problem.sign * values)


def _picture(width: float, height: float, draw: Callable[[Any], None]) -> str:
    with new_figure(width, height) as figure:
        draw(figure)
        return as_data_address(figure)
