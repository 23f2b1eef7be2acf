"""What the drivers that were written for Dakota or NOMAD expect, and what their words in a problem file mean."""

from collections.abc import Iterator

from direct_cli.config.sections.context import ObjectiveContext
from direct_cli.errors import InputError
from direct_cli.problem.objectives.program.inputs import DAKOTA_PARAMETERS, DakotaSender
from direct_cli.problem.variables.collection import Variable
from direct_cli.text.numbers import has_real_number
from direct_cli.text.readers.answers import NomadAnswer
from direct_cli.values import one_of

# The words of NOMAD's BB_OUTPUT_TYPE.
_CONSTRAINTS = ("pb", "cstr", "eb", "peb", "f", "pb-r", "eb-r")
_IGNORED = ("cnt_eval", "nothing", "extra_o", "-", "bbo_undefined", "stat_sum", "stat_avg")


def dakota_placeholders(results: str) -> dict[str, str]:
    return {"PARAMETERS": DAKOTA_PARAMETERS, "RESULTS": results}


def dakota_sender(results: str, context: ObjectiveContext) -> DakotaSender:
    reals = [variable for variable in context.variables if _is_real(variable, context)]
    continuous = {variable.name for variable in reals if not variable.discrete}
    return DakotaSender(context.outputs, results, {variable.name for variable in reals}, continuous)


def _is_real(variable: Variable, context: ObjectiveContext) -> bool:
    """Whether the driver gets a real number. Whole values are integers, unless one is written as `3.0` or `2.9e7`."""
    if variable.labels or variable.kind == "integer":
        return False
    entries = (*context.document.section("variables").entries, *context.document.given_variables)
    lines = [entry.text for entry in entries if entry.key == variable.name]
    return not variable.integral or not lines or any(map(has_real_number, lines))


def dakota_advice(context: ObjectiveContext) -> Iterator[str]:
    """Remarks for `direct check` on where our parameters file differs from the one that Dakota would write."""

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


def read_nomad_outputs(text: str) -> NomadAnswer:
    """The reader for a driver that prints these kinds of number. The objective is taken first."""
    read = one_of("obj", "obj-r", *_CONSTRAINTS, *_IGNORED)
    words = [read(word).removesuffix("-r") for word in text.replace(",", " ").split()]
    if words.count("obj") != 1:
        raise InputError(f"it must have OBJ once, not {words.count('obj')} times")
    constraints = (position for position, word in enumerate(words) if word in _CONSTRAINTS)
    return NomadAnswer((words.index("obj"), *constraints), len(words))
