"""The HTML report: one file with its pictures inside, which leads with the answers."""

import os
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np
from jinja2 import Environment, StrictUndefined

from direct_cli.analysis.calibration import comparisons_at
from direct_cli.analysis.findings import Findings
from direct_cli.config.locate import SHIPPED
from direct_cli.problem.variables.variable import Variable
from direct_cli.report import answers
from direct_cli.report.pictures.calibration import draw_curves, draw_residuals
from direct_cli.report.pictures.canvas import panel, panels
from direct_cli.report.pictures.influence import MOST_BARS, draw_influences, draw_profile
from direct_cli.report.pictures.progress import draw_hull, draw_progress, has_hull
from direct_cli.report.pictures.sample_map import places_picture
from direct_cli.report.pictures.trade_offs import draw_trade_off
from direct_cli.report.run_view import RunView
from direct_cli.report.terminal.checkup import range_text, setting_text
from direct_cli.report.terminal.next_step import step_to_improve
from direct_cli.report.terminal.summary import facts, shown_point
from direct_cli.report.text import listed, number, printable, shortened
from direct_cli.run.result import doubts_about
from direct_cli.run.store.files import RunFiles
from direct_cli.run.store.record import Record
from direct_cli.version import __version__

MOST_PROFILES, MOST_TRADE_OFFS, MOST_COMPARISONS = 12, 8, 4
_LONGEST_DATUM = 2000  # letters


def page_of(view: RunView, record: Record, files: RunFiles) -> str:
    problem, result, findings = view.problem, view.result, view.findings
    title, point, outputs = shown_point(problem, result, findings)
    limits = answers.limit_rows(findings)
    step = None
    if record.problem["objective"]:
        step = step_to_improve(problem, view.settings, result, findings, _resume(record, files))
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).render(
        name=problem.name,
        objective=problem.objective_name,
        method=view.settings.method,
        version=__version__,
        began=_time_text(record.began),
        written=_time_text(record.written),
        facts=facts(problem, result),
        answers=[(question, answer) for question, answer in _answers(view, limits) if answer],
        step=step,
        point_title=title,
        variables=[] if point is None else list(map(partial(_variable_row, view), problem.variables, point.tolist())),
        outputs=list(outputs.items()),
        limits=limits,
        basins=view.basin_table(digits=8),
        definition={
            "Variables": [(variable.name, range_text(variable)) for variable in problem.variables],
            "Objective": [
                *record.problem["objective"].items(),
                *([("goal", problem.goal.text)] if problem.goal else []),
                ("sense", "maximize" if problem.maximize else "minimize"),
            ],
            "Derived values": [(each.name, each.text) for each in problem.derived],
            "Constraints": [(constraint.name, constraint.text) for constraint in problem.constraints],
            "Data": [(key, shortened(str(value), _LONGEST_DATUM)) for key, value in problem.data.items()],
            "Settings": [(key, setting_text(value)) for key, value in asdict(view.settings).items()],
        },
        **_pictures(view),
    )
    return printable(page)


def _resume(record: Record, files: RunFiles) -> list[str]:
    source = Path(os.path.normpath(files.folder / (record.source or f"{files.stem}.ini")))
    is_shipped = source.resolve().is_relative_to((SHIPPED / "problems").resolve())
    where = ["--out", str(files.folder)] * (files.folder != Path())
    return ["run", source.name if is_shipped else str(source), *where, "--resume"]


def _answers(view: RunView, limits: list[answers.LimitRow]) -> Iterator[tuple[str, str]]:
    findings, marked = view.findings, [row.name for row in limits if row.is_marked]
    yield "Is it measured?", " ".join(doubts_about(view.result))
    if findings.closest is not None:
        yield "What is missing?", f"No point meets every limit. The closest misses {listed(marked, 10)}."
    elif findings.evaluations.best is not None:
        bounds = [f"{name} ({bound.side})" for name, bound in findings.bounds.items()]
        kinds = (("The limit", marked, ""), ("The bound", bounds, " of"))
        holding = [f"{noun}{'s' * (len(names) > 1)}{of} {listed(names, 10)}." for noun, names, of in kinds if names]
        yield "What limits it?", " ".join(holding) or "No limit is active, and no variable is on a bound."
        yield "What matters?", (text := answers.ranking_text(findings, 10)) and f"{text}."
        yield "Is it done?", answers.progress_text(findings)
        yield "Is it noisy?", answers.noise_text(findings) or _no_noise(findings)
    yield "Its files", str(view.result.folder or "")


def _no_noise(findings: Findings) -> str:
    """The answer where no noise was found. Convergence on the model shows that the values are smooth."""
    return "No noise shows in the samples." if findings.converged else "The samples do not show."


def _variable_row(view: RunView, variable: Variable, value: float) -> tuple[str, str, str, str]:
    """A variable's name, value and leeway, and a remark."""
    findings = view.findings
    ends = answers.leeway_ends(findings, variable)
    remark = "; ".join(filter(None, (answers.bound_text(findings, variable.name), ends and f"stopped by {ends}")))
    leeway = answers.leeway_text(findings, variable) or "not known"
    if variable.fixed:
        leeway, remark = "", "fixed"
    elif variable.labels:
        leeway, remark = "", _other_choices(view, variable, value)
    return variable.name, number(variable.typed(value)), leeway if findings.evaluations.best is not None else "", remark


def _other_choices(view: RunView, variable: Variable, value: float) -> str:
    samples, parts = view.samples, []
    column = samples.points[:, view.problem.variables.names.index(variable.name)]
    for choice in (choice for choice in variable.choices if choice != value):
        values = samples.values[column == choice]
        best = number(view.problem.sign * values.min(), 4) if np.isfinite(values).any() else "nothing feasible"
        parts.append(f"{variable.typed(choice)}: {best if len(values) else 'not tried'}")
    return f"the best found with {listed(parts, 8)}"


def _pictures(view: RunView) -> dict[str, object]:
    findings, evaluations = view.findings, view.findings.evaluations
    row = findings.shown_row
    comparisons = [] if row is None else comparisons_at(view.problem, evaluations.points[row], evaluations.outputs[row])
    limited = sorted(
        (each for each in findings.limits if each.constraint.uses_outputs), key=lambda each: not each.active
    )
    names = list(findings.influences)[:MOST_PROFILES]
    trade_offs = panels(*(partial(draw_trade_off, view=view, limit=each) for each in limited[:MOST_TRADE_OFFS]))
    profiles = panels(*(partial(draw_profile, findings=findings, name=name) for name in names))
    bars = min(len(findings.influences), MOST_BARS)
    return {
        "trade_offs": list(zip((each.constraint.name for each in limited), trade_offs, strict=False)),
        "comparisons": [
            (each, panel(partial(draw_curves, comparison=each)), panel(partial(draw_residuals, comparison=each)))
            for each in comparisons[:MOST_COMPARISONS]
        ],
        "influences": bars > 1 and panel(partial(draw_influences, findings=findings), max(1 + 0.22 * bars, 2.7)),
        "cost": names and answers.cost_text(findings),
        "profiles": list(zip(names, profiles, strict=True)),
        "progress": view.result.x is not None and panel(partial(draw_progress, view=view)),
        "hull": has_hull(view) and panel(partial(draw_hull, view=view)),
        "places": places_picture(view),
    }


def _time_text(stamp: str | None) -> str:
    """`2025-03-01T14:05:09+01:00` as `2025-03-01 14:05`."""
    return (stamp or "")[:16].replace("T", " ")
