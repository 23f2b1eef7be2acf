"""Reads the section [objective], and builds the kind of objective that it names."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from direct_cli.config.sections.context import ObjectiveContext
from direct_cli.config.syntax.document import Entry, Section
from direct_cli.errors import Faults, InputError, did_you_mean, quoted
from direct_cli.functions.catalogue import BUILTINS
from direct_cli.problem.objectives.base import Definition, Objective, Offset
from direct_cli.problem.objectives.builtin import TestFunction, offered_function
from direct_cli.problem.objectives.formula import Formula
from direct_cli.values import finite, one_of, yes_or_no

_FOR_OWN_CODE = ("outputs", "timeout", "retries")
_FOR_PYTHON = (*_FOR_OWN_CODE, "vectorized", "on_error")
# Each kind, and the keys that it takes besides `goal` and `offset`.
KINDS = {
    "builtin": _FOR_PYTHON,
    "formula": ("outputs",),
    "plugin": _FOR_PYTHON,
    "command": (*_FOR_OWN_CODE, "protocol", "template", "result", "pattern", "keep", "copy", "exit_codes", "fail_on"),
    "library": (*_FOR_OWN_CODE, "arguments"),
}
OBJECTIVE_KEYS = tuple(dict.fromkeys((*KINDS, "goal", "offset", *(key for keys in KINDS.values() for key in keys))))


def kind_of(section: Section, faults: Faults) -> Entry | None:
    """The entry that says what the objective is. Keys that do not go with it are faults."""
    kinds = [entry for entry in section.entries if entry.key.lower() in KINDS]
    for extra in kinds[1:]:
        faults.add(f"{extra.key} cannot stand beside {kinds[0].key}. Keep one of them", extra.place)
    for entry in section.entries if len(kinds) == 1 else ():
        takers = [kind for kind, keys in KINDS.items() if entry.key.lower() in keys]
        if takers and kinds[0].key.lower() not in takers:
            cause = f"{entry.key} does not go with {kinds[0].key}, only with {' or '.join(takers)}. Remove it"
            faults.add(cause, entry.place)
    return kinds[0] if kinds else None


def read_objective(kind: Entry, context: ObjectiveContext) -> Objective | None:
    offset = context.read("offset", finite, 0.0)
    if context.section.get("goal") and (entry := context.section.get("offset")):
        context.faults.add("offset does not go with goal. Add the number in the goal", entry.place)
    if context.output_lines and kind.key.lower() != "command":
        cause = f"[outputs] reads what a command writes. With {kind.key}, list the names in `outputs` under [objective]"
        context.faults.add(cause, context.document.section("outputs").place)
        return None
    with context.faults.at(kind.place, kind.key):
        if not kind.text.strip():
            raise InputError("it is empty")
        objective = _BUILDERS[kind.key.lower()](kind, context)
        return Offset(objective, offset) if offset else objective
    return None


def _builtin(entry: Entry, context: ObjectiveContext) -> Objective:
    if entry.text.lower() not in BUILTINS:
        return _python(offered_function(entry.text), entry, context)
    _need_one_output(context)
    return TestFunction.checked(entry.text.lower(), len(context.variables), context.data)


def _formula(entry: Entry, context: ObjectiveContext) -> Objective:
    return Formula(entry.text, context.names, context.outputs)


def _plugin(entry: Entry, context: ObjectiveContext) -> Objective:
    from direct_cli.problem.objectives.plugin import PluginLoader

    return _python(PluginLoader.load(entry.text, context.folder), entry, context)


def _python(function: Callable[..., Any], entry: Entry, context: ObjectiveContext) -> Objective:
    from direct_cli.problem.objectives.plugin import Plugin, PluginLoader

    inner, files = (function.function, function.files) if isinstance(function, PluginLoader) else (function, [])
    data = _data_for(inner, context)
    return Plugin(
        function,
        context.variables,
        context.outputs,
        data=data,
        definition=Definition({entry.key.lower(): entry.text}, files, list(data)),
        vectorized=context.read("vectorized", yes_or_no, False),
        on_error=context.read("on_error", one_of("stop", "infeasible"), "stop"),
        timeout=context.timeout,
        retries=context.retries,
    )


def _data_for(function: Any, context: ObjectiveContext) -> Mapping[str, Any]:
    """The data to pass to a plugin. It is checked against the signature now, and not in the middle of a run."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return context.data
    parameters = signature.parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    untaken = [key for key in context.data if not takes_all and key not in parameters]
    for key in untaken:
        if key not in context.in_formulas:
            hint = did_you_mean(key, list(parameters)[1:]) or " Add that argument, or **data"
            raise InputError(f"the function takes no argument for the data {quoted(key)}.{hint}")
    data = {key: value for key, value in context.data.items() if key not in untaken}
    try:
        signature.bind(None, **data)
    except TypeError as error:
        raise InputError(f"it is called as f(x, **data), with the keys of [data]: {error}") from None
    return data


def _command(entry: Entry, context: ObjectiveContext) -> Objective:
    from direct_cli.config.program.command import read_command

    return read_command(entry, context)


def _library(entry: Entry, context: ObjectiveContext) -> Objective:
    from direct_cli.problem.objectives.library import GUIDE_ORDER, Library

    def read_order(text: str) -> list[str]:
        order = text.lower().replace(",", " ").split()
        if sorted(order) != sorted(GUIDE_ORDER):
            raise InputError(f"give {', '.join(GUIDE_ORDER)} in the order that the routine takes them")
        return order

    _need_one_output(context)
    order = context.read("arguments", read_order, GUIDE_ORDER)
    library = Library(entry.text, context.folder, order, context.data, context.timeout, context.retries)
    library.load()
    return library


def _need_one_output(context: ObjectiveContext) -> None:
    if len(context.outputs) > 1:
        raise InputError(f"it gives one value, but `outputs` names {len(context.outputs)}")


_BUILDERS = {"builtin": _builtin, "formula": _formula, "plugin": _plugin, "command": _command, "library": _library}
