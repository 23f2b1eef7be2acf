"""What happened in one evaluation, in words: for the first failure of a run, and for `direct check`."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

from direct_cli.problem.objectives.program.command_line import Invocation
from direct_cli.problem.objectives.program.readings import STDERR, STDOUT, ProgramOutput, ReadResult, one_line
from direct_cli.text.readers.base import Found
from direct_cli.text.readers.source import Text

SHOWN_LINES = 12
SHOWN_FILES = 12
_WIDTH = 110


def describe_inputs(filled: Mapping[str, list[str]], output: ProgramOutput, copied: Collection[str]) -> list[str]:
    """The filled lines of each template, and any other file that was written for the program."""
    lines = []
    for name, own in filled.items():
        more = [f"… and {len(own) - SHOWN_LINES} more"] * (len(own) > SHOWN_LINES)
        lines += [f"filled in {name}:", *(f"  {line[: 2 * _WIDTH]}" for line in own[:SHOWN_LINES] + more)] * bool(own)
    others = (name for name in output.files() if name not in filled and Path(name).parts[0] not in copied)
    return lines + [line for text in filter(None, map(output.text, others)) for line in _end_of(text)]


def account_of(steps: Sequence[Invocation], status: str, output: ProgramOutput, files: Sequence[str] = ()) -> list[str]:
    lines = [f"command: {' && '.join(map(str, steps))}", f"status: {status}"]
    for text in filter(None, map(output.text, (*output.streams, *files))):
        lines += _end_of(text)
    return lines


def _end_of(text: Text) -> list[str]:
    content = text.tail().content.rstrip()
    if "\0" in content:
        return [f"{text.name}: {text.size:,} bytes that are not text"]
    tail = [line for line in content[-200 * SHOWN_LINES :].split("\n") if line.strip()][-SHOWN_LINES:]
    is_whole = text.is_small and "".join(tail).split() == content.replace("\n", "").split()
    return [f"{'' if is_whole else 'end of '}{text.name}:", *(f"  {line}" for line in tail)] if content else []


def sources_of(reads: Sequence[ReadResult], output: ProgramOutput, input_files: Collection[str]) -> Iterator[str]:
    """The line that each value came from, and hints for those that are missing."""
    offered: set[str] = set()
    for read in reads:
        if read.failure is None and read.text:
            for name, found in zip(read.reading.lengths, read.found, strict=True):
                yield f"{name} = {_values(found)}"
                yield f"  from {_where(read.text, found)}"
            for line in read.reading.reader.other_lines(read.text)[-3:]:
                yield f"  not from this earlier line: {one_line(line, _WIDTH)}"
        else:
            yield f"not read: {read.failure}"
            yield from _hints(read, output, input_files, offered)


def _hints(read: ReadResult, output: ProgramOutput, input_files: Collection[str], offered: set[str]) -> Iterator[str]:
    """Readers that would give a missing output. One whose label is unlike the output's name is offered only once."""
    from direct_cli.text.readers.hints import hints_for

    if read.text and read.reading.reader.has_label_in(read.text):
        return  # the line was found, so another label would give another quantity
    names = [STDERR, *[name for name in output.files() if name not in input_files][:50], STDOUT]
    texts = sorted(filter(None, map(output.text, names)), key=lambda text: text is read.text)
    for name, length in list(read.reading.lengths.items())[:10]:
        hints = hints_for(filter(None, (name, read.reading.label)), length, texts)
        if likely := [hint for hint in hints if hint.is_alike]:
            hints = likely
            yield f"  To read {name} from a likely line, write one of these under [outputs]:"
        elif hints := [hint for hint in hints if hint.reader not in offered]:
            yield f"  No line has a label like {name}. The last numbers could be read like this, under [outputs]:"
        offered.update(hint.reader for hint in hints)
        for hint in hints:
            yield f"    {name}{f'[{length}]' * (length > 1)} = {hint.reader}"
            yield f"      gives {_values(hint.found)}, from {_where(hint.text, hint.found)}"


def _values(found: Found) -> str:
    shown = list(map(repr, found.values))
    return ", ".join(shown) if len(shown) <= 4 else f"{shown[0]}, {shown[1]}, …, {shown[-1]} ({len(shown)} values)"


def _where(text: Text, found: Found) -> str:
    content, position = found.window.content, found.position
    line = found.window.line_at(position)
    start = max(position - (content.rfind("\n", 0, position) + 1) - _WIDTH // 2, 0) if len(line) > 2 * _WIDTH else 0
    shown = " ".join(line[start : start + 4 * _WIDTH].split())
    return (
        f"{text.name}, line {text.line_number(found.window, position)}: {shown[:_WIDTH]}{'…' * (len(shown) > _WIDTH)}"
    )
