"""The keys that say how a program's outputs are read, and when its run has failed."""

import re
from collections.abc import Collection
from functools import partial

from direct_cli.config.program.nomad import NomadOutputs, read_nomad_outputs
from direct_cli.config.sections.context import Context
from direct_cli.config.sections.readers import inside_evaluation, parse_source, reader_for
from direct_cli.errors import InputError
from direct_cli.problem.objectives.program.launch import ANY_STATUS
from direct_cli.problem.objectives.program.protocols import DAKOTA_RESULTS, NOMAD_POINT
from direct_cli.problem.objectives.program.readings import STDOUT, Reading, Readings
from direct_cli.text.numbers import split_list
from direct_cli.text.readers.default import Answer
from direct_cli.text.readers.drivers import DakotaAnswer, NomadAnswer
from direct_cli.text.readers.matches import compiled
from direct_cli.text.readers.pattern import Pattern
from direct_cli.values import whole


def read_readings(context: Context, protocol: str) -> Readings:
    lengths = {name: columns.stop - columns.start for name, columns in context.names.outputs.items()}
    if protocol != "plain" and (pattern := context.section.get("pattern")):
        context.faults.add(f"pattern does not go with protocol = {protocol}. Remove it", pattern.place)
    readings = _from_section(context, lengths) if context.readers.entries else [_short(context, protocol, lengths)]
    return Readings(readings, context.read("fail_on", _alarm))


def _from_section(context: Context, lengths: dict[str, int]) -> list[Reading]:
    for entry in filter(None, map(context.section.get, ("outputs", "pattern", "result"))):
        context.faults.add(f"{entry.key} cannot stand beside [outputs], which takes its place. Remove it", entry.place)
    readings = []
    for entry, (name, length) in zip(context.readers.entries, lengths.items(), strict=True):
        with context.faults.at(entry.place, name):
            source = parse_source(entry.value)
            file = inside_evaluation(source.file or STDOUT)
            readings.append(Reading({name: length}, reader_for(source, {name: length}), [file], source.what))
    return readings


def _short(context: Context, protocol: str, lengths: dict[str, int]) -> Reading:
    result = context.read("result", inside_evaluation)
    # In these keys `stdout` has always been the name of a file.
    files = [f"./{result}" if result in ("stdout", "stderr") else result] if result else []
    if protocol == "nomad":
        positions, printed = context.read("outputs", read_nomad_outputs, NomadOutputs())
        files = files or [f"{NOMAD_POINT}.output", STDOUT]
        return Reading(lengths, NomadAnswer(positions, printed), files, is_short=True)
    if protocol == "dakota":
        answer = DakotaAnswer(context.outputs, list(lengths.values()))
        return Reading(lengths, answer, files or [DAKOTA_RESULTS], is_short=True)
    by_default = Answer(lengths, is_named=context.section.get("outputs") is not None)
    reader = context.read("pattern", partial(Pattern, lengths=lengths), by_default)
    return Reading(lengths, reader, files or [STDOUT], is_short=True)


def _alarm(text: str) -> "re.Pattern[str]":
    pattern = compiled(text)
    if pattern.search(""):
        raise InputError("it matches an empty text, so every point would fail")
    return pattern


def read_exit_codes(text: str) -> Collection[int]:
    if text.strip().lower() == "any":
        return ANY_STATUS
    try:
        codes = set(map(whole(0), split_list(text)))
    except InputError as error:
        raise InputError(f"{error}. Give statuses such as 0, 3, or the word any") from None
    if not codes:
        raise InputError("it is empty. Give statuses such as 0, 3, or the word any")
    return codes
