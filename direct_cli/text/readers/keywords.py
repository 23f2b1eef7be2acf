"""The readers that a line of [outputs] can name, and its syntax. docs/architecture.md says how to add one."""

import re
from collections.abc import Mapping

from direct_cli.errors import InputError, did_you_mean, quoted
from direct_cli.text.readers.after import After
from direct_cli.text.readers.base import KeywordReader, ReaderSpec
from direct_cli.text.readers.column import Column
from direct_cli.text.readers.key import Key
from direct_cli.text.readers.pattern import Pattern

READERS: dict[str, type[KeywordReader]] = {"after": After, "pattern": Pattern, "column": Column, "key": Key}

_ENDING = r"(?:\s+skip\s+(?P<skip>[0-9]{1,6}))?(?:\s+in\s+(?P<file>\S.*))?"
_QUOTED = re.compile(rf"""(?P<argument>"(?:[^"\\]|\\.)*"|"[^"]*"|'[^']*'){_ENDING}""", re.IGNORECASE)
_BARE = re.compile(rf"""(?P<argument>[^"'\s](?:.*?\S)??){_ENDING}""", re.IGNORECASE)
_TYPOGRAPHIC_QUOTES = re.compile(r'^[“„”]([^“”"]*)[”“]')


def parse_source(line: str) -> ReaderSpec:
    """The parts of `KEYWORD ARGUMENT skip N in FILE`, of which the last two may be left out."""
    if line[:1] in "\"'" and line[-1:] == line[:1]:  # the whole value is quoted, as some editors write it
        line = line[1:-1]
    word, rest = [*line[:5000].split(maxsplit=1), "", ""][:2]
    if (keyword := word.lower()) not in READERS:
        raise InputError(f"unknown reader {quoted(word)}.{did_you_mean(word, READERS)} {_usage()}")
    rest = _TYPOGRAPHIC_QUOTES.sub(r'"\1"', rest)
    match = _QUOTED.fullmatch(rest) or _BARE.fullmatch(rest)
    if not match or re.match(r"in\s|.*\sin$", match["argument"]):
        raise InputError(f"{quoted(line)} is not whole. {_usage()}")
    is_quoted = match.re is _QUOTED
    argument = match["argument"][1:-1] if is_quoted else match["argument"]
    if not argument.strip():
        raise InputError(f"there is nothing between its quotes. {_usage()}")
    if match["skip"] and not READERS[keyword].takes_skip:
        raise InputError(f"skip goes only with {' or '.join(name for name in READERS if READERS[name].takes_skip)}")
    return ReaderSpec(keyword, argument, is_quoted, int(match["skip"] or 0), match["file"])


def reader_for(spec: ReaderSpec, lengths: Mapping[str, int]) -> KeywordReader:
    return READERS[spec.keyword](spec, lengths)


def _usage() -> str:
    *others, last = (f"{keyword} {reader.usage}" for keyword, reader in READERS.items())
    return f"Write {', '.join(others)} or {last}, and then any `in FILE`"
