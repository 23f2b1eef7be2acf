"""Reads the section [objective], and builds the kind of objective that it names."""

import copy
import inspect
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from direct_cli.config.sections.context import ObjectiveContext
from direct_cli.config.syntax.document import Entry, Section
from direct_cli.errors import Faults, InputError, did_you_mean, quoted
from direct_cli.functions.catalogue import BUILTINS
from direct_cli.problem.objectives.base import Definition, Objective, Offset
from direct_cli.problem.objectives.builtin import TestFunction, offered_function
from direct_cli.problem.objectives.formula import Formula
from direct_cli.problem.watched_files import MENTIONED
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


def definition_of(kind: Entry | None, context: ObjectiveContext) -> Definition:
    """What can be said of the objective without loading it. Its faults are left for a command that evaluates."""
    if kind and not context.faults.found:
        document = replace(context.document, notes=[])
        aside = replace(context, document=document, names=copy.copy(context.names), faults=Faults(), loads=False)
        if objective := read_objective(kind, aside):
            return objective.definition._replace(is_partial=objective.definition.is_partial or bool(aside.faults.found))
    # Data that no formula uses can only be meant for whoever evaluates the points.
    inputs = [key for key in context.data if key not in context.in_formulas]
    return Definition({kind.key.lower(): kind.text} if kind else {}, inputs=inputs, is_partial=True)


def _builtin(entry: Entry, context: ObjectiveContext) -> Objective:
    if entry.text.lower() not in BUILTINS:
        return _python(offered_function(entry.text) if context.loads else None, entry, context)
    _need_one_output(context)
    return TestFunction.checked(entry.text.lower(), len(context.variables), context.data)


def _formula(entry: Entry, context: ObjectiveContext) -> Objective:
    return Formula(entry.text, context.names, context.outputs)


def _plugin(entry: Entry, context: ObjectiveContext) -> Objective:
    from direct_cli.problem.objectives.plugin import PluginLoader

    return _python(PluginLoader.load(entry.text, context.folder) if context.loads else None, entry, context)


def _python(function: Any, entry: Entry, context: ObjectiveContext) -> Objective:
    """`function` is None if it is not to be loaded."""
    from direct_cli.config.code_files import code_used_by, mentioned_in, module_files, roles_by_name, text_of
    from direct_cli.problem.objectives.plugin import Plugin, PluginLoader

    folder, module = context.folder.absolute(), entry.text.rpartition(":")[0].strip()
    files = [folder / module] if module.lower().endswith(".py") else list(module_files(module, [folder]))
    if function is None:
        words = set(re.findall(r"\w+", " ".join(map(text_of, files))))
        data: Mapping[str, Any] = {k: v for k, v in context.data.items() if k in words or k not in context.in_formulas}
    elif isinstance(function, PluginLoader):
        data, files = _data_for(function.function, context), [*files, *function.files, *function.imported]
    else:
        data, files = _data_for(function, context), list(map(Path, filter(None, [_file_of(function)])))
    code = code_used_by(files, folder)
    roles = roles_by_name(code) | roles_by_name(mentioned_in(code, folder) - code, MENTIONED)
    return Plugin(
        function,
        context.variables,
        context.outputs,
        data=data,
        definition=Definition({entry.key.lower(): entry.text}, roles, list(data), is_partial=function is None),
        vectorized=context.read("vectorized", yes_or_no, False),
        on_error=context.read("on_error", one_of("stop", "infeasible"), "stop"),
        timeout=context.timeout,
        retries=context.retries,
    )


def _file_of(function: Any) -> str | None:
    return getattr(inspect.getmodule(function), "__file__", None)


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
    if context.loads:
        library.load()
    return library


def _need_one_output(context: ObjectiveContext) -> None:
    if len(context.outputs) > 1:
        raise InputError(f"it gives one value, but `outputs` names {len(context.outputs)}")


_BUILDERS = {"builtin": _builtin, "formula": _formula, "plugin": _plugin, "command": _command, "library": _library}
