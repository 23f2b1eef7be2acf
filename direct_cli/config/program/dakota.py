"""What a driver that was written for Dakota expects."""

import re
from collections.abc import Iterator

from direct_cli.config.sections.context import Context
from direct_cli.problem.objectives.program.protocols import DAKOTA_PARAMETERS, Dakota
from direct_cli.problem.variables.collection import Variable


def placeholders(results: str) -> dict[str, str]:
    return {"PARAMETERS": DAKOTA_PARAMETERS, "RESULTS": results}


def environment(results: str) -> dict[str, str]:
    return {f"DAKOTA_{key}_FILE": file for key, file in placeholders(results).items()}


def sender(results: str, context: Context) -> Dakota:
    reals = [variable for variable in context.variables if _is_real(variable, context)]
    continuous = {variable.name for variable in reals if not variable.discrete}
    return Dakota(context.outputs, results, {variable.name for variable in reals}, continuous)


def _is_real(variable: Variable, context: Context) -> bool:
    """Whole values are integers to the driver, unless the problem file writes one of them as `3.0` or `2.9e7`."""
    if variable.labels or variable.kind == "integer":
        return False
    lines = (entry.text for entry in context.declared.entries if entry.key == variable.name)
    return not variable.integral or bool(re.search(r"\.|\d[eEdD]", " ".join(lines) or "."))


def advice(context: Context) -> Iterator[str]:
    def rank(variable: Variable) -> int:
        """Dakota lists continuous variables, integer ranges, and then sets of integers, of strings and of reals."""
        if _is_real(variable, context):
            return 4 if variable.discrete else 0
        return 3 if variable.labels else 2 if variable.kind in ("choice", "step") else 1

    in_dakota = [variable.name for variable in sorted(context.variables, key=rank)]
    if in_dakota != list(context.variables.names):
        yield (
            "the parameters file has the variables in the order of the problem file, but Dakota sorts them by type:"
            f" {', '.join(in_dakota[:20])}. If the driver reads them by position, list them in that order"
        )
    unsure = (v for v in context.variables if v.integral and v.kind != "integer" and not _is_real(v, context))
    if names := [variable.name for variable in unsure]:
        yield (
            f"the parameters file has {', '.join(names[:10])} as an integer, with no point. If the driver reads a"
            " real there, write the value with a point in the problem file, as in 3.0"
        )
