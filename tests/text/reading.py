"""Reading a text as a line of [outputs] would."""

from direct_cli.text.readers.answers import DefaultAnswer
from direct_cli.text.readers.keywords import parse_source, reader_for
from direct_cli.text.readers.source import Text


def found_in(folder, line, content, length=1):
    """`line` may also be a list of names, for the default reader, which is empty if the outputs have none."""
    (folder / "out").write_bytes(content if isinstance(content, bytes) else content.encode())
    if isinstance(line, str):
        reader = reader_for(parse_source(line), {"v": length})
    else:
        reader = DefaultAnswer(dict.fromkeys(line or ["f"], length), bool(line))
    return reader.read(Text(folder / "out", "out"))


def values_in(folder, line, content, length=1):
    return [value for found in found_in(folder, line, content, length) for value in found.values]
