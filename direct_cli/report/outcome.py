"""The end of a run, in words."""

from direct_cli.problem.model import Problem
from direct_cli.report.text import aligned, count, duration, number
from direct_cli.run.executors import Usage
from direct_cli.run.result import Result
from direct_cli.settings import Settings

MOSTLY_WAITING = 0.5
SLOW_EVALUATION = 1e-3  # seconds; with quicker ones the workers wait for messages, not for points


def facts(problem: Problem, result: Result) -> list[tuple[str, str]]:
    """Labels and values, without the point."""
    rows = [(f"Best {problem.objective_name}", "none" if result.fun is None else number(result.fun))]
    if result.percent_error is not None:
        rows.append(("Error", f"{number(result.percent_error, 3)} % from {number(problem.fglobal)}"))
    failed = f" ({result.failed:,} failed)" if result.failed else ""
    rows.append(("Evaluations", f"{result.nfev:,}{failed} in {count(result.nit, 'iteration')}"))
    rows.append(("Stop", result.message + (f" (flag {result.flag})" if result.stop else "")))
    return rows


def best_point(problem: Problem, result: Result) -> list[tuple[str, str]]:
    """The variables, and then the other outputs."""
    if result.x is None:
        return []
    others = {name: value for name, value in result.outputs.items() if name != problem.objective_name}
    values = [*problem.variables.typed(result.x), *others.values()]
    texts = [f"{len(value)} values" if isinstance(value, list) else number(value) for value in values]
    return list(zip((*problem.variables.names, *others), texts, strict=True))


def describe_outcome(problem: Problem, settings: Settings, result: Result, usage: Usage | None = None) -> str:
    rows = facts(problem, result)
    if usage is not None:
        rows.append(("Time", duration(result.seconds)))
    if usage is not None and usage.busy is not None:
        rows.append(("Workers", f"{usage.workers}, busy {usage.busy:.0%} of the time{_advice(settings, usage)}"))
    parts = [f"{problem.name}, by {settings.method}", aligned(rows)]
    if point := best_point(problem, result):
        parts += ["Best point", aligned(point)]
    return "\n".join(parts)


def _advice(settings: Settings, usage: Usage) -> str:
    if (usage.busy or 0) >= MOSTLY_WAITING:
        return ""
    if usage.busy_seconds < SLOW_EVALUATION * usage.evaluations:
        return ". Evaluations this quick gain little from workers or a wider batch"
    wider = usage.workers if settings.batch < usage.workers else 2 * settings.batch
    return f". They mostly waited: try --set batch={wider} in a new run"
