"""The reader `key tip.uz`: a value in a JSON document."""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from direct_cli.errors import InputError, did_you_mean, quoted
from direct_cli.text.numbers import read_number
from direct_cli.text.readers.base import (
    Found,
    KeywordReader,
    ReaderSpec,
    Unreadable,
    check_length,
    in_line,
    quoted_if_needed,
)
from direct_cli.text.readers.source import Text, Window

_START = re.compile(r"^[^{\[\n\"]{0,40}?(?=[{\[])", re.MULTILINE)


class Key(KeywordReader):
    """The argument is names between points. `modes[0]` is the first item of a list, and `modes[-1]` the last."""

    def __init__(self, spec: ReaderSpec, lengths: Mapping[str, int]) -> None:
        super().__init__(spec, lengths)
        self._parts = re.sub(r"\[(-?\d+)\]", r".\1", self.argument).removeprefix(".").split(".")
        if not all(self._parts):
            raise InputError(f"{quoted(self.argument)} is no key. Write names between points, as in tip.uz")

    @classmethod
    def suggestions(cls, text: Text, lines: list[str]) -> Iterator[tuple[str, str]]:
        """The keys of the last document."""
        with contextlib.suppress(Unreadable):
            for _, document in _documents_in(text.tail(), text.name)[-1:]:
                yield from ((path, quoted_if_needed(path)) for path in _paths(document, ""))

    def read(self, text: Text) -> list[Found]:
        """Where there are several documents, as in a log, the last one that has the key counts."""
        missing = Unreadable(f"{text.name} holds no JSON")
        for window in _tail_then_whole(text):
            for start, document in reversed(_documents_in(window, text.name)):
                try:
                    value = _descend(document, self._parts, f"{text.name} has no key {quoted(self.argument)}")
                except Unreadable as error:
                    missing = missing if "has no key" in str(missing) else error
                    continue
                position = self._position(window.content, start)
                try:
                    values = self._numbers(value)
                except Unreadable as error:
                    raise in_line(error, window.line_at(position)) from None
                check_length(len(values), self.length, f"under the key {quoted(self.argument)}")
                return [Found(values, window, position)]
        raise missing

    def _numbers(self, value: Any) -> list[float]:
        if isinstance(value, list):
            return [number for item in value for number in self._numbers(item)]
        number = read_number(value) if isinstance(value, str) else value
        if not isinstance(number, int | float):
            raise Unreadable(
                f"the key {quoted(self.argument)} holds {quoted(json.dumps(value))}, which is not a number"
            )
        return [float(number)]

    def _position(self, content: str, position: int) -> int:
        for part in self._parts:
            position = max(content.find(f'"{part}"', position), position)
        return position


def _tail_then_whole(text: Text) -> Iterator[Window]:
    """A large log is first read from the last line that opens an object. One large document is read whole."""
    if not text.is_small and text.head().content.lstrip()[:2].strip() not in ("{", "[", "[{"):
        tail = text.tail()
        if (start := tail.content.rfind("\n{")) >= 0:
            yield tail._replace(content="\n" * tail.content.count("\n", 0, start) + tail.content[start:])
    yield text.whole


def _documents_in(window: Window, name: str) -> list[tuple[int, Any]]:
    """The JSON objects and lists that begin a line, or follow a short label, each with its position."""
    content, decoder = window.content, json.JSONDecoder(parse_int=float)
    documents, position = [], 0
    while opening := _START.search(content, position):
        try:
            document, position = decoder.raw_decode(content, opening.end())
            documents.append((opening.end(), document))
        except json.JSONDecodeError as error:
            # A broken document must not give way to an earlier one, or to an object inside it.
            if re.match(r'\[?\s*\{\s*"', content[opening.end() : opening.end() + 200]):
                raise Unreadable(f"{name} is not whole JSON: {error.msg} in line {error.lineno}") from None
            position = opening.end() + 1
        except RecursionError:
            raise Unreadable(f"the JSON in {name} is nested too deeply") from None
    return documents


def _descend(value: Any, parts: list[str], missing: str) -> Any:
    """The value at this path. A name that is applied to a list is looked up in each of its items."""
    if not parts:
        return value
    if isinstance(value, dict):
        for count in range(len(parts), 0, -1):  # a name may itself hold points
            if (name := ".".join(parts[:count])) in value:
                return _descend(value[name], parts[count:], missing)
        raise Unreadable(f"{missing}.{did_you_mean(parts[0], value)}".rstrip("."))
    if isinstance(value, list) and value:
        if not re.fullmatch(r"-?[0-9]{1,9}", parts[0]):
            return [_descend(item, parts, missing) for item in value]
        if -len(value) <= int(parts[0]) < len(value):
            return _descend(value[int(parts[0])], parts[1:], missing)
    raise Unreadable(missing)


def _paths(value: Any, path: str, depth: int = 0) -> Iterator[str]:
    if isinstance(value, dict) and depth < 8:
        for name, item in list(value.items())[:200]:
            if name and all(name.split(".")):
                yield from _paths(item, f"{path}.{name}" if path else name, depth + 1)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield from _paths(value[0], path, depth + 1)
    elif path:
        yield path
