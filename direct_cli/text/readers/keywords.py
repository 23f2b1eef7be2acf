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

_IN_QUOTES = r"""(?:"(?:[^"\\]|\\.)*"|"[^"]*"|'[^']*')"""
_BARE = r"""[^"'\s](?:.*?\S)??"""
_SKIP = r"(?:\s+skip\s+(?P<skip>[0-9]{1,6}))?"
_FILE = r"(?:\s+in\s+(?P<file>\S.*))?"
# The texts of `each` and `after` need quotes, since both words may also be a part of a bare argument.
_EACH = re.compile(r"""each\s+(?=["'])""", re.IGNORECASE)
_AFTER = rf"(?:\s+after\s+(?P<below>{_IN_QUOTES}))?"
_TYPOGRAPHIC_QUOTES = re.compile(r'(^|^each\s+|\safter\s+)[“„”]([^“”"]*)[”“]', re.IGNORECASE)


def parse_source(line: str) -> ReaderSpec:
    """The parts of `KEYWORD each ARGUMENT after "TEXT" skip N in FILE`. Only the keyword and argument are needed."""
    if line[:1] in "\"'" and line[-1:] == line[:1]:  # the whole value is quoted, as some editors write it
        line = line[1:-1]
    word, rest = [*line[:5000].split(maxsplit=1), "", ""][:2]
    if (keyword := word.lower()) not in READERS:
        raise InputError(f"unknown reader {quoted(word)}.{did_you_mean(word, READERS)} {_usage()}")
    reader = READERS[keyword]
    rest = _TYPOGRAPHIC_QUOTES.sub(r'\1"\2"', rest)
    each = _EACH.match(rest) if reader.takes_each else None
    rest = rest[each.end() if each else 0 :]
    is_quoted = rest[:1] in ("'", '"')
    ending = _AFTER * reader.takes_after + _SKIP + _FILE
    match = re.fullmatch(f"(?P<argument>{_IN_QUOTES if is_quoted else _BARE}){ending}", rest, re.IGNORECASE)
    if not match or re.match(r"in\s|.*\sin$", match["argument"]):
        raise InputError(f"{quoted(line)} is not whole. {_usage()}")
    argument = match["argument"][1:-1] if is_quoted else match["argument"]
    below = match["below"][1:-1] if reader.takes_after and match["below"] else None
    if reader.takes_after and re.search(r"""\safter\s+["']""", match["file"] or ""):
        raise InputError('`in FILE` comes last, as in column NAME after "TEXT" in FILE')
    if not argument.strip() or (below is not None and not below.strip()):
        raise InputError(f"there is nothing between its quotes. {_usage()}")
    if match["skip"] and not reader.takes_skip:
        raise InputError(f"skip goes only with {' or '.join(name for name in READERS if READERS[name].takes_skip)}")
    return ReaderSpec(keyword, argument, is_quoted, int(match["skip"] or 0), match["file"], bool(each), below)


def reader_for(spec: ReaderSpec, lengths: Mapping[str, int]) -> KeywordReader:
    return READERS[spec.keyword](spec, lengths)


def _usage() -> str:
    *others, last = (f"{keyword} {reader.usage}" for keyword, reader in READERS.items())
    return f"Write {', '.join(others)} or {last}, and then any `in FILE`"
