"""The summary at the end of a run. It fits one screen; the JSON and the HTML report leave nothing out."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from direct_cli.arrays import Floats
from direct_cli.problem.judge import named_values
from direct_cli.problem.model import Problem
from direct_cli.report.terminal.next_step import Commands, next_step
from direct_cli.report.text import aligned, count, duration, number, shortened
from direct_cli.run.executors.pool import Usage
from direct_cli.run.result import Result, doubts_about, findings_of
from direct_cli.search.methods import METHODS, is_asynchronous
from direct_cli.settings import Settings

if TYPE_CHECKING:
    from direct_cli.analysis.findings import Findings

MOSTLY_WAITING = 0.5
SLOW_EVALUATION = 1e-3  # seconds; with quicker ones the workers wait for messages, not for points
LINES, WIDTH = 24, 100
MOST_LIMITS = 5
_KEPT_TOGETHER = "\0"  # stands for a space at which a line must not break


def facts(problem: Problem, result: Result) -> list[tuple[str, str]]:
    """The main figures of a result, as labels and values."""
    rows = [(f"Best {problem.objective_name}", "none" if result.fun is None else number(result.fun))]
    if result.percent_error is not None:
        rows.append(("Error", f"{number(result.percent_error, 3)} % from {number(problem.fglobal)}"))
    failed = f" ({result.failed:,} failed)" if result.failed else ""
    known = f", and {count(result.known, 'known point')}" if result.known else ""
    rows.append(("Evaluations", f"{result.nfev:,}{failed} in {count(result.nit, 'iteration')}{known}"))
    rows.append(("Stop", result.message + (f" (flag {result.flag})" if result.stop else "")))
    return rows


def shown_point(
    problem: Problem, result: Result, findings: "Findings | None"
) -> tuple[str, "Floats | None", dict[str, str]]:
    """A title, the best point or else the closest, and its other outputs and derived values as text."""
    if result.x is not None or not findings or (row := findings.closest) is None:
        return "Best point", result.x, _output_texts(result.outputs, problem.objective_name)
    evaluations = findings.evaluations
    point, outputs = evaluations.points[row], evaluations.outputs[row]
    values = {problem.objective_name: float(evaluations.f[row])} | named_values(problem, point, outputs)
    return "Closest point", point, _output_texts(values)


def _output_texts(values: Mapping[str, float | list[float]], left_out: str = "") -> dict[str, str]:
    return {
        name: f"{len(value):,} values from {number(min(value), 4)} to {number(max(value), 4)}"
        if isinstance(value, list)
        else number(value)
        for name, value in values.items()
        if name != left_out
    }


def describe_outcome(
    problem: Problem,
    settings: Settings,
    result: Result,
    usage: Usage | None = None,
    commands: Commands | None = None,
    doubts: Sequence[str] = (),
) -> str:
    """The summary, which ends with the next of `commands` to run. `doubts` question whether the best value is real."""
    # A built-in test function is run to compare methods, and should not wait for an analysis.
    is_test = "builtin" in problem.objective_keys and not problem.constraints
    findings = None if is_test else findings_of(result)
    rows = [
        *facts(problem, result),
        *(("" if at else "Check", shortened(line, WIDTH)) for at, line in enumerate([*doubts, *doubts_about(result)])),
    ]
    if usage is not None:
        rows.append(("Time", duration(result.seconds)))
    if usage is not None and usage.busy is not None:
        rows.append(("Workers", f"{usage.workers}, busy {usage.busy:.0%} of the time{_advice(settings, usage)}"))
    rows += _verdicts(findings) if findings else []
    rows += [("Files", str(result.folder))] if result.folder else []
    head, foot = [f"{problem.name}, by {settings.method}", *aligned(rows).splitlines()], _limits(findings)
    if commands:
        step = next_step(problem, settings, result, findings, commands)
        foot += [f"Next, {step.purpose}:", f"  {step.command}"]
    return "\n".join([*head, *_point(problem, result, findings, LINES - len(head) - len(foot)), *foot])


def _verdicts(findings: "Findings") -> list[tuple[str, str]]:
    from direct_cli.report.answers import noise_text, progress_text, ranking_text

    rows = (("Noise", noise_text(findings)), ("Search", progress_text(findings)), ("Matter", ranking_text(findings, 6)))
    return [(label, text) for label, text in rows if text]


def _limits(findings: "Findings | None") -> list[str]:
    if not (findings and findings.limits):
        return []
    from direct_cli.report.answers import limit_rows

    rows = limit_rows(findings)
    shown = rows if len(rows) <= MOST_LIMITS else rows[: MOST_LIMITS - 1]
    cells = [
        (row.name, row.comparison, f"margin {row.margin}".replace("margin met", "met"), row.verdict) for row in shown
    ]
    marked = (
        f"{sum(row.is_marked for row in rows[len(shown) :]):,} {'active' if findings.closest is None else 'missed'}"
    )
    return [
        "Limits",
        *aligned(cells).splitlines(),
        *[f"  and {len(rows) - len(shown):,} more, {marked}"] * (shown != rows),
    ]


def _point(problem: Problem, result: Result, findings: "Findings | None", room: int) -> list[str]:
    """A line for each variable if there is room, then for each output. What has no room is packed into lines."""
    title, point, outputs = shown_point(problem, result, findings)
    if point is None:
        return []
    texts = dict(zip(problem.variables.names, map(number, problem.variables.typed(point)), strict=True))
    inputs = {each.name for each in problem.derived if not each.uses_outputs}
    outputs = {name: text for name, text in outputs.items() if name not in inputs}
    remarks = _remarks(findings) if findings else {}
    room = max(room - 1, 3)
    if len(texts) + bool(outputs) > room:
        texts |= {
            name: f"{texts[name]} ({bound.side} bound)" for name, bound in (findings.bounds if findings else {}).items()
        }
        lines = _packed(texts, room - bool(outputs))
    else:
        if len(texts) + len(outputs) <= room:
            texts, outputs = texts | outputs, {}
        lines = aligned([(name, text, remarks.get(name, "")) for name, text in texts.items()], ragged=True).splitlines()
    return [title, *lines, *_packed(outputs, min(room - len(lines), 3))]


def _remarks(findings: "Findings") -> dict[str, str]:
    from direct_cli.report.answers import bound_text, leeway_text

    remarks = {}
    for variable in findings.evaluations.searched:
        leeway = leeway_text(findings, variable)
        parts = (
            "no leeway" if leeway == "none" else leeway and f"leeway {leeway}",
            bound_text(findings, variable.name),
        )
        remarks[variable.name] = "; ".join(filter(None, parts)).replace("leeway the", "leeway: the")
    return remarks


def _packed(texts: Mapping[str, str], most_lines: int) -> list[str]:
    """`name = value` pairs in a few lines, with a count of those that do not fit."""
    items = [shortened(f"{name} = {text}", WIDTH - 30).replace(" ", _KEPT_TOGETHER) for name, text in texts.items()]
    for shown in range(min(len(items), WIDTH * most_lines // 6), 0, -1):
        more = [f"and {len(items) - shown:,} more".replace(" ", _KEPT_TOGETHER)] * (shown < len(items))
        lines = textwrap.wrap(", ".join(items[:shown] + more), WIDTH - 2, break_on_hyphens=False)
        if len(lines) <= most_lines:
            return [f"  {line}".replace(_KEPT_TOGETHER, " ") for line in lines]
    return []


def _advice(settings: Settings, usage: Usage) -> str:
    if (usage.busy or 0) >= MOSTLY_WAITING:
        return ""
    if usage.busy_seconds < SLOW_EVALUATION * usage.evaluations:
        return ". Evaluations this quick gain little from workers or a wider batch"
    if is_asynchronous(settings):
        return ". They waited for new points, or for the last evaluations to end"
    wider = usage.workers if settings.batch < usage.workers else 2 * settings.batch
    return f". They mostly waited: try {'--async, or ' * METHODS[settings.method].learns}--set batch={wider}"
