"""The keys of [objective] that describe an external program."""

import os
import re
import sys
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from direct_cli.config.program.files import (
    helpers_of,
    inside_evaluation,
    read_copies,
    read_templates,
    resolve,
)
from direct_cli.config.program.placeholders import advice_on, after_a_dollar, derived_inputs, with_formats
from direct_cli.config.program.protocols import dakota_advice, dakota_placeholders, dakota_sender, read_nomad_outputs
from direct_cli.config.program.watched import watched_files
from direct_cli.config.sections.context import ObjectiveContext
from direct_cli.config.syntax.document import Entry, unquoted
from direct_cli.errors import InputError, Place, quoted
from direct_cli.problem.formulas import with_all_used
from direct_cli.problem.objectives.base import Definition
from direct_cli.problem.objectives.program.command import Command
from direct_cli.problem.objectives.program.command_line import Invocation, parse_line
from direct_cli.problem.objectives.program.folders import Folders
from direct_cli.problem.objectives.program.inputs import (
    DAKOTA_RESULTS,
    NOMAD_POINT,
    Inputs,
    Sender,
    Template,
    send_as_arguments,
    send_as_nomad,
)
from direct_cli.problem.objectives.program.launch import ANY_EXIT, ANY_STATUS, Launcher
from direct_cli.problem.objectives.program.placeholders import Placeholder, placeholders_in
from direct_cli.problem.objectives.program.readings import STDOUT, Reading
from direct_cli.problem.outputs import lengths_by_name
from direct_cli.text.numbers import split_list
from direct_cli.text.readers.answers import DakotaAnswer, DefaultAnswer, NomadAnswer
from direct_cli.text.readers.base import ReaderSpec
from direct_cli.text.readers.keywords import parse_source, reader_for
from direct_cli.text.readers.source import compiled
from direct_cli.values import one_of, whole

_DECIDING_KEYS = ("command", "protocol", "outputs", "template", "result", "pattern", "copy", "exit_codes", "fail_on")
_CALCULIX = re.compile(r"ccx(?:[_\d][\w.]*)?(?:\.exe)?", re.IGNORECASE)


def read_command(entry: Entry, context: ObjectiveContext) -> Command:
    """The objective that `command` describes, with the keys beside it and the section [outputs]."""
    folder = Path(os.path.abspath(context.folder))
    protocol = context.read("protocol", one_of("plain", "nomad", "dakota"), "plain")
    templates: list[Template] = context.read("template", partial(read_templates, folder), [])
    copies: list[Path] = context.read("copy", partial(read_copies, folder), [])
    readings = _readings(context, protocol)
    fail_on = context.read("fail_on", _fail_on)
    read_files = [os.path.normpath(name) for reading in readings for name in reading.files]
    results = DAKOTA_RESULTS if context.output_lines else read_files[0]
    constants: dict[str, Any] = {"python": sys.executable, "problem_dir": str(folder)}
    constants |= (dakota_placeholders(results) if protocol == "dakota" else {}) | dict(context.data)

    steps = _steps(entry, protocol, folder, context.document.notes)
    uses = list(_uses(steps, templates, entry.place, context.folder))
    named = {name for use in uses for name in (use.name, use.whole_name)}
    variables = context.names.variables = with_formats(uses, constants, context)
    derived = derived_inputs(uses, context)
    texts = [entry.value, *(template.text for template in templates)]
    context.document.notes.extend(after_a_dollar(texts, {*variables.names, *context.data} - named))
    # Each evaluation makes these files anew, so one of the same name beside the problem must not be used.
    fresh = [*read_files, *(template.target for template in templates), *(path.name for path in copies)]
    resolved = resolve(steps, folder, fresh, constants, must_exist=context.loads)
    helpers = [] if protocol == "plain" else helpers_of([*resolved.programs, *resolved.named], folder)
    helpers = [path for path in helpers if path.name not in fresh]
    discrete = {variable.name for variable in variables if variable.discrete or variable.fixed}
    watched = watched_files(resolved, templates, copies, folder, constants, discrete)
    remarks = list(dakota_advice(context)) if protocol == "dakota" else []
    return Command(
        Inputs(
            resolved.steps,
            templates,
            variables,
            constants,
            derived,
            _sender(protocol, results, named, context),
            resolved.beside,
            any(_CALCULIX.fullmatch(os.path.basename(word)) for step in steps for word in step.arguments),
        ),
        _launcher(protocol, results, folder, context),
        readings,
        fail_on,
        Folders([*copies, *resolved.shared], helpers, context.read("keep", one_of("none", "failed", "all"), "failed")),
        context.outputs,
        Definition(_deciding_keys(context), watched, named, is_partial=not resolved.is_whole),
        lambda shortened: [*advice_on(uses, variables, constants, derived, shortened), *remarks],
        context.timeout,
        context.retries,
    )


def _steps(entry: Entry, protocol: str, folder: Path, notes: list[str]) -> list[Invocation]:
    line = entry.value
    if protocol != "plain" and not os.path.isfile(folder / unquoted(line)):
        line = unquoted(line)  # both tools want quotes around a driver that has arguments
    if protocol == "nomad":
        line = re.sub(r"""(?<![^\s"'])\$(?=\S)""", "", line)  # NOMAD's mark for a word that is no local file
    steps, for_a_shell = parse_line(line)
    if for_a_shell:
        notes.append(
            f"{entry.place}: no shell runs, so {quoted(for_a_shell[0])} reaches the program as it is written."
            " Only &&, <, > and 2>&1 work, each with a space before it. For more, put the steps in a script"
        )
    return steps


def _uses(
    steps: Sequence[Invocation], templates: Sequence[Template], place: Place, folder: Path
) -> Iterator[Placeholder]:
    for step in steps:
        for word in (*step.arguments, *(file for _, file in step.redirections)):
            yield from (each._replace(place=place) for each in placeholders_in(word, place.source))
    for template in templates:
        yield from placeholders_in(template.text, str(folder / os.path.relpath(template.source, folder)))


def _sender(protocol: str, results: str, named: set[str], context: ObjectiveContext) -> Sender | None:
    """How the point reaches the program. With the plain protocol it is appended if no placeholder names a variable."""
    if protocol != "plain":
        return send_as_nomad if protocol == "nomad" else dakota_sender(results, context)
    used = with_all_used(named, context.derived)
    has_all = "x" in used - named and "x" not in context.names  # a derived value uses the vector of variables
    unsent = [name for name in context.variables.names if name not in used and not has_all]
    if len(unsent) == len(context.variables):
        return send_as_arguments
    # A variable that the goal or a constraint uses need not reach the program.
    if unused := [name for name in unsent if name not in context.in_formulas]:
        context.document.notes.append(f"no placeholder names {', '.join(unused[:10])}, so the program never sees it")
    return None


def _launcher(protocol: str, results: str, folder: Path, context: ObjectiveContext) -> Launcher:
    accepted = context.read("exit_codes", _exit_codes, ANY_EXIT if protocol == "dakota" else (0,))
    if protocol == "dakota":
        environment = {f"DAKOTA_{key}_FILE": file for key, file in dakota_placeholders(results).items()}
        return Launcher(context.timeout, accepted, environment, [".", str(folder)], True)
    return Launcher(context.timeout, accepted, runs_bare_scripts=protocol == "nomad")


def _deciding_keys(context: ObjectiveContext) -> dict[str, str]:
    keys = {key: found.value for key in _DECIDING_KEYS if (found := context.section.get(key))}
    return keys | {f"output {entry.key}": entry.value for entry in context.output_lines}


def _readings(context: ObjectiveContext, protocol: str) -> list[Reading]:
    lengths = lengths_by_name(context.outputs)
    if protocol != "plain" and (pattern := context.section.get("pattern")):
        context.faults.add(f"pattern does not go with protocol = {protocol}. Remove it", pattern.place)
    if not context.output_lines:
        return [_implicit_reading(context, protocol, lengths)]
    for entry in filter(None, map(context.section.get, ("outputs", "pattern", "result"))):
        context.faults.add(f"{entry.key} cannot stand beside [outputs], which takes its place. Remove it", entry.place)
    readings = []
    for entry, (name, length) in zip(context.output_lines, lengths.items(), strict=True):
        with context.faults.at(entry.place, name):
            spec = parse_source(entry.value)
            file = inside_evaluation(unquoted(spec.file or "") or STDOUT)
            readings.append(Reading({name: length}, reader_for(spec, {name: length}), [file], spec.argument))
    return readings


def _implicit_reading(context: ObjectiveContext, protocol: str, lengths: dict[str, int]) -> Reading:
    """How the outputs are read without [outputs]: by the protocol, by `pattern`, or by the default reader."""
    result = context.read("result", inside_evaluation)
    # Unlike [outputs], the key `result` takes `stdout` for the name of a file.
    files = [f"./{result}" if result in ("stdout", "stderr") else result] if result else []
    if protocol == "nomad":
        nomad = context.read("outputs", read_nomad_outputs, NomadAnswer())
        return Reading(lengths, nomad, files or [f"{NOMAD_POINT}.output", STDOUT], is_implicit=True)
    if protocol == "dakota":
        answer = DakotaAnswer(context.outputs, list(lengths.values()))
        return Reading(lengths, answer, files or [DAKOTA_RESULTS], is_implicit=True)
    by_default = DefaultAnswer(lengths, is_named=context.section.get("outputs") is not None)
    reader = context.read("pattern", lambda regex: reader_for(ReaderSpec("pattern", regex), lengths), by_default)
    return Reading(lengths, reader, files or [STDOUT], is_implicit=True)


def _fail_on(text: str) -> "re.Pattern[str]":
    pattern = compiled(text)
    if pattern.search(""):
        raise InputError("it matches an empty text, so every point would fail")
    return pattern


def _exit_codes(text: str) -> Collection[int]:
    if text.strip().lower() == "any":
        return ANY_STATUS
    try:
        if codes := set(map(whole(0), split_list(text))):
            return codes
        raise InputError("it is empty")
    except InputError as error:
        raise InputError(f"{error}. Give statuses such as 0, 3, or the word any") from None
