"""The findings of the analysis in words, for the terminal and the page alike."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import NamedTuple

import numpy as np

from direct_cli.analysis.findings import Findings
from direct_cli.analysis.limits import Limit
from direct_cli.analysis.model.axis import BOUND, NO_ROOM, VALUE
from direct_cli.problem.variables.variable import Variable
from direct_cli.report.text import distinct_texts, listed, number, shortened


class LimitRow(NamedTuple):
    name: str
    comparison: str
    margin: str
    verdict: str
    is_marked: bool  # active, or missed


def limit_rows(findings: Findings) -> list[LimitRow]:
    """A row for each limit, with the missed and the active ones first."""
    evaluations, rows = findings.evaluations, []
    answered = evaluations.admitted & ~evaluations.failed
    for at, limit in enumerate(findings.limits):
        verdict = ""
        if limit.margin < 0:
            met = int(np.count_nonzero(evaluations.violations[answered, at] == 0))
            verdict = f"missed; met by {f'{met:,}' if met else 'none'} of {np.count_nonzero(answered):,} points"
        elif limit.active:
            verdict = f"active; {_price(findings, limit.price)}"
        margin = number(limit.margin, 3) if limit.margin < 0 or not limit.constraint.equality else "met"
        rows.append(LimitRow(limit.constraint.name, _comparison(limit), margin, verdict, bool(verdict)))
    return sorted(rows, key=lambda row: not row.is_marked)


def _comparison(limit: Limit) -> str:
    subject = shortened(limit.constraint.subject, 32) + f", element {limit.element}" * (limit.element is not None)
    value, bound = distinct_texts([limit.value, limit.limit], 6, 10 if limit.margin < 0 else 6)
    return f"{subject}: {value} {limit.relation} {bound}"


def _price(findings: Findings, price: float | None) -> str:
    if price is None:
        return "its price is not known"
    name = findings.evaluations.problem.objective_name
    return f"{name} {price:+.3g} per unit raised" if price else "it costs nothing"


def bound_text(findings: Findings, name: str) -> str:
    bound = findings.bounds.get(name)
    if bound is None:
        return ""
    return f"on its {bound.side} bound" + (f"; {_price(findings, bound.price)}" if bound.price is not None else "")


def leeway_text(findings: Findings, variable: Variable) -> str:
    leeway = findings.leeway.get(variable.name)
    if leeway is None:
        return ""
    if leeway.causes == (BOUND, BOUND):
        return "the whole range"
    if leeway.lowest == leeway.highest or (leeway.moves[1] - leeway.moves[0] < NO_ROOM and VALUE not in leeway.causes):
        return "none"
    # Two digits of the width are all that the model is good for.
    size, width = max(abs(leeway.lowest), abs(leeway.highest)), leeway.highest / 2 - leeway.lowest / 2
    if variable.discrete:
        return " to ".join(number(variable.typed(end), 15) for end in (leeway.lowest, leeway.highest))
    digits = min(int(np.log10(size / width / 2)) + 3, 17)
    ends = (leeway.lowest, ROUND_CEILING), (leeway.highest, ROUND_FLOOR)  # inwards, since a limit may lie just outside
    return " to ".join(number(float(Context(digits, way).create_decimal(str(end))), digits) for end, way in ends)


def leeway_ends(findings: Findings, variable: Variable) -> str:
    """What stops the variable below, and what above."""
    problem, leeway = findings.evaluations.problem, findings.leeway.get(variable.name)
    words = {BOUND: "its bound", VALUE: f"{problem.objective_name} 1 % worse"}
    ends = [words.get(cause) or problem.constraints[cause].name for cause in leeway.causes] if leeway else []
    return "".join(ends[:1]) if len(set(ends)) < 2 else f"{ends[0]} below, {ends[1]} above"


def ranking_text(findings: Findings, most: int) -> str:
    influences = findings.influences
    strong = [name for name, each in influences.items() if each.move < 1 and not each.at_least]
    weak = [name for name in influences if name not in strong]
    unknown = [name for name in findings.axes if name not in influences]
    if len(findings.axes) < 2 or not influences:
        return ""
    is_even = len(strong) > 1 and influences[strong[-1]].move < 1.1 * influences[strong[0]].move
    parts = (
        ("about equally: " if is_even else "most first: ", strong),
        ("least: " if strong else "little: ", weak),
        ("not known: ", unknown),
    )
    text = "; ".join(label + listed(names, most) for label, names in parts if names)
    return f"{text[0].upper()}{text[1:]}"


def cost_text(findings: Findings) -> str:
    """The worsening of f by which the variables are ranked."""
    return "1 %" if findings.noticeable == findings.allowance else number(findings.noticeable, 2)


def progress_text(findings: Findings) -> str:
    if findings.last_gain is None:
        return ""
    has_names = any(variable.labels for variable in findings.evaluations.searched)
    verdict = {
        True: f"Converged{' for these choices' * has_names}: no point nearby is better.",
        False: "Not converged: there are better points nearby.",
        None: "The samples do not show if it has converged.",
    }[findings.converged]
    gain = f"The last gain was at evaluation {findings.last_gain:,}." if findings.last_gain else ""
    return f"{verdict} {gain or 'Nothing was gained on the known points.'}"


def noise_text(findings: Findings) -> str:
    noise, evaluations = findings.noise, findings.evaluations
    if noise is None:
        return ""
    text = f"±{number(noise.size, 2)} (one standard deviation)."
    if noise.expected_f is None:
        return f"{text} The best value is a lucky draw."
    digits = min(max(int(np.log10(max(abs(noise.expected_f) / noise.size, 1))) + 2, 2), 15)
    expected = f"expect {evaluations.problem.objective_name} = {noise.expected_f:#.{digits}g}".rstrip(".")
    return f"{text} The best value is a lucky draw: {expected} there."
